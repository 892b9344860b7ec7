import { connectionFailure, protocolViolation } from '../../api/errors/sql-error.js'
import { SQLException, type SQLWarning } from '../../api/errors/sql-exception.js'
import type { Settings } from '../../config/settings.js'
import { messageOf, violation } from '../errors.js'
import type { Login } from '../login/host-attempt.js'
import { sendCancel } from '../login/send-cancel.js'
import { Pooler } from '../pooler/pooler.js'
import {
  type Notification,
  checkCopyResponse,
  isFatal,
  readError,
  readNotice,
  readNotification,
  readParameterDescription,
  readParameterStatus,
  readTransactionStatus,
} from '../protocol/backend-messages.js'
import type { Bytes } from '../protocol/bytes.js'
import { CommandTagReader, EMPTY_TAG } from '../protocol/command-tag.js'
import { type FrameHandler, Framer } from '../protocol/framer.js'
import { Backend, Frontend } from '../protocol/message-type.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import { describeAddress } from '../transport/address.js'
import type { Receiver } from '../transport/transport.js'
import { Canceller } from './canceller.js'
import { Fifo } from './fifo.js'
import { FlightClock } from './flight-clock.js'
import type { Flight, FlightOwner, Replies } from './flight.js'
import { closedError, lossError } from './loss-errors.js'
import { Outbox } from './outbox.js'
import { ServerParameters } from './server-parameters.js'
import { TransactionTracker } from './transaction-tracker.js'
import { Watchdog } from './watchdog.js'

/** A caller that has made this many calls at once is likely to make more, and the server can be working meanwhile. */
const FLIGHTS_WORTH_A_WRITE = 10

export interface ChannelObserver {
  /** A notice that belongs to no flight. */
  notice(warning: SQLWarning): void
  notification(notification: Notification): void
  /** The server has reported a setting. */
  parameter(name: string, value: string): void
  /** A statement other than a quiet one has ended with this command tag. */
  completed(command: string): void
  /** The server has said that no transaction is open. */
  idle(): void
  /** A cancellation is over, and flights may be sent again. */
  unblocked(): void
  /** A cancelled flight cannot be stopped for now. */
  overdue(flight: Flight): void
  /** The connection has ended and every flight has landed. */
  ended(cause: SQLException): void
}

/** A logged-in socket. It sends flights, gives each reply to the flight that is owed it, and has the one teardown. */
export class Channel implements Receiver, FrameHandler {
  readonly login: Login
  readonly pooler: Pooler
  readonly outbox: Outbox
  readonly parameters: ServerParameters
  readonly transactions = new TransactionTracker()
  readonly watchdog: Watchdog
  readonly clock = new FlightClock()
  /** Resolves once the socket is closed. */
  readonly socketClosed: Promise<void>
  /** Why the connection ended, once it has. */
  failure: SQLException | undefined
  /** Whether what ended it was the socket's closing, and not the server's error or the driver's decision. */
  wasDropped = false
  noticeWatcher: ((notice: SQLWarning) => void) | undefined
  readonly #settings: Settings
  readonly #observer: ChannelObserver
  readonly #framer = new Framer(this)
  readonly #tags = new CommandTagReader()
  readonly #flights = new Fifo<Flight & Replies>()
  readonly #canceller = new Canceller(this)
  #paused = false
  #markClosed!: () => void

