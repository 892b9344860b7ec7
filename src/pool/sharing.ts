import { performance, setImmediate, setTimeout } from '../api/real-timers.js'
import type { ParsedSql } from '../jdbc/sql/parsed-sql.js'
import { detached } from './detached.js'
import { HiddenEffects } from './hidden-effects.js'
import type { Member } from './member.js'
import type { Pipeline } from './pipeline.js'
import type { ReadObserver, SharedRead } from './shared-read.js'

const MAX_PIPELINED = 100
/** A connection has stalled when it is silent for this long, beyond what its latency and its reads account for. */
const STALL_MS = 2
/** Where the typical read takes longer, sharing would save little and delay much. */
const SLOW_READ_MS = 10
/** The weight of one read in the typical time. */
const SMOOTHING = 1 / 16
/** How long a run that nobody waits for may hold up its connection. Most end by themselves, and a cancel is costly. */
const ABANDONED_MS = 50
/** With `pipelining: 'all'` nothing watches for stalls, and nothing joins a query that has run for this long. */
const LONG_QUERY_MS = 20

/** What sharing needs of the pool. */
export interface SharingHost {
  /** Takes one off the member's load. */
  queryEnded(member: Member, now: number): void
  /** Waits for a member that nobody else uses. */
  acquireUnused(): Promise<Member>
  /** A connection has stalled, which may call for another. */
  stalled(): void
}

/** The connections that queries share. It keeps a read from waiting behind a stranger's, by running it elsewhere. */
export class Sharing implements ReadObserver {
  readonly hiddenEffects = new HiddenEffects()
  /** Stalled members with reads behind their head, which want `rescue`. */
  readonly stranded = new Set<Member>()
  readonly #members: Member[] = []
  /** The statements that have stalled a connection, and have not been quick since. */
  readonly #suspects = new WeakSet<ParsedSql>()
  readonly #host: SharingHost
  /** How long the server takes for a read. It is a moving average, which one slow read can raise only a little. */
  #typicalMs = 0
  #isWatching = false

  constructor(host: SharingHost) {
    this.#host = host
  }

  /** Whether some member is getting through its queries, and so will be free soon. */
  get isFlowing(): boolean {
    return this.#members.some(({ pipeline }) => !pipeline.isStalled)
  }

  /** A member that `isReserved` is joined by no read until it has had those of a rescue. */
  add(member: Member, isReserved: boolean): void {
    this.#members.push(member)
    member.pipeline.isStalled = isReserved
  }

  /** Does nothing if it is not here. */
  remove(member: Member): void {
    const members = this.#members
    const at = members.indexOf(member)
    if (at < 0) return
    members[at] = members[members.length - 1]
    members.pop()
    this.stranded.delete(member)
  }

