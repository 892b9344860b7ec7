import { connectionDoesNotExist } from '../../api/errors/sql-error.js'
import type { SQLException } from '../../api/errors/sql-exception.js'
import { Deadline } from '../deadline.js'
import type { Session } from '../session.js'
import { UNCONTROLLED } from './call-control.js'
import { type Call, LineCall, type Scheduler } from './call.js'
import { Fifo } from './fifo.js'
import type { Flight } from './flight.js'
import { type HiddenCursor, HiddenTransaction } from './hidden-transaction.js'
import { closedError, lossError } from './loss-errors.js'
import { type QueueState, maySend, stateBehind } from './pipelining.js'

/** How long `drain` waits for some call to finish before it stops them all. */
const GRACE_MS = 500

/** Runs a session's calls in order, and pipelines them wherever that cannot change an answer or misdirect a cancel. */
export class CallQueue implements Scheduler {
  readonly hidden = new HiddenTransaction()
  submitted = 0
  readonly #session: Session
  #waiting = new Fifo<Call>()
  readonly #sent = new Fifo<Call>()
  /** They run again unless a call that was sent behind them has run, which would put them out of order. */
  #stale: Call[] = []
  #running: Call | undefined
  #finished = 0
  readonly #idleWaiters: (() => void)[] = []
  readonly #impatient = new Set<() => void>()

  constructor(session: Session) {
    this.#session = session
  }

