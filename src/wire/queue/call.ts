import { queryCanceled } from '../../api/errors/sql-error.js'
import { type SQLException, SQLTimeoutException, type SQLWarning } from '../../api/errors/sql-exception.js'
import { SqlState } from '../../api/errors/sql-state.js'
import { clearTimeout, setTimeout } from '../../api/real-timers.js'
import type { Session } from '../session.js'
import type { CallControl } from './call-control.js'
import type { FlightOwner } from './flight.js'
import { type Caller, Line } from './line.js'
import { offAbort, onAbort } from './on-abort.js'
import type { Passage } from './pipelining.js'

/** What a call needs of its queue. */
export interface Scheduler {
  interrupt(call: Call, reason: SQLException): Promise<void>
  /** A call that was sent has been settled, or is `stale` and wants to run again. */
  returned(call: Call): void
}

/** One thing that a user asked for, settled exactly once. It is either pipelined as one flight, or has the line to itself. */
export abstract class Call<T = unknown> implements Caller, FlightOwner {
  readonly control: CallControl
  readonly promise: Promise<T>
  /** How it wants to be sent, and afterwards how it was. */
  passage: Passage = 'line'
  /** A `stale` call was refused for its cached statement's sake, and is to run again. */
  state: 'waiting' | 'sent' | 'stale' | 'running' | 'settled' = 'waiting'
  /** Why it should stop. */
  interruption: SQLException | undefined
  /** The server's refusal of a call that went stale, to report if it cannot run again. */
  refusal: SQLException | undefined
  line: Line | undefined
  #scheduler: Scheduler | undefined
  #resolve!: (value: never) => void
  #reject!: (error: unknown) => void
  #timer: NodeJS.Timeout | undefined
  #onAbort: (() => void) | undefined

  constructor(control: CallControl) {
    this.control = control
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve
      this.#reject = reject
    })
  }

  /** Sends the call as one flight and returns true, or else leaves it to `run`. */
  trySend?(session: Session): boolean

  protected abstract run(line: Line): Promise<T>

  /** Starts the clock and listens to the signal. Returns false if that has already aborted. */
  enlist(scheduler: Scheduler): boolean {
    this.#scheduler = scheduler
    const { signal, timeoutMs } = this.control
    if (signal !== undefined) {
      if (signal.aborted) {
        this.reject(abortError(signal))
        return false
      }
      this.#onAbort = () => void scheduler.interrupt(this, abortError(signal))
      onAbort(signal, this.#onAbort)
    }
    if (timeoutMs > 0) this.startClock()
    return true
  }

  /** Gives the call the whole of its time limit from now. */
  startClock(): void {
    const { timeoutMs } = this.control
    if (timeoutMs === 0 || this.state === 'settled') return
    this.#timer = setTimeout(() => void this.#scheduler?.interrupt(this, timeoutError(timeoutMs)), timeoutMs)
  }

  stopClock(): void {
    if (this.#timer !== undefined) clearTimeout(this.#timer)
  }

  /** Runs with the line to itself, and calls `done` before the caller hears. Never rejects. */
  async runOnLine(session: Session, done: () => void): Promise<void> {
    this.state = 'running'
    const line = (this.line = new Line(session, this))
    try {
      if (!session.pooler.isKnown && session.settings.pipelining === 'off') await line.findPooler()
      const outcome = await this.run(line)
      if (line.owed !== undefined) await line.settleUp()
      this.resolve(outcome)
    } catch (thrown) {
      if (line.owed !== undefined) await line.settleUp()
      this.reject(thrown)
    }
    done()
  }

  notice(warning: SQLWarning): void {
    this.control.onNotice(warning)
  }

  /** Subclasses that have `trySend` settle the call or mark it stale, then call this. */
  landed(): void {
    this.#scheduler?.returned(this)
  }

  /** The server's word for every cancellation becomes the reason for this one. */
  explain(error: SQLException): SQLException {
    const { interruption } = this
    if (interruption === undefined || error.sqlState !== SqlState.QUERY_CANCELED) return error
    if (error.outcomeUnknown) interruption.outcomeUnknown = true
    return interruption
  }

  protected goStale(refusal: SQLException): void {
    this.state = 'stale'
    this.passage = 'line'
    this.refusal = refusal
  }

  resolve(value: T | Promise<T>): void {
    this.#settle()
    this.#resolve(value as never)
  }

  reject(error: unknown): void {
    this.#settle()
    this.#reject(error)
  }

  #settle(): void {
    this.state = 'settled'
    this.stopClock()
    if (this.#onAbort !== undefined) offAbort(this.control.signal, this.#onAbort)
  }
}

/** A call that is a function of the line. */
export class LineCall<T> extends Call<T> {
  readonly #work: (line: Line) => Promise<T>

  constructor(control: CallControl, work: (line: Line) => Promise<T>) {
    super(control)
    this.#work = work
  }

  protected run(line: Line): Promise<T> {
    return this.#work(line)
  }
}

/** The error for work that a signal stopped. Its cause is the signal's reason. */
export function abortError(signal: AbortSignal | undefined, work = 'The statement'): SQLException {
  const cause: unknown = signal?.reason
  return cause instanceof Error && cause.name === 'TimeoutError'
    ? new SQLTimeoutException(`${work} was cancelled: its signal timed out`, SqlState.QUERY_CANCELED, { cause })
    : queryCanceled(`${work} was cancelled: its signal was aborted`, { cause })
}

export function timeoutError(ms: number): SQLException {
  return new SQLTimeoutException(
    `The statement was cancelled after its time limit of ${ms} ms`,
    SqlState.QUERY_CANCELED,
  )
}
