import { featureNotSupported } from '../api/errors/sql-error.js'
import type { QueryOptions, QueryResult } from '../api/query.js'
import { performance } from '../api/real-timers.js'
import { SqlFragment } from '../api/sql.js'
import { runQuery } from '../jdbc/connection/query.js'
import { Lob } from '../jdbc/lobs/lob.js'
import { isStream } from '../jdbc/lobs/stream-content.js'
import { signalOf, timeoutOf } from '../jdbc/scope/call-options.js'
import { SCRIPT_HINT, rethrow, withSql } from '../jdbc/scope/caller-errors.js'
import { keptSql, notSql } from '../jdbc/scope/query-request.js'
import { parseSql } from '../jdbc/sql/parse-sql.js'
import type { ParsedSql } from '../jdbc/sql/parsed-sql.js'
import { borrowChannel } from '../jdbc/trace/channels.js'
import { snapshot } from '../jdbc/values/snapshot.js'
import { traceWait } from './lend.js'
import type { Member, Use } from './member.js'
import type { Pool } from './pool.js'
import { SharedRead } from './shared-read.js'

const AS_STRING = { placeholders: true, escapes: true, standardStrings: true }
const AS_FRAGMENT = { placeholders: false, escapes: false, standardStrings: true }
const MAY_LEAVE_STATE = /set_config|advisory_lock|pg_settings/i

/** `PoolingDataSource.query`. */
export function poolQuery(
  pool: Pool,
  sql: unknown,
  params: unknown,
  options: QueryOptions | undefined,
): Promise<QueryResult<unknown>> {
  try {
    const signal = signalOf(options)
    const ownLimitMs = timeoutOf(options)
    const limitMs = ownLimitMs ?? pool.settings.queryTimeoutMs
    const parsed = parseStateless(sql)
    // The statement may have to wait, or to run twice. Copying can throw, so it comes before a member is taken.
    const text = keptSql(sql, pool.settings.codecs)
    const values = Array.isArray(params)
      ? params.map((value: unknown) => snapshot(value, pool.settings.codecs))
      : params
    const isLimited = signal !== undefined || limitMs > 0
    const use = useOf(pool, parsed, text instanceof SqlFragment ? text.values : values, isLimited)

    const run = (member: Member, now: number, spentMs: number): Promise<QueryResult<unknown>> => {
      pool.counters.queries++
      if (use === 'shared' && pool.settings.pipelining === 'reads') {
        const read = new SharedRead(pool.sharing, parsed, text, values, options)
        if (isLimited) read.limit(signal, limitMs, spentMs)
        pool.sharing.send(read, member, now)
        return read.promise
      }
      const rest = spentMs > 0 ? { ...options, timeoutMs: Math.max(limitMs - spentMs, 1) } : options
      return runQuery(member.connection.sharedScope, text, values, rest).then(member.afterQuery, member.afterFailure)
    }

    const since = performance.now()
    const member = signal?.aborted ? undefined : pool.takeNow(use, since)
    if (member !== undefined) return run(member, since, 0)
    const acquire = (): Member | Promise<Member> => pool.acquire(use, options && { signal, timeoutMs: ownLimitMs })
    const waiting = borrowChannel.hasSubscribers ? traceWait(pool, acquire) : Promise.resolve(acquire())
    return waiting.then((granted) => {
      const now = performance.now()
      return run(granted, now, ownLimitMs ? now - since : 0)
    }, rethrow)
  } catch (error) {
    return Promise.reject(withSql(error, sql instanceof SqlFragment ? sql.text : sql, true) as Error)
  }
}

/** Refuses SQL that makes sense only if the caller's next statement gets the same session. */
function parseStateless(sql: unknown): ParsedSql {
  if (typeof sql !== 'string' && !(sql instanceof SqlFragment)) throw notSql(sql)
  const parsed = typeof sql === 'string' ? parseSql(sql, AS_STRING) : parseSql(sql.text, AS_FRAGMENT)
  const instead = 'use pool.getConnection() or pool.transaction()'
  if (parsed.sessionKeyword !== undefined) {
    const message = `pool.query() cannot run ${parsed.sessionKeyword}, because the next query may get another connection`
    throw featureNotSupported(`${message}; ${instead}`, {
      hint: parsed.isScript ? SCRIPT_HINT : 'For a setting that every connection should have, use onConnect.',
    })
  }
  if (parsed.effects.onlyKeepsLocks) {
    throw featureNotSupported(`pool.query() cannot hold an advisory lock after its statement has ended; ${instead}`, {
      hint: 'In a transaction, pg_advisory_xact_lock and pg_try_advisory_xact_lock hold a lock until it ends.',
    })
  }
  return parsed
}

function useOf({ settings, sharing }: Pool, sql: ParsedSql, values: unknown, isLimited: boolean): Use {
  if (settings.pipelining === 'all') {
    // Other kinds, such as DDL, CALL and DO, tend to run long and can do anything to a session.
    if ((sql.kind !== 'query' && sql.kind !== 'write') || sql.isScript || MAY_LEAVE_STATE.test(sql.text))
      return 'stateful'
    return isLimited ? 'alone' : 'shared'
  }
  // Even a plain write may run a trigger of the user's.
  if (!sql.effects.isPlainRead || sharing.hiddenEffects.found.has(sql)) return 'stateful'
  return settings.pipelining === 'off' || (Array.isArray(values) && values.some(isSpentByUse)) ? 'alone' : 'shared'
}

/** A stream can be read only once, and a LOB may be stored as it is bound. */
function isSpentByUse(value: unknown): boolean {
  return typeof value === 'object' && value !== null && (value instanceof Lob || isStream(value))
}
