import { SQLException } from '../api/errors/sql-exception.js'
import { SqlState } from '../api/errors/sql-state.js'
import type { QueryOptions, QueryResult } from '../api/query.js'
import { clearTimeout, setTimeout } from '../api/real-timers.js'
import { runQuery } from '../jdbc/connection/query.js'
import { rethrow } from '../jdbc/scope/caller-errors.js'
import type { ParsedSql } from '../jdbc/sql/parsed-sql.js'
import { abortError, timeoutError } from '../wire/queue/call.js'
import { offAbort, onAbort } from '../wire/queue/on-abort.js'
import type { Member } from './member.js'

/** A read that has been sent this often is not sent again after an accident. */
const MAX_RUNS = 4

/** What a read needs of the pool's sharing. */
export interface ReadObserver {
  /** One run of the read has ended, in whatever way. */
  ended(read: SharedRead, member: Member, sentAt: number): void
  /** The caller has an answer or has given up, while a run is still out. */
  abandoned(read: SharedRead): void
  /** Its latest run was ended by what befell another read or the connection. `wasUndone`: the server rolled it back. */
  takenDown(read: SharedRead, wasUndone: boolean): void
}

/**
 * One call of `pool.query` that shares its connection. It may be run more than once, and the first answer counts. Its
 * time limit and its signal are kept here, since the session would pipeline nothing beside a call that has them.
 */
export class SharedRead {
  readonly promise: Promise<QueryResult<unknown>>
  readonly parsed: ParsedSql
  /** Where the run is that it counts on. */
  place: Member | undefined
  /** Set while it waits to be run again. */
  isMoving = false
  runs = 0
  isSettled = false
  /** Set if it has turned out not to be safe to run twice. */
  isPinned = false
  readonly #observer: ReadObserver
  readonly #sql: unknown
  readonly #values: unknown
  #options: QueryOptions | undefined
  #resolve!: (result: QueryResult<unknown> | Promise<never>) => void
  #disarm: (() => void) | undefined
  #runsOut = 0
  /** What took it down, for the caller if it cannot be run again. */
  #accident: unknown

  /** `sql` and `values` must be beyond the caller's reach. */
  constructor(observer: ReadObserver, parsed: ParsedSql, sql: unknown, values: unknown, options?: QueryOptions) {
    this.#observer = observer
    this.parsed = parsed
    this.#sql = sql
    this.#values = values
    this.#options = options && { ...options }
    this.promise = new Promise((resolve) => (this.#resolve = resolve))
  }

  /** Gives up when the signal aborts, or after `timeoutMs` unless that is 0. `spentMs` of it are gone already. */
  limit(signal: AbortSignal | undefined, timeoutMs: number, spentMs: number): void {
    this.#options = { ...this.#options, timeoutMs: 0, signal: undefined }
    const abort = (): void => this.#fail(abortError(signal))
    const expire = (): void => this.#fail(timeoutError(timeoutMs))
    const timer = timeoutMs > 0 ? setTimeout(expire, Math.max(timeoutMs - spentMs, 1)) : undefined
    onAbort(signal, abort)
    this.#disarm = () => {
      clearTimeout(timer)
      offAbort(signal, abort)
    }
    if (signal?.aborted) abort()
  }

  /** Runs it on a member whose load counts it already. */
  sendTo(member: Member, sentAt: number): void {
    const { pipeline, connection } = member
    const { cancels } = pipeline
    const isBehind = pipeline.reads.size > 0 || connection.resetting !== undefined
    pipeline.reads.push(this)
    this.place = member
    this.isMoving = false
    this.runs++
    this.#runsOut++
    runQuery(connection.sharedScope, this.#sql, this.#values, this.#options).then(
      (result) => {
        this.#ended(member, sentAt)
        this.#settle(result)
      },
      (error: unknown) => {
        const state = error instanceof SQLException ? error.sqlState : undefined
        const wasUndone = state === SqlState.QUERY_CANCELED && pipeline.cancels > cancels
        // A time limit on the socket that ran out under the first in line is that read's own answer.
        const wasLost = state === SqlState.CONNECTION_FAILURE && (isBehind || connection.session.wasDropped)
        this.#ended(member, sentAt)
        if (wasUndone || wasLost) this.#takenDown(member, error, wasUndone)
        else this.#fail(error)
      },
    )
  }

  /** It will not be moved after all. It waits for a run that is still out, or else fails. */
  stay(): void {
    this.isMoving = false
    if (this.#runsOut === 0) this.#fail(this.#accident)
  }

  #ended(member: Member, sentAt: number): void {
    this.#runsOut--
    this.#observer.ended(this, member, sentAt)
  }

  #takenDown(member: Member, error: unknown, wasUndone: boolean): void {
    this.#accident = error
    if (this.isSettled || this.isMoving || (this.place !== member && this.#runsOut > 0)) return
    if (this.runs < MAX_RUNS) this.#observer.takenDown(this, wasUndone)
    else this.stay()
  }

  #fail(error: unknown): void {
    if (!this.isSettled) this.#settle(rejection(error))
  }

  #settle(outcome: QueryResult<unknown> | Promise<never>): void {
    if (this.isSettled) return
    this.isSettled = true
    this.#disarm?.()
    this.#resolve(outcome)
    if (this.#runsOut > 0) this.#observer.abandoned(this)
  }
}

/** Throws only once the caller's promise has adopted this one, so that `rethrow` finds the caller's stack. */
function rejection(error: unknown): Promise<never> {
  return Promise.resolve()
    .then()
    .then(() => rethrow(error))
}
