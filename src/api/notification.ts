import type { SQLException } from './errors/sql-exception.js'

/** A message sent with `NOTIFY` or `pg_notify`. */
export interface Notification {
  /** The channel it was sent on. */
  readonly channel: string
  /** Its text, empty if it has none. */
  readonly payload: string
  /** The process id of the backend that sent it. */
  readonly processId: number
}

/** Receives the notifications of a channel. */
export type NotificationListener = (notification: Notification) => unknown

/** One listener on one channel. */
export interface Subscription extends AsyncDisposable {
  /** The channel listened to. */
  readonly channel: string
  /** Stops this listener. Closing twice is harmless. */
  close(): Promise<void>
}

/** Options of a pool's `listen`. */
export interface ListenOptions {
  /**
   * Called once the channel is subscribed again after a loss. What was sent in between is gone, so this is the time to
   * read the state afresh. Without it, the process gets a warning.
   */
  readonly onMissed?: ((cause: SQLException) => unknown) | undefined
  /** Called when the connection is found to be lost, once for each gap. */
  readonly onLost?: ((cause: SQLException) => unknown) | undefined
}