  get state(): QueueState {
    const { channel } = this.#session
    if (channel.failure !== undefined) return 'closed'
    if (channel.cancelling) return 'cancelling'
    if (this.#running !== undefined) return 'lent'
    if (this.#stale.length > 0) return 'retrying'
    const sent = this.#sent
    const state = stateBehind(sent.size, sent.first?.passage, sent.last?.passage)
    return state === 'pipelining' && channel.outbox.congested ? 'fenced' : state
  }

  /** The number of unfinished calls, apart from a reset that has been sent. */
  get pending(): number {
    const resets = this.#sent.first?.passage === 'reset' ? 1 : 0
    return this.#waiting.size + this.#sent.size - resets + this.#stale.length + (this.#running ? 1 : 0)
  }

  submit<T>(call: Call<T>): Promise<T> {
    const { failure } = this.#session.channel
    this.submitted++
    if (failure !== undefined) {
      call.reject(closedError(failure))
    } else if (call.enlist(this)) {
      this.#waiting.push(call)
      this.#running?.line?.resume()
      this.dispatch()
    }
    return call.promise
  }

  /** For the call that has the line: what `submit` submits before it returns runs next, in that call's place. */
  handOn<T>(submit: () => T): T {
    const later = this.#waiting
    this.#waiting = new Fifo()
    try {
      return submit()
    } finally {
      for (const call of this.#waiting.toArray().reverse()) later.unshift(call)
      this.#waiting = later
    }
  }

  dispatch(): void {
    if (this.#session.failure !== undefined) return
    if (this.#stale.length > 0 && this.#sent.size === 0) this.#retryStale()
    for (let call; (call = this.#waiting.first) !== undefined;) {
      if (call.state === 'settled') this.#waiting.shift()
      else if (!this.#start(call)) return
    }
    if (this.#idleWaiters.length > 0) this.#tellIfIdle()
  }

  returned(call: Call): void {
    this.#sent.shift()
    this.#finished++
    if (call.state === 'stale') this.#stale.push(call)
    else if (this.#stale.length > 0) this.#failStale((stale) => stale.control.role !== 'independent')
    this.dispatch()
  }

  /** Resolves once the call has stopped waiting, or the flight that it had out has landed. */
  interrupt(call: Call, reason: SQLException): Promise<void> {
    if (call.state === 'settled' || call.interruption !== undefined) return Promise.resolve()
    call.interruption = reason
    if (call.state === 'waiting' || call.state === 'stale') {
      call.reject(reason)
      this.dispatch()
      return Promise.resolve()
    }
    call.line?.onInterrupt?.(reason)
    return call.line?.cancellable === false ? Promise.resolve() : this.#session.channel.cancel()
  }

  /** Fails the interrupted call now, although its flight is still out and may yet run. */
  abandon(flight: Flight): void {
    const session = this.#session
    const call = this.#running ?? this.#sent.last
    const reason = call?.interruption
    if (call === undefined || reason === undefined) return
    if (flight.commits !== 'nothing') reason.outcomeUnknown = true
    call.reject(reason)
    // If it does run, a later commit must not store what its caller was told had failed.
    const undo = new LineCall({ ...UNCONTROLLED, role: 'passive' }, async (line) => {
      if (session.inTransaction) await line.failTransaction(reason)
    })
    undo.promise.catch(() => undefined)
    this.#waiting.unshift(undo)
    for (const stopWaiting of this.#impatient) stopWaiting()
  }

  /** Waits for a call that puts things in order, but not behind an abandoned one. It keeps its turn all the same. */
  unlessOverdue(cleanUp: Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#impatient.add(resolve)
      void cleanUp.then(resolve, reject).then(() => this.#impatient.delete(resolve))
      if (this.#session.isOverdue) resolve()
    })
  }

  /** Interrupts the calls that were made with this owner. */
  async cancel(owner: object, reason: () => SQLException): Promise<void> {
    // Newest first, so that none is sent in the place of one that has just gone.
    const calls = this.#unfinished().filter((call) => call.control.owner === owner)
    await Promise.all(calls.reverse().map((call) => this.interrupt(call, reason())))
  }

  /** Resolves once no call is left. Calls may finish as long as they keep doing so; then the rest are stopped. */
  async drain(): Promise<void> {
    if (this.pending === 0 || this.#session.channel.failure !== undefined) return
    let finished = this.#finished
    const grace = new Deadline(GRACE_MS, () => {
      grace.restart()
      if (finished === this.#finished) this.#stopAll()
      finished = this.#finished
    })
    await new Promise<void>((resolve) => this.#idleWaiters.push(resolve))
    grace.stop()
  }

  /** The connection has ended, and the calls that were sent have been told. */
  ended(cause: SQLException): void {
    this.hidden.lost()
    for (const call of this.#stale.splice(0)) call.reject(lossError(cause))
    for (let call; (call = this.#waiting.shift());) call.reject(lossError(cause))
    this.#running?.line?.onInterrupt?.(lossError(cause))
    for (const resolve of this.#idleWaiters.splice(0)) resolve()
  }

  /** Starts the oldest waiting call, or the end of a hidden transaction in its way. False if it has to wait. */
  #start(call: Call): boolean {
    const { state } = this
    // An older PgBouncer can take the backend away in the middle of a flight that was sent behind another.
    const pipelines = this.#session.settings.pipelining !== 'off' && !this.#session.pooler.sharesBackend
    const cursor = this.hidden.inTheWayOf(call.control)
    if (cursor === undefined && maySend(state, call.passage, pipelines) && call.trySend?.(this.#session)) {
      call.state = 'sent'
      this.#waiting.shift()
      this.#sent.push(call)
      this.#session.channel.startBurst()
      return true
    }
    if (!maySend(state, 'line', pipelines)) return false
    if (cursor === undefined) this.#waiting.shift()
    this.#lend(cursor === undefined ? call : this.#givingWay(cursor))
    return true
  }

  #givingWay(cursor: HiddenCursor): Call {
    const call = new LineCall(cursor.limits, (line) => cursor.giveWay(line))
    call.enlist(this)
    return call
  }

  #lend(call: Call): void {
    this.#running = call
    void call.runOnLine(this.#session, () => {
      this.#running = undefined
      this.#finished++
      this.dispatch()
    })
  }

  #retryStale(): void {
    for (const call of this.#stale.splice(0).reverse()) {
      if (call.state === 'settled') continue
      call.state = 'waiting'
      this.#waiting.unshift(call)
    }
  }

  #failStale(which: (call: Call) => boolean): void {
    for (const call of this.#stale) if (which(call)) call.reject(call.refusal)
    this.#stale = this.#stale.filter((call) => call.state !== 'settled')
  }

  #stopAll(): void {
    const reason = (): SQLException => connectionDoesNotExist('The connection was closed before this call had finished')
    if (this.#session.isOverdue) return this.#session.end(reason())
    this.#failStale(() => true)
    for (const call of this.#waiting.toArray()) {
      if (call.control.role === 'ordered' || call.control.role === 'independent') call.reject(reason())
    }
    for (const call of this.#sent.toArray()) call.interruption ??= reason()
    if (this.#running) void this.interrupt(this.#running, reason())
    if (this.#running?.line?.cancellable !== true || this.#sent.size > 0) void this.#session.channel.cancel(true)
    this.dispatch()
  }

  #unfinished(): Call[] {
    const exclusive = this.#running ? [this.#running] : []
    return [...exclusive, ...this.#stale, ...this.#sent.toArray(), ...this.#waiting.toArray()]
  }

  #tellIfIdle(): void {
    if (this.pending === 0) for (const resolve of this.#idleWaiters.splice(0)) resolve()
  }
}
