import type { SQLException, SQLWarning } from '../../api/errors/sql-exception.js'
import type { Bytes } from '../protocol/bytes.js'
import type { CommandTag } from '../protocol/command-tag.js'

/** Whoever waits for a flight. */
export interface FlightOwner {
  notice(warning: SQLWarning): void
  /** Called once, when the last reply is in or the connection is gone. `flight.error` says how it went. */
  landed(flight: Flight): void
}

/**
 * The replies that a flight may ask for. Bytes are valid only during the call. A method that throws closes the
 * connection, so one that merely fails the call uses `fail`.
 */
export interface Replies {
  /** The body of every reply but a DataRow, for a flight that passes them on as they are. */
  received?(type: number, bytes: Bytes, start: number, end: number): void
  bound?(): void
  parameterTypes?(oids: number[]): void
  /** A RowDescription's body. NoData is not passed on. */
  described?(bytes: Bytes, start: number, end: number): void
  /** Whole DataRows, not yet checked. */
  rows?(bytes: Bytes, start: number, end: number): void
  /** Whether to gather a large DataRow. One that is refused is skipped. */
  admits?(size: number): boolean
  /** One statement has ended; `tag` is undefined if it stopped at its row limit. */
  completed?(tag: CommandTag | undefined): void
  copyInStarted?(): void
  copyOutStarted?(): void
  copyBothStarted?(): void
  copyData?(bytes: Bytes, start: number, end: number): void
  /** The server reported an error, and the flight will land after the next Sync. */
  failed?(): void
}

/** The messages up to one Sync, or one simple query, and their replies. Subclasses add the `Replies` they want. */
export class Flight {
  /** The first thing that went wrong. */
  error: SQLException | undefined
  /** What may be stored without the client's knowing, if the connection is lost once this flight is sent. */
  commits: 'nothing' | 'statement' | 'transaction' = 'nothing'
  /** A flight without a Sync lands with its first `completed`, and any error in it closes the connection. */
  synced = true
  /** True while the server waits for the client, as in COPY, so that silence is no sign of trouble. */
  awaitsClient = false
  /** Whether it may change settings by which statements are cached, and which the server does not report. */
  unsettles = false
  /** Whether the next call may be written behind it. Its end is then not the end of that call's transaction. */
  isPrelude = false
  /** Set by the channel when it lands: how long the server worked on it. */
  workMs = 0
  /** Set by the channel when it lands: whether no other flight was out with it. */
  wasAlone = false
  /** Set by the channel: how many times it had flushed when this flight was written. */
  flushNumber = -1
  /** Set by the channel. */
  owner: FlightOwner | undefined

  get launched(): boolean {
    return this.flushNumber >= 0
  }

  fail(error: SQLException): void {
    this.error ??= error
  }
}
