import { connect, type Server, type Socket } from 'node:net'
import { type Address, Endpoint } from './endpoint.js'
import { listen } from './listener.js'

export type Direction = 'toServer' | 'toClient'

/** How long a client must have been quiet before `roundTripsOf` takes it to be waiting for an answer. */
const QUIET_MS = 60

/** Starts a TCP relay in front of `target`, to put a bad network between the driver and a real server. */
export async function startRelay(target: Address): Promise<Relay> {
  const { listener, port } = await listen()
  return new Relay(listener, port, target)
}

/** One direction of a link. `null` in the queue is the end of the stream. */
interface Lane {
  readonly direction: Direction
  readonly to: Socket
  readonly queue: { due: number; data: Buffer | null }[]
  timer?: NodeJS.Timeout
}

interface Link {
  readonly toServer: Lane
  readonly toClient: Lane
  silent: boolean
  lastDelivery?: Direction
  lastHeardFromClient: number
}

export class Relay extends Endpoint {
  /** Where new links go. Change it to imitate an address that moves. */
  target: Address
  /** Links accepted so far, cancel requests included. */
  accepted = 0
  /** Flights from a client that began a link or followed an answer. `roundTripsOf` is the reliable way to count. */
  roundTrips = 0
  /** Bytes passed on so far. */
  readonly bytes = { toServer: 0, toClient: 0 }
  /** Sees each chunk before it is passed on, and may cut or silence the relay to keep it from arriving. */
  onData: ((data: Buffer, direction: Direction) => void) | undefined

  readonly #listener: Server
  readonly #links = new Set<Link>()
  readonly #cutAt = { toServer: Infinity, toClient: Infinity }
  #delayMs = 0
  #newLinks: 'pass' | 'silence' | 'refuse' = 'pass'
  #holdsAnswers = false

  constructor(listener: Server, port: number, target: Address) {
    super(port, target.database)
    this.target = target
    this.#listener = listener.on('connection', (client) => this.#accept(client))
  }

  get openLinks(): number {
    return this.#links.size
  }

  /** Delays data by this much in each direction. */
  delay(ms: number): void {
    this.#delayMs = ms
  }

  /** Drops every open link: with a FIN, or with an RST for 'reset'. New links still work. */
  cut(how: 'close' | 'reset' = 'close'): void {
    for (const link of this.#links) this.#drop(link, how)
  }

  /** Passes on exactly this many more bytes in one direction, then drops the link that carries the next. Acts once. */
  cutAfter(bytes: number, direction: Direction = 'toClient'): void {
    this.#cutAt[direction] = this.bytes[direction] + bytes
  }

  /** Makes open links, new links or both pass on nothing, not even a close, until `restore`. */
  silence(which: 'old' | 'new' | 'all' = 'all'): void {
    if (which !== 'old') this.#newLinks = 'silence'
    if (which !== 'new') for (const link of this.#links) link.silent = true
  }

  /** Resets each new link at once, until `restore`. */
  refuse(): void {
    this.#newLinks = 'refuse'
  }

  /** Ends every fault, and delivers what silent links held back. */
  restore(): void {
    this.#delayMs = 0
    this.#newLinks = 'pass'
    this.#cutAt.toServer = this.#cutAt.toClient = Infinity
    for (const link of this.#links) {
      link.silent = false
      this.#pump(link, link.toServer)
      this.#pump(link, link.toClient)
    }
  }

  /** Counts how often `work` waits for the server. Answers are held until the client is quiet, so a long flight is one. */
  async roundTripsOf(work: () => PromiseLike<unknown>): Promise<number> {
    const before = this.roundTrips
    this.#holdsAnswers = true
    try {
      await work()
      return this.roundTrips - before
    } finally {
      this.#holdsAnswers = false
    }
  }

  override async close(): Promise<void> {
    this.#listener.close()
    this.cut('reset')
    await super.close()
  }

  #accept(client: Socket): void {
    this.accepted++
    client.on('error', () => undefined)
    if (this.#newLinks === 'refuse') {
      client.resetAndDestroy()
      return
    }
    const server = connect({ host: this.target.host, port: this.target.port, noDelay: true, allowHalfOpen: true })
    server.on('error', () => undefined)
    const link: Link = {
      toServer: { direction: 'toServer', to: server, queue: [] },
      toClient: { direction: 'toClient', to: client, queue: [] },
      silent: this.#newLinks === 'silence',
      lastHeardFromClient: 0,
    }
    this.#links.add(link)
    this.#feed(link, link.toServer, client)
    this.#feed(link, link.toClient, server)
  }

  #feed(link: Link, lane: Lane, from: Socket): void {
    const enqueue = (data: Buffer | null): void => {
      const now = performance.now()
      if (lane.direction === 'toServer') link.lastHeardFromClient = now
      if (data) this.onData?.(data, lane.direction)
      lane.queue.push({ due: now + this.#delayMs, data })
      this.#pump(link, lane)
      if (lane.to.writableNeedDrain) from.pause()
    }
    lane.to.on('drain', () => from.resume())
    from.on('data', enqueue)
    from.once('end', () => enqueue(null))
    from.once('error', () => enqueue(null))
  }

  #pump(link: Link, lane: Lane): void {
    clearTimeout(lane.timer)
    while (lane.queue.length > 0 && !link.silent && this.#links.has(link)) {
      const { due, data } = lane.queue[0]
      const heldUntil = this.#holdsAnswers && lane.direction === 'toClient' ? link.lastHeardFromClient + QUIET_MS : 0
      const wait = Math.max(due, heldUntil) - performance.now()
      if (wait > 0) {
        // The immediate lets data that arrived during a stall of the event loop be read first.
        lane.timer = setTimeout(() => setImmediate(() => this.#pump(link, lane)), wait)
        return
      }
      lane.queue.shift()
      if (data) this.#deliver(link, lane, data)
      else this.#drop(link, 'close')
    }
  }

  #deliver(link: Link, { direction, to }: Lane, data: Buffer): void {
    if (direction === 'toServer' && link.lastDelivery !== 'toServer') this.roundTrips++
    link.lastDelivery = direction
    const allowed = data.subarray(0, this.#cutAt[direction] - this.bytes[direction])
    this.bytes[direction] += allowed.length
    to.write(allowed)
    if (allowed.length < data.length) {
      this.#cutAt[direction] = Infinity
      this.#drop(link, 'close')
    }
  }

  #drop(link: Link, how: 'close' | 'reset'): void {
    this.#links.delete(link)
    for (const { to, timer } of [link.toServer, link.toClient]) {
      clearTimeout(timer)
      if (to.destroyed) continue
      if (how === 'reset') to.resetAndDestroy()
      // Reading goes on, since closing with unread data would send an RST that can overtake the last bytes.
      else to.removeAllListeners('data').end().resume().unref()
    }
  }
}
