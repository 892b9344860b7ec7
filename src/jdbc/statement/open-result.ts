import { SQLWarning } from '../../api/errors/sql-exception.js'
import { SqlState } from '../../api/errors/sql-state.js'
import { ResultSet } from '../../api/result-set.js'
import type { Pooler } from '../../wire/pooler/pooler.js'
import { sharedBackendWarning } from '../../wire/pooler/session-state.js'
import type { CallControl } from '../../wire/queue/call-control.js'
import type { StoredResult } from '../../wire/rows/result.js'
import { BufferedRows } from '../result/buffered-rows.js'
import { CursorPages, suitsCursor } from '../result/cursor-pages.js'
import { FetchedRows } from '../result/fetched-rows.js'
import { KeyedResultSet } from '../result/keyed-result-set.js'
import { KeyedRows } from '../result/keyed-rows.js'
import { findKeyedTable } from '../result/keyed-table.js'
import { NamedRows } from '../result/named-rows.js'
import { PgResultSet, type ResultOptions } from '../result/pg-result-set.js'
import type { RowSource } from '../result/row-source.js'
import { ScrolledRows } from '../result/scrolled-rows.js'
import type { ParsedRequest } from '../scope/query-request.js'
import type { ParsedSql } from '../sql/parsed-sql.js'
import type { Choices, Run } from './statement-settings.js'

const { TYPE_FORWARD_ONLY, TYPE_SCROLL_INSENSITIVE, TYPE_SCROLL_SENSITIVE } = ResultSet
const { CONCUR_READ_ONLY, CONCUR_UPDATABLE, HOLD_CURSORS_OVER_COMMIT, CLOSE_CURSORS_AT_COMMIT } = ResultSet

/** Whether the result of a query takes more than reading it whole. */
export function needsOpening(choices: Choices): boolean {
  return choices.fetchSize > 0 || choices.cursorName !== undefined || needsKey(choices)
}

/** Runs a single query, and gives the kind of result that the statement asks for, or the nearest. Queues it at once. */
export async function openResult(run: Run, request: ParsedRequest): Promise<PgResultSet> {
  const { scope } = run
  const grant = new Grant(run, request.sql)
  const source = await openSource(run, grant, request)
  const transaction = grant.transaction()
  if (!needsKey(grant.choices)) return new PgResultSet(scope, source, grant.options(transaction))

  const table = await findKeyedTable(scope.runner, request.sql, source.shape?.columns ?? []).catch(
    async (error: unknown) => {
      await source.close().catch(() => undefined)
      throw error
    },
  )
  if (typeof table === 'string') {
    grant.withoutKey(table)
    return new PgResultSet(scope, source, grant.options(transaction))
  }
  const { type, concurrency } = grant.choices
  const timeoutMs = (): number => Math.round(run.statement.getQueryTimeout() * 1000)
  const rows = new KeyedRows(scope, source, table, {
    sensitive: type === TYPE_SCROLL_SENSITIVE,
    scrollable: type !== TYPE_FORWARD_ONLY,
    control: (): CallControl => scope.control(undefined, timeoutMs(), undefined, run.control.onNotice),
  })
  return new KeyedResultSet(scope, rows, grant.options(transaction), concurrency === CONCUR_UPDATABLE)
}

/** The result set for rows that were read whole, and that `openResult` had no part in. */
export function bufferedResult(run: Run, result: StoredResult, sql?: ParsedSql): PgResultSet {
  const grant = new Grant(run, sql)
  const { maxRows, fetchSize, cursorName } = run.choices
  if (cursorName !== undefined) grant.lower({}, 'has no cursor name', 'the SQL is not a single query')
  if (needsKey(run.choices)) grant.withoutKey('the SQL is not a single query')
  return new PgResultSet(
    run.scope,
    new BufferedRows(result, maxRows, fetchSize),
    grant.options(grant.transaction(), result.command),
  )
}

