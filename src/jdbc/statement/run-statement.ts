import { ResultSet } from '../../api/result-set.js'
import type { Statement } from '../../api/statement.js'
import { execute } from '../../wire/operations/execute.js'
import type { CallControl } from '../../wire/queue/call-control.js'
import { type Result, type StoredResult, isStored } from '../../wire/rows/result.js'
import { inCallersSql } from '../connection/caller-errors.js'
import type { Context } from '../connection/context.js'
import type { ParsedRequest } from '../connection/query-request.js'
import { BufferedRows } from '../result/buffered-rows.js'
import { CursorPages, suitsCursor } from '../result/cursor-pages.js'
import { FetchedRows } from '../result/fetched-rows.js'
import { PgResultSet } from '../result/pg-result-set.js'
import type { RowSource } from '../result/row-source.js'
import { type KeyChoice, holdsKeys, resolveKeys, withKeys } from './generated-keys.js'
import type { Choices } from './statement-settings.js'

/** One execution of a statement. */
export interface Run {
  readonly context: Context
  readonly statement: Statement
  readonly choices: Choices
  readonly control: CallControl
  readonly onResultClosed: (closed: PgResultSet) => Promise<void>
}

/** What an execution gave: a result set or a count for each statement in the SQL. */
export interface Outcome {
  readonly results: (PgResultSet | number)[]
  readonly keys: StoredResult | undefined
}

/** Queues the request before it returns, so that calls keep their order. */
export async function runStatement(run: Run, request: ParsedRequest, keys: KeyChoice | undefined): Promise<Outcome> {
  const { choices, control } = run
  const { scope } = run.context
  let sql = withKeys(request.sql, keys)
  try {
    if (sql === undefined) {
      const results = await scope.session.run(control, async (line) => {
        sql = await resolveKeys(line, request, keys)
        return execute(line, { ...request, sql })
      })
      return outcomeOf(run, results, true)
    }
    if (choices.fetchSize > 0 && choices.type === ResultSet.TYPE_FORWARD_ONLY && suitsCursor(sql, control)) {
      const holdable = choices.holdability === ResultSet.HOLD_CURSORS_OVER_COMMIT
      const pages = CursorPages.declare(scope, request, { scrollable: false, holdable }, control)
      const source = new FetchedRows(
        pages,
        await pages.next(() => choices.fetchSize),
        choices.fetchSize,
        choices.maxRows,
      )
      return { results: [resultSetOf(run, source)], keys: undefined }
    }
    const results = await scope.execute(sql === request.sql ? request : { ...request, sql }, control)
    return outcomeOf(run, results, keys !== undefined)
  } catch (error) {
    throw inCallersSql(error, sql ?? request.sql)
  }
}

/** Turns what the server gave into result sets and counts. */
export function outcomeOf(run: Run, given: readonly Result[], wantsKeys: boolean): Outcome {
  const { maxRows, fetchSize } = run.choices
  const results: Outcome['results'] = []
  let keys: StoredResult | undefined
  for (const result of given) {
    const isKeys = wantsKeys && holdsKeys(result)
    if (isStored(result) && !isKeys) results.push(resultSetOf(run, new BufferedRows(result, maxRows, fetchSize)))
    else results.push(result.rowCount)
    if (isStored(result) && isKeys) keys ??= result
  }
  return { results, keys }
}

function resultSetOf({ context, statement, choices, onResultClosed }: Run, source: RowSource): PgResultSet {
  const { session } = context.scope
  const { type, holdability, fetchDirection, maxFieldSize } = choices
  const endsWithTransaction = holdability === ResultSet.CLOSE_CURSORS_AT_COMMIT && session.inTransaction
  return new PgResultSet(context, source, {
    type,
    statement,
    holdability,
    fetchDirection,
    maxFieldSize,
    transaction: endsWithTransaction ? session.channel.transactions.current : undefined,
    onClose: onResultClosed,
  })
}