  constructor(login: Login, settings: Settings, observer: ChannelObserver) {
    this.login = login
    this.pooler = new Pooler(login, settings)
    this.#settings = settings
    this.#observer = observer
    this.outbox = new Outbox(login.transport, () => this.#canceller.requesting)
    this.parameters = new ServerParameters(login.parameters)
    this.watchdog = new Watchdog(this, login, settings)
    this.socketClosed = new Promise((resolve) => (this.#markClosed = resolve))
    login.transport.attach(this)
  }

  get busy(): boolean {
    return this.#flights.size > 0
  }

  get running(): Flight | undefined {
    return this.#flights.first
  }

  get newest(): Flight | undefined {
    return this.#flights.last
  }

  get awaitsServer(): boolean {
    return !this.#paused && (this.running?.awaitsClient === false || this.outbox.congested)
  }

  /** While this is true no new call may be sent. */
  get cancelling(): boolean {
    return this.#canceller.active
  }

  get isOverdue(): boolean {
    return this.#canceller.isOverdue
  }

  /** A pooler with a queue tells its clients' cancel requests apart, so it does not give them an id of 0 or 1. */
  get mayBeQueued(): boolean {
    return this.pooler.isPresent && this.login.processId >>> 0 > 1
  }

  /** Launches a flight with what `write` writes; `outbox.append` can add more. If this throws, nothing is sent. */
  send(flight: Flight, owner: FlightOwner, write: (out: MessageWriter) => void): void {
    if (this.failure !== undefined) throw closedError(this.failure)
    this.outbox.append(write)
    flight.owner = owner
    flight.flushNumber = this.outbox.flushes
    if (this.#flights.size === 0) {
      this.watchdog.activity++
      this.clock.start()
    }
    this.#flights.push(flight)
    this.watchdog.watch()
  }

  /** Sends the first flights of a burst at once, if the server has nothing else to do. */
  startBurst(): void {
    const flights = this.#flights
    if (flights.size === FLIGHTS_WORTH_A_WRITE && flights.first?.flushNumber === this.outbox.flushes)
      this.outbox.flush()
  }

  /** Stops a flight, and with `sweeping` all ahead of it. Resolves once it has landed or is overdue. */
  cancel(sweeping = false, target = this.newest): Promise<void> {
    if (target === undefined) return Promise.resolve()
    this.outbox.flush()
    this.resume()
    return this.#canceller.cancel(target, sweeping)
  }

  /** Stops reading until `resume`, or until the running flight lands or is cancelled. */
  pause(): void {
    if (this.#paused || this.cancelling || !this.busy) return
    this.#paused = true
    this.login.transport.pause()
  }

  resume(): void {
    if (!this.#paused) return
    this.#paused = false
    this.login.transport.resume()
  }

  /** Ends the connection and settles everything pending. `orderly` says goodbye first. Only the first call counts. */
  teardown(cause: SQLException, orderly = false): void {
    if (this.failure !== undefined) return
    this.failure = cause
    const { flushes } = this.outbox
    this.#framer.stop()
    this.watchdog.stop()
    this.#canceller.stop()
    this.transactions.end(false)
    if (orderly && !this.busy) this.#sayGoodbye()
    else this.login.transport.destroy()
    this.outbox.close()
    for (let flight, running = true; (flight = this.#flights.shift()); running = false) {
      flight.error = lossError(cause, running, flight.flushNumber < flushes ? flight.commits : 'nothing')
      flight.owner?.landed(flight)
    }
    this.#observer.ended(cause)
  }

  sendCancel(onSent?: () => void): Promise<void> {
    return sendCancel(this.login, this.#settings, onSent)
  }

  cancelOverdue(flight: Flight): void {
    this.#observer.overdue(flight)
  }

  cancelSettled(): void {
    this.outbox.proceed()
    if (!this.cancelling) this.#observer.unblocked()
  }

  data(bytes: Bytes, length: number): void {
    this.clock.hasNewRead = true
    this.watchdog.activity++
    try {
      this.#framer.push(bytes, length)
    } catch (cause) {
      const failed = `A message from the server could not be handled: ${messageOf(cause)}`
      this.teardown(cause instanceof SQLException ? cause : protocolViolation(failed, { cause }))
    }
  }

  drained(): void {
    this.watchdog.activity++
    this.outbox.proceed()
  }

  closed(cause?: Error): void {
    const server = describeAddress(this.login.address)
    this.wasDropped = this.failure === undefined
    const how = cause?.message ?? 'the server closed it'
    this.teardown(connectionFailure(`The connection to ${server} was lost: ${how}`, { cause }))
    this.#markClosed()
  }

  rows(bytes: Bytes, start: number, end: number): void {
    this.outbox.trace?.received(Backend.dataRow, bytes, start, end)
    if (this.outbox.out.replies.accept(Backend.dataRow)) this.#flights.first?.rows?.(bytes, start, end)
  }

  admit(type: number, size: number): boolean {
    if (type !== Backend.dataRow) return true
    return this.outbox.out.replies.accept(type) && (this.#flights.first?.admits?.(size) ?? true)
  }

  message(type: number, bytes: Bytes, start: number, end: number): void {
    this.outbox.trace?.received(type, bytes, start, end)
    const flight = this.#flights.first
    if (type === Backend.error) {
      this.#error(readError(bytes, start, end, this.#settings.logServerErrorDetail), flight)
      if (this.failure === undefined) flight?.received?.(type, bytes, start, end)
    } else if (type === Backend.notice) {
      const notice = readNotice(bytes, start, end, this.#settings.logServerErrorDetail)
      this.noticeWatcher?.(notice)
      ;(flight?.owner ?? this.#observer).notice(notice)
    } else if (type === Backend.parameterStatus) {
      const { name, value } = readParameterStatus(bytes, start, end)
      this.parameters.report(name, value)
      this.#observer.parameter(name, value)
    } else if (type === Backend.notification) {
      this.#observer.notification(readNotification(bytes, start, end))
    } else if (this.outbox.out.replies.accept(type) && flight !== undefined) {
      flight.received?.(type, bytes, start, end)
      this.#reply(flight, type, bytes, start, end)
    }
  }

  #reply(flight: Flight & Replies, type: number, bytes: Bytes, start: number, end: number): void {
    switch (type) {
      case Backend.bindComplete:
        flight.bound?.()
        break
      case Backend.commandComplete: {
        const tag = this.#tags.read(bytes, start, end)
        this.transactions.completed(tag.command)
        this.#observer.completed(tag.command)
        flight.completed?.(tag)
        if (!flight.synced) this.#land(flight)
        break
      }
      case Backend.readyForQuery:
        this.transactions.ready(readTransactionStatus(bytes, start, end), flight.error)
        if (this.transactions.status === 'idle' && !flight.isPrelude) this.#observer.idle()
        this.#land(flight)
        break
      case Backend.rowDescription:
        flight.described?.(bytes, start, end)
        break
      case Backend.parameterDescription:
        flight.parameterTypes?.(readParameterDescription(bytes, start, end))
        break
      case Backend.emptyQuery:
      case Backend.portalSuspended:
        flight.completed?.(type === Backend.emptyQuery ? EMPTY_TAG : undefined)
        break
      case Backend.copyInResponse:
        checkCopyResponse(bytes, start, end)
        if (flight.copyInStarted === undefined) throw violation('an unexpected request for COPY data')
        flight.copyInStarted()
        break
      case Backend.copyOutResponse:
        checkCopyResponse(bytes, start, end)
        flight.copyOutStarted?.()
        break
      case Backend.copyBothResponse:
        checkCopyResponse(bytes, start, end)
        if (flight.copyBothStarted === undefined) throw violation('an unexpected replication stream')
        flight.copyBothStarted()
        break
      case Backend.copyData:
        flight.copyData?.(bytes, start, end)
    }
  }

  #error(error: SQLException, flight: (Flight & Replies) | undefined): void {
    if (flight === undefined || isFatal(error)) {
      this.teardown(error)
    } else if (flight.synced) {
      this.outbox.out.replies.fail()
      flight.fail(error)
      flight.failed?.()
    } else {
      // With no Sync in between, the server skips the one flight behind.
      for (const skipped of this.#flights.toArray()) skipped.commits = 'nothing'
      this.teardown(connectionFailure(`The connection could not be reset: ${error.message}`, { cause: error }))
    }
  }

  #land(flight: Flight): void {
    flight.wasAlone = this.clock.timesFirstFlight && this.#flights.size === 1
    flight.workMs = this.clock.lap()
    this.#flights.shift()
    this.resume()
    this.#canceller.landed(flight)
    flight.owner?.landed(flight)
  }

  #sayGoodbye(): void {
    this.outbox.out.empty(Frontend.terminate)
    this.outbox.flush()
    this.login.transport.end()
  }
}
