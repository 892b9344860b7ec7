import type { QueryTrace } from '../../api/tracing.js'
import type { Result } from '../../wire/rows/result.js'
import type { Session } from '../../wire/session.js'
import type { Binding } from '../../wire/statements/request.js'
import { isAdaptive } from '../../wire/types/adaptive-value.js'
import { queryChannel, traced } from './channels.js'
import { holdsPassword, maskPasswords, mentionsPassword } from './mask-passwords.js'
import { originOf } from './origin.js'

/** Whether anyone listens. A hot path asks first, and so does not even make the closures for `traceQuery`. */
export function isTracingQueries(): boolean {
  return queryChannel.hasSubscribers
}

/** Publishes the statement that `run` runs. `values` is undefined for a batch. */
export function traceQuery<Value>(
  session: Session,
  sql: string,
  values: readonly unknown[] | undefined,
  run: () => Promise<Value>,
  countRows: (value: Value) => number,
): Promise<Value> {
  if (!isTracingQueries()) return run()
  const shown = values?.map((value) => (isAdaptive(value) ? value.plain : value))
  const context: QueryTrace = {
    ...originOf(session),
    sql: maskPasswords(sql, session.standardStrings),
    getParameters: () => (mentionsPassword(sql) || shown?.some(holdsPassword) ? undefined : shown),
  }
  return traced(queryChannel, context, run, (value) => ({ rowCount: countRows(value) }))
}

/** The same for work that gives the result of each statement in the SQL. */
export function traceResults(
  session: Session,
  { sql, values }: Binding,
  run: () => Promise<Result[]>,
): Promise<Result[]> {
  return traceQuery(session, sql.text, values, run, (results) =>
    results.reduce((sum, { rowCount }) => sum + rowCount, 0),
  )
}

/** A batch is one event, with each of its different statements once. */
export function traceBatch<Outcome extends { readonly counts: readonly number[] }>(
  session: Session,
  entries: readonly Binding[],
  run: () => Promise<Outcome>,
): Promise<Outcome> {
  if (!isTracingQueries()) return run()
  const sql = [...new Set(entries.map((entry) => entry.sql.text))].join('\n;\n')
  return traceQuery(session, sql, undefined, run, ({ counts }) =>
    counts.reduce((sum, count) => sum + Math.max(count, 0), 0),
  )
}