async function openSource({ scope, control }: Run, grant: Grant, request: ParsedRequest): Promise<RowSource> {
  const { locksRows } = request.sql
  const { cursorName: name, fetchSize, maxRows } = grant.choices
  // Behind a transaction pooler, a cursor that outlives its transaction is left on some other client's backend.
  const { pooler } = scope.session
  const pooled = !pooler.holdsCursors
  // An unfinished call may yet end a transaction that SQL began.
  const isOpen = scope.session.inTransaction && !(pooled && (pooler.isDeclared || scope.session.pending > 0))
  const inTransaction = control.begin !== undefined || isOpen

  if (name !== undefined && inTransaction) {
    grant.forNamedCursor(locksRows, pooler)
    return NamedRows.open(scope, request, { name, fetchSize, ...cursorTraits(grant.choices) }, control)
  }
  if (name !== undefined) grant.lower({}, 'has no cursor name', 'WHERE CURRENT OF needs setAutoCommit(false)')

  const { scrollable, holdable } = cursorTraits(grant.choices)
  // The server neither scrolls nor holds a cursor that locks.
  const refused = locksRows ? scrollable || holdable : pooled && (inTransaction ? holdable : scrollable)
  if (fetchSize === 0 || refused || !suitsCursor(request.sql, control)) {
    const [result] = await scope.execute(request, control)
    return new BufferedRows(result as StoredResult, maxRows, fetchSize)
  }
  if (scrollable) return ScrolledRows.open(scope, request, { fetchSize, holdable }, control)
  const pages = CursorPages.declare(scope, request, { scrollable, holdable }, control)
  return new FetchedRows(pages, await pages.next(() => fetchSize), fetchSize, maxRows)
}

function needsKey({ type, concurrency }: Choices): boolean {
  return type === TYPE_SCROLL_SENSITIVE || concurrency === CONCUR_UPDATABLE
}

function cursorTraits({ type, holdability }: Choices): { scrollable: boolean; holdable: boolean } {
  return { scrollable: type !== TYPE_FORWARD_ONLY, holdable: holdability === HOLD_CURSORS_OVER_COMMIT }
}

/** What a result gets of what its statement asked for, with a warning on both for each thing that it does not. */
class Grant {
  choices: Choices
  readonly #run: Run
  readonly #sql: ParsedSql | undefined
  #warning: SQLWarning | undefined

  constructor(run: Run, sql: ParsedSql | undefined) {
    this.#run = run
    this.#sql = sql
    this.choices = run.choices
  }

  lower(to: Partial<Choices>, what: string, why: string): void {
    const message = `The result set ${what}, because ${why}`
    const warning = new SQLWarning(message, SqlState.WARNING)
    // The newest comes first, since the one about updating is the hint of a refused update.
    if (this.#warning) warning.setNextWarning(this.#warning)
    this.#warning = warning
    this.#run.control.onNotice(new SQLWarning(message, SqlState.WARNING))
    this.choices = { ...this.choices, ...to }
  }

  withoutKey(why: string): void {
    const { type, concurrency } = this.choices
    if (type === TYPE_SCROLL_SENSITIVE) this.lower({ type: TYPE_SCROLL_INSENSITIVE }, 'is insensitive', why)
    if (concurrency === CONCUR_UPDATABLE) this.lower({ concurrency: CONCUR_READ_ONLY }, 'is read-only', why)
  }

  forNamedCursor(locksRows: boolean, { isDeclared, sharesBackend }: Pooler): void {
    const { scrollable, holdable } = cursorTraits(this.choices)
    if (scrollable && locksRows) {
      this.lower({ type: TYPE_FORWARD_ONLY }, 'is forward-only', 'a named cursor that locks rows cannot scroll')
    }
    if (holdable && (locksRows || isDeclared)) {
      const why = locksRows
        ? 'a named cursor that locks rows cannot be held'
        : 'maxStatements=0 holds no cursor, nor does poolMode=transaction'
      this.lower({ holdability: CLOSE_CURSORS_AT_COMMIT }, 'closes at commit', why)
    } else if (holdable && sharesBackend) {
      this.#run.control.onNotice(sharedBackendWarning('A holdable result with a cursor name'))
    }
  }

  /** The transaction that the result ends with, if it is asked as soon as the query has run. */
  transaction(): ResultOptions['transaction'] {
    const { session } = this.#run.scope
    const ends = this.choices.holdability === CLOSE_CURSORS_AT_COMMIT && session.inTransaction
    return ends ? session.transactions.current : undefined
  }

  options(transaction: ResultOptions['transaction'], command?: string): ResultOptions {
    const { statement, handles, onResultClosed: onClose } = this.#run
    const { type, holdability, fetchDirection, maxFieldSize } = this.choices
    return {
      type,
      sql: this.#sql,
      command,
      statement,
      handles,
      holdability,
      fetchDirection,
      maxFieldSize,
      transaction,
      warning: this.#warning,
      onClose,
    }
  }
}