  /** The least burdened member that takes one more query, and of those the one that has moved last. */
  best(now: number, isWatched: boolean): Member | undefined {
    // Holding back lets some connection run dry, which is what a rescue needs.
    if (this.stranded.size > 0 || this.#typicalMs > SLOW_READ_MS) return undefined
    let best: Member | undefined
    for (const member of this.#members) {
      const { session } = member.connection
      if (member.load >= MAX_PIPELINED || now >= member.expiresAt || session.isAltered || session.isOverdue) continue
      if (isWatched ? member.pipeline.isStalled : now - member.usedAt > LONG_QUERY_MS) continue
      if (best === undefined || (burdenOf(member) - burdenOf(best) || best.usedAt - member.usedAt) < 0) best = member
    }
    return best
  }

  /** Runs the read on a member whose load counts it already. */
  send(read: SharedRead, member: Member, now = performance.now()): void {
    if (read.isSettled) {
      this.#host.queryEnded(member, now)
      return
    }
    if (this.#suspects.has(read.parsed)) member.pipeline.suspect = read
    read.sendTo(member, now)
    this.#watch(member.pipeline)
  }

  /** Moves the reads of the first `stranded` member to this one, which was unused. */
  rescue(member: Member): void {
    const [from] = this.stranded
    const stuck = stuckOn(from)
    // One that is stuck a second time gets the head of a connection, and so never needs a third rescue.
    const reads = stuck.filter((read, i) => i === 0 || read.runs === 1)
    if (reads.length === stuck.length) this.stranded.delete(from)
    for (const read of reads) read.isMoving = true
    void detached(() => this.#move(reads, member, false))
  }

  ended(read: SharedRead, member: Member, sentAt: number): void {
    const { pipeline } = member
    const now = performance.now()
    if (pipeline.suspect === read) {
      pipeline.suspect = undefined
      if (!pipeline.isStalled) this.#suspects.delete(read.parsed)
    }
    const spentMs = Math.min(Math.max(pipeline.remove(read, sentAt, now), 0), this.#slackMs)
    this.#typicalMs += (spentMs - this.#typicalMs) * SMOOTHING
    if (this.stranded.size > 0) this.stranded.delete(member)
    if (pipeline.reads.size > 0) this.#watch(pipeline)
    this.#host.queryEnded(member, now)
  }

  abandoned({ place }: SharedRead): void {
    if (place !== undefined) this.#watch(place.pipeline)
  }

  takenDown(read: SharedRead, wasUndone: boolean): void {
    read.isMoving = true
    this.#host.acquireUnused().then(
      (member) => this.#move([read], member, wasUndone),
      () => read.stay(),
    )
  }

  /** How long a read may take before it counts as slow. */
  get #slackMs(): number {
    return STALL_MS + 4 * this.#typicalMs
  }

  #stallMs({ latencyMs }: Pipeline): number {
    return 2 * latencyMs + Math.min(this.#slackMs, 4 * SLOW_READ_MS)
  }

  /** Runs those of the reads again that are safe to run twice, or whose first run `wasUndone`. Never rejects. */
  async #move(reads: readonly SharedRead[], member: Member, wasUndone: boolean): Promise<void> {
    const { session } = member.connection
    const verdicts = new Map(reads.map(({ parsed }) => [parsed, true]))
    for (const sql of wasUndone ? [] : verdicts.keys()) {
      verdicts.set(sql, await this.hiddenEffects.areAbsent(sql, session))
    }
    member.pipeline.isStalled = false
    for (const read of reads) {
      if (session.failure === undefined && verdicts.get(read.parsed) === true) {
        member.load++
        this.send(read, member)
      } else {
        read.isPinned = session.failure === undefined
        read.stay()
      }
    }
    this.#watch(member.pipeline)
    this.#host.queryEnded(member, performance.now())
  }

  /** One timer serves all members. Timers run before sockets are read, so the look comes a little after it. */
  #watch(pipeline: Pipeline): void {
    if (this.#isWatching) return
    this.#isWatching = true
    setTimeout(setImmediate<[]>, this.#stallMs(pipeline) / 3, this.#look).unref()
  }

  readonly #look = (): void => {
    const now = performance.now()
    let hasNews = false
    this.#isWatching = false
    for (const member of this.#members) {
      const { pipeline } = member
      const head = pipeline.reads.first
      if (head === undefined) continue
      const stillMs = pipeline.stillFor(now)
      if (stillMs >= this.#stallMs(pipeline)) {
        hasNews ||= !pipeline.isStalled
        pipeline.isStalled = true
        this.#suspects.add(head.parsed)
      }
      // A read that is at the head of two connections needs only one of them.
      if (head.place?.pipeline.reads.first !== head) head.place = member
      const isSpare = head.isSettled || head.place !== member
      if (!pipeline.isStalled || isSpare) this.#watch(pipeline)
      if (!pipeline.isStalled) continue
      if (isSpare && stillMs >= ABANDONED_MS && member.connection.session.cancelRunning()) pipeline.cancels++
      if (stuckOn(member).length === 0) {
        hasNews = this.stranded.delete(member) || hasNews
      } else if (!this.stranded.has(member)) {
        this.stranded.add(member)
        hasNews = true
      }
    }
    if (hasNews) this.#host.stalled()
  }
}

/** A member with a read that is likely to stall it is the last choice. */
function burdenOf({ load, pipeline }: Member): number {
  return pipeline.suspect === undefined ? load : load + MAX_PIPELINED
}

/** The reads behind the member's head that have no better hope. A head whose cached statement was stale is last. */
function stuckOn(member: Member): SharedRead[] {
  const first = member.connection.session.isRetrying ? 0 : 1
  return member.pipeline.reads
    .toArray()
    .filter((read, i) => i >= first && read.place === member && !read.isSettled && !read.isMoving && !read.isPinned)
}
