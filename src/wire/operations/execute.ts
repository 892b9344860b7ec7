import { SQLException } from '../../api/errors/sql-exception.js'
import { type QueryLine, isDeferred } from '../deferred-value.js'
import { inContext } from '../errors.js'
import { followSql } from '../pooler/session-state.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import type { Line } from '../queue/line.js'
import { type Result, decodeOwnRows } from '../rows/result.js'
import { writeBind, writeVerbatim } from '../statements/bind.js'
import type { Approach, Prepared } from '../statements/prepared.js'
import { Reinference } from '../statements/reinference.js'
import { type Request, commitsInSteps, mustStandAlone, ownRequest } from '../statements/request.js'
import { type Execution, copyError } from './execution.js'
import { firstRun } from './first-run.js'
import { settleTypes } from './load-types.js'
import { withPrepared } from './prepare.js'
import { atomically, commit } from './transaction.js'
import { executeUndescribed, needsNoDescription } from './undescribed.js'
import { withAutosave } from './with-autosave.js'

/** Runs a statement or a script, and gives a result for each statement. */
export async function execute(line: Line, request: Request): Promise<Result[]> {
  if (request.sql.kind === 'copy' && !request.sql.isScript) throw copyError()
  const { session } = line
  if (session.pooler.sharesBackend && mustStandAlone(request.sql)) line.standAlone()
  const run = needsNoDescription(request, session) ? executeUndescribed : executeCachedOrNew
  const results = await withAutosave(line, request.sql, () => run(line, request))
  if (session.pooler.sharesBackend) followSql(session, request.sql.steps ?? [], line.onNotice)
  return results
}

/** Runs a routine that may open cursors. In auto-commit, its transaction stays open until `read` has had them. */
export async function executeKeepingCursors(
  line: Line,
  request: Request,
  read: (line: Line, result: Result, willCommit: boolean) => Promise<void>,
): Promise<Result[]> {
  if (!line.autoCommits) {
    const results = await execute(line, request)
    await read(line, results[0], false)
    return results
  }
  if (mustStandAlone(request.sql)) line.standAlone()
  try {
    return await executeDescribed(line, request, (result) => read(line, result, true).then(() => commit(line)))
  } finally {
    await line.rollBack()
  }
}

async function executeCachedOrNew(line: Line, request: Request): Promise<Result[]> {
  const { statements, session } = line
  if (request.cached && statements.isOn && session.resolution.isDoubted) await line.resolve()
  const results = statements.find(request) === undefined ? await firstRun(line, request) : undefined
  return results ?? executeDescribed(line, request)
}

/** `finish`, if it is given, gets the statement's own transaction still open, and has to commit it. */
function executeDescribed(line: Line, request: Request, finish?: (result: Result) => Promise<void>): Promise<Result[]> {
  return withPrepared(line, request, (prepared, execution, approach) =>
    withResolvedValues(line, prepared, request.values, async (values) => {
      const commits = line.autoCommits && (finish === undefined || request.sql.keyword === 'call')
      execution.commitsInSteps = commits && commitsInSteps(request.sql)
      await line.fly(execution, (out) => {
        line.writeBegin(out)
        writeExecution(out, execution, prepared, approach, { ...request, values }, commits)
        execution.unsettles = line.session.changes.sending(request.sql, values)
        // It takes over the statement's own transaction. Ahead of a procedure, it would forbid that to commit.
        if (finish && line.autoCommits) out.quietCommand('BEGIN')
        out.sync()
      })
      const results = execution.finish()
      learnFrom(execution, prepared, approach, values)
      if (await settleTypes(line, results[0])) line.statements.evict(prepared)
      await finish?.(results[0]).catch((error: unknown) => {
        if (execution.commitsInSteps && error instanceof SQLException) error.outcomeUnknown = true
        throw error
      })
      return results
    }),
  )
}

/** Runs `$n` SQL of the driver's own, and gives its rows as arrays. */
export async function queryOn(line: Line, text: string, values: readonly unknown[] = []): Promise<unknown[][]> {
  const [result] = await execute(line, ownRequest(text, 'query', values))
  return (await decodeOwnRows(result, 'array')) as unknown[][]
}

/** Runs one statement of the driver's own that has no parameters and gives no rows. */
export async function commandOn(line: Line, text: string): Promise<Result> {
  const [result] = await execute(line, ownRequest(text, 'utility'))
  return result
}

