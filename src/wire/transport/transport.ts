import type { Bytes } from '../protocol/bytes.js'

/** Takes what happens on a transport. If a method throws, the transport closes with that error as the cause. */
export interface Receiver {
  /** The first `length` of `bytes` have arrived. They are valid only during the call. */
  data(bytes: Bytes, length: number): void
  /** `queuedBytes` is back at 0 after a write that left it above. */
  drained(): void
  /** Called once, never from inside a call on the transport. `cause` is missing after an orderly close or `destroy`. */
  closed(cause?: Error): void
}

/** A byte stream to a server, over TCP, a Unix socket or TLS. No method throws. */
export interface Transport {
  /** Sets the receiver. What happened while there was none reaches it in order, after this call has returned. */
  attach(receiver: Receiver): void
  /** Sends the chunk. False asks the caller to wait for `drained` before it sends much more. */
  write(chunk: Buffer): boolean
  /** At 0 the kernel has taken everything, and the memory of every chunk written may be reused. */
  readonly queuedBytes: number
  /** Stops reading, so that the server has to wait. */
  pause(): void
  resume(): void
  /** Lets the socket keep the process alive, as it does at first. */
  ref(): void
  unref(): void
  /** Sends what is queued and closes; gives up on a silent peer after a short deadline. */
  end(): void
  /** Closes at once. No more data is delivered. */
  destroy(): void
}
