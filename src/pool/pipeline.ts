import { Fifo } from '../wire/queue/fifo.js'
import type { SharedRead } from './shared-read.js'

/** The latency that is assumed at most, until an answer has shown it. */
const LONGEST_GUESS_MS = 250

/** The reads that are out on one connection, and how it is getting on with them. */
export class Pipeline {
  /** The head, which the server is working on, comes first. */
  readonly reads = new Fifo<SharedRead>()
  /** While it is set, no read joins. */
  isStalled = false
  /** The latest of its reads whose SQL has lately stalled a connection. */
  suspect: SharedRead | undefined
  /** Counts cancel requests. One that is meant for the head can hit the read behind it. */
  cancels = 0
  /** The quickest answer so far, which stands for the network's round trip. */
  latencyMs: number
  #answeredAt = 0
  #stillSince: number | undefined

  constructor(loginMs: number) {
    // A login takes at least two round trips.
    this.latencyMs = Math.min(loginMs / 2, LONGEST_GUESS_MS)
  }

  /** Takes off a read that has ended, and gives the time that the server seems to have spent on it. */
  remove(read: SharedRead, sentAt: number, now: number): number {
    this.reads.remove(read)
    this.latencyMs = Math.min(this.latencyMs, now - sentAt)
    const spentMs = now - Math.max(this.#answeredAt, sentAt + this.latencyMs)
    this.#answeredAt = now
    this.#stillSince = undefined
    this.isStalled = false
    return spentMs
  }

  /**
   * For how long it has been seen not to move. It counts from the first time that this is asked, and not from the
   * sending, since a read leaves only when its caller gives the event loop a turn.
   */
  stillFor(now: number): number {
    return now - (this.#stillSince ??= now)
  }
}