/** Writes a described statement up to its Sync, and readies `execution` for the replies. */
export function writeExecution(
  out: MessageWriter,
  execution: Execution,
  prepared: Prepared,
  approach: Approach,
  { sql, values, mode, maxRows, verbatim, reshape }: Request,
  autoCommits: boolean,
): void {
  const described = prepared.shape(execution.session.output, mode === 'stored')
  const isNamed = approach !== 'reinfer' && prepared.name !== ''
  // The server guards the column types of a named query, but not the tables that they come from, which JDBC shows.
  const trusted = isNamed && mode !== 'stored' && sql.kind !== 'rows' && !prepared.holdsRecords
  // The rows of a statement that may run twice are dropped if its columns have changed.
  const isGuarded = trusted || (approach !== 'bind' && sql.traits.isRepeatable && !prepared.holdsRecords)
  const shape = described && reshape ? reshape(described, isGuarded) : described
  execution.expected = shape
  execution.mode = trusted ? mode : undefined
  execution.alsoDecodes = trusted || mode === 'stored' || prepared.holdsRecords ? undefined : mode
  execution.commits = autoCommits ? 'statement' : 'nothing'
  if (approach !== 'bind') execution.checked = prepared
  if (approach === 'reinfer' && !verbatim) {
    const reinference = new Reinference(prepared).allowFor(values)
    reinference.writeCheckedParse(out, shape !== undefined)
    reinference.writeBind(out, values, shape)
  } else {
    if (approach !== 'bind' || !isNamed)
      out.parse('', sql.text, approach === 'bind' ? prepared.parameterOids : prepared.givenOids)
    if (approach !== 'bind') out.describeStatement('')
    const statement = isNamed ? prepared.name : ''
    if (verbatim) writeBind(out, statement, prepared.parameters, values, reshape && shape, writeVerbatim)
    else writeBind(out, statement, prepared.parameters, values, shape)
  }
  if (!trusted) out.describePortal('')
  out.execute(sql.kind === 'query' ? maxRows : 0)
}

/** Keeps the cache up to date with what a run that succeeded has shown. */
export function learnFrom(
  execution: Execution,
  prepared: Prepared,
  approach: Approach,
  values: readonly unknown[],
): void {
  const { session, workMs, bytes } = execution
  const { guard, sql } = prepared
  session.statements.bans.ran(sql.text)
  session.statements.noteSize(sql, bytes)
  if (prepared.name === '') {
    session.statements.ranUnnamed(prepared)
  } else if (approach !== 'reinfer' && guard?.isSlowAgain(execution, session.channel.clock.roundTripMs, values)) {
    if (session.statements.bans.has(sql.text)) return
    session.statements.bans.add(sql.text)
    session.onSlowPlan?.({ sql: sql.text, usualMs: guard.usualMs, slowMs: workMs })
  }
}

/** Does the I/O that deferred parameters need, in one transaction with `use` if it may store a large object. */
export function withResolvedValues<T>(
  line: Line,
  prepared: Prepared,
  values: readonly unknown[],
  use: (values: readonly unknown[]) => Promise<T>,
): Promise<T> {
  if (!values.some(isDeferred)) return use(values)
  const work = async (): Promise<T> => use(await resolveValues(line, prepared, values))
  const stores = values.some((value, i) => isDeferred(value) && value.storesFor(prepared.parameters[i]))
  return stores ? atomically(line, work) : work()
}

export async function resolveValues(line: Line, prepared: Prepared, values: readonly unknown[]): Promise<unknown[]> {
  let querying: Promise<unknown> | undefined
  const waiting = new AbortController()
  const queries: QueryLine = { query: (sql, params) => (querying = queryOn(line, sql, params)), signal: waiting.signal }
  const resolved = [...values]
  for (const [i, value] of values.entries()) {
    if (!isDeferred(value)) continue
    try {
      resolved[i] = await line.unlessInterrupted(value.resolve(prepared.parameters[i], queries))
    } catch (thrown) {
      waiting.abort()
      await querying?.catch(() => undefined)
      const notAboutTheValue = thrown instanceof SQLException && /^(?:08|57)/.test(thrown.sqlState)
      throw notAboutTheValue ? thrown : inContext(`Cannot bind parameter ${i + 1}`, thrown)
    }
  }
  return resolved
}
