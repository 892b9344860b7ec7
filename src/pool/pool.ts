import type { PoolStats } from '../api/data-source.js'
import { connectionDoesNotExist } from '../api/errors/sql-error.js'
import type { SQLException } from '../api/errors/sql-exception.js'
import { clearInterval, clearTimeout, performance, queueMicrotask, setInterval } from '../api/real-timers.js'
import type { ReleaseTrace } from '../api/tracing.js'
import { giveLikeSessions } from '../config/configuration.js'
import type { Settings } from '../config/settings.js'
import { releaseChannel } from '../jdbc/trace/channels.js'
import { naming, originOf } from '../jdbc/trace/origin.js'
import { Deadline } from '../wire/deadline.js'
import { IdleMembers } from './idle-members.js'
import { Member, type Use } from './member.js'
import { Opener } from './opener.js'
import type { PgPooledConnection } from './pg-pooled-connection.js'
import { copyOf, isTransient, poolClosedError, waitTimeoutError, warnOfRefusal } from './pool-errors.js'
import { Sharing } from './sharing.js'
import { type WaitLimits, WaitQueue, abortedWaitError } from './wait-queue.js'

/** How long queries wait for the pool to grow before they share the connections that it has. */
const GROWTH_PATIENCE_MS = 1000
const KEEP_ALIVE_CHECKS = 4
const OUTDATED = "The data source's properties were changed"

/** Decides who gets which connection, and when one is opened or closed. */
export class Pool {
  /** Counted by those who use the members. */
  readonly counters = { borrows: 0, queries: 0, leaks: 0 }
  settings: Settings
  /** What its trace events name as their source. */
  readonly dataSource: object
  /** Has the members whose state is `shared`. */
  readonly sharing: Sharing = new Sharing({
    queryEnded: (member, now) => this.#queryEnded(member, now),
    acquireUnused: async () => this.acquire('leading'),
    stalled: () => this.#dispatch(),
  })
  readonly #members = new Set<Member>()
  readonly #idle: IdleMembers
  /** Gone from the pool, but the server still counts them. */
  readonly #closing = new Set<Member>()
  readonly #waiters: WaitQueue
  readonly #opener: Opener
  readonly #timers: NodeJS.Timeout[] = []
  #refusals = 0
  #closed: Promise<void> | undefined
  #markClosed: (() => void) | undefined

  constructor(settings: Settings, dataSource: object, open: (signal: AbortSignal) => Promise<PgPooledConnection>) {
    this.settings = settings
    this.dataSource = dataSource
    this.#idle = new IdleMembers({
      settings: () => this.settings,
      passed: (member) => this.#shelve(member, member.provenAt),
      stalled: () => this.#suspectAll(),
    })
    this.#waiters = new WaitQueue(settings.connectionTimeoutMs, {
      timeoutError: (ms) => this.#timeoutError(ms),
      shortened: () => this.#dispatch(),
    })
    this.#opener = new Opener(open, {
      opened: (connection, isOutdated) => this.#admit(connection, isOutdated),
      failed: (error) => this.#loginFailed(error),
      changed: () => this.#dispatch(),
    })
    this.#startTimers()
    // Not at once: the data source is still being made, and its maker may yet set a log writer.
    queueMicrotask(() => this.#dispatch())
  }

  get isClosed(): boolean {
    return this.#closed !== undefined
  }

  stats(): PoolStats {
    const { opened, failures: connectFailures, underWay: opening } = this.#opener
    const { size: waiting, timeouts, waitedMs } = this.#waiters
    const total = this.#members.size
    const idle = [...this.#members].filter(isUnused).length
    const state = { total, idle, active: total - idle, waiting, opening }
    return { ...state, opened, closed: opened - total, connectFailures, ...this.counters, timeouts, waitedMs }
  }

  /** Takes up new settings. No call fails for it: a connection that no longer fits is closed once it is unused. */
  reconfigure(settings: Settings): void {
    const before = this.settings
    const isAlike = giveLikeSessions(before, settings)
    this.settings = settings
    if (this.#closed !== undefined) return
    for (const member of this.#members) {
      if (isAlike) member.limitLifetime(settings.maxLifetimeMs)
      else member.expire(OUTDATED)
    }
    this.#waiters.setLimit(settings.connectionTimeoutMs)
    this.#opener.reconfigured(isAlike)
    if (settings.propertyCycleMs !== before.propertyCycleMs || settings.keepAliveTimeMs !== before.keepAliveTimeMs) {
      this.#stopTimers()
      this.#startTimers()
    }
    // Not at once: the password that goes with a new user may be set next.
    queueMicrotask(() => this.#enforceLimits())
  }

  /** A member for this use, if nobody is ahead and one is free. */
  takeNow(use: Use, now?: number): Member | undefined {
    return this.#waiters.size === 0 && this.#closed === undefined ? this.#take(use, now) : undefined
  }

  /** A member for this use, at once or after a wait. Whoever asks has to use it, which is what gives it back. */
  acquire(use: Use, limits?: WaitLimits): Member | Promise<Member> {
    if (this.#closed !== undefined) return Promise.reject(this.#closedError())
    if (limits?.signal?.aborted) return Promise.reject(abortedWaitError(limits.signal))
    const member = this.takeNow(use)
    if (member !== undefined) return member
    const promise = this.#waiters.join(use, limits)
    this.#dispatch()
    return promise
  }

  /** Resolves once every socket is closed. After `timeoutMs`, unless that is 0, what is still in use is aborted. */
  close(timeoutMs: number): Promise<void> {
    if (this.#closed === undefined) {
      this.#closed = new Promise((resolve) => (this.#markClosed = resolve))
      this.#stopTimers()
      this.#waiters.rejectAll(this.#closedError, 'borrow')
      this.#dispatch()
    }
    if (timeoutMs === 0) return this.#closed
    const deadline = new Deadline(timeoutMs, () => this.#abortAll(timeoutMs))
    return this.#closed.then(() => deadline.stop())
  }

  #take(use: Use, now = performance.now()): Member | undefined {
    const member = this.#bestIdle(use, now)
    if (member === undefined) return use === 'shared' ? this.#share(now) : undefined
    this.#idle.remove(member)
    member.state = use === 'leading' ? 'shared' : use
    member.usedAt = now
    member.load = 1
    member.connection.session.keepProcessAlive(true)
    if (member.state === 'shared') this.sharing.add(member, use === 'leading')
    return member
  }

  #bestIdle(use: Use, now: number): Member | undefined {
    const lends = use === 'borrow' || use === 'work'
    for (let member; (member = this.#idle.best(now));) {
      if (this.#retireIfDue(member, now)) continue
      if (!lends || member.connection.readyToLend()) return member
      this.#idle.check(member)
    }
    return undefined
  }

  /** A member that takes one more query, provided that no unused one is to be had. */
  #share(now: number): Member | undefined {
    const opener = this.#opener
    const grows = opener.underWay > 0 ? opener.longestMs(now) < GROWTH_PATIENCE_MS : this.#room() > 0
    if (this.#idle.available > 0 || this.#isTooLarge || (grows && opener.lastFailure === undefined)) return undefined
    // Queries that share do not wait, so nothing else would find out that the server takes logins again.
    if (grows && isTransient(opener.lastFailure?.error)) opener.want(1)
    const best = this.sharing.best(now, this.settings.pipelining === 'reads')
    if (best !== undefined) best.load++
    return best
  }

  /** Serves whoever can be served, and sees to more connections for the rest. Every change ends in this. */
  #dispatch(): void {
    const waiters = this.#waiters
    const { stranded } = this.sharing
    // Stranded reads came before all who wait.
    for (let member; stranded.size > 0 && (member = this.#take('leading'));) this.sharing.rescue(member)
    for (let use, member; (use = waiters.nextUse) && (member = this.#take(use));) waiters.serveNext(member)
    if (this.#closed !== undefined && waiters.size === 0) {
      this.#windDown()
      return
    }
    const { minPoolSize, initialPoolSize } = this.settings
    const opener = this.#opener
    const demand = waiters.size + stranded.size
    const forWaiters = demand > 0 ? this.#idle.checkFor(demand) : 0
    const wanted = Math.max(forWaiters, minPoolSize - this.#members.size, initialPoolSize - opener.opened)
    if (wanted > 0) opener.want(Math.min(wanted, this.#room()))
    if (waiters.probes > 0 && !this.#expectsMember()) {
      waiters.rejectAll(() => this.#timeoutError(0), 'probe')
      this.#dispatch()
    }
  }

  /** Whether a member will be free soon, without any borrower or slow query having to finish. */
  #expectsMember(): boolean {
    return this.#idle.available + this.#opener.underWay + this.#closing.size > 0 || this.sharing.isFlowing
  }

  get #isTooLarge(): boolean {
    return this.#members.size > (this.settings.maxPoolSize || Infinity)
  }

  /** How many logins may be under way. */
  #room(): number {
    return (this.settings.maxPoolSize || Infinity) - this.#members.size - this.#closing.size
  }

  #admit(connection: PgPooledConnection, isOutdated: boolean): void {
    const member = new Member(connection, this.settings, (ended) => this.#queryEnded(ended))
    if (isOutdated) member.expire(OUTDATED)
    this.#members.add(member)
    connection.addConnectionEventListener({
      connectionClosed: () => this.#handleClosed(member),
      connectionErrorOccurred: () => {
        this.#remove(member)
        if (connection.resetRefusal === undefined) this.#suspectAll()
        else if (this.#refusals++ === 0) warnOfRefusal(this.settings, connection.resetRefusal)
      },
    })
    if (connection.session.failure !== undefined) {
      this.#remove(member)
      return
    }
    this.#returned(member, member.usedAt)
  }

  /** Waiting does not mend a wrong password, so callers wait only if the pool has a connection that will come back. */
  #loginFailed(error: unknown): void {
    if (this.#members.size > 0 || (isTransient(error) && this.#closed === undefined)) return
    if (!isTransient(error)) this.#waiters.rejectNext(error)
    if (this.#opener.underWay === 0) this.#waiters.rejectAll(() => copyOf(error))
  }

  #handleClosed(member: Member): void {
    const now = performance.now()
    if (releaseChannel.hasSubscribers) {
      releaseChannel.publish({
        ...originOf(member.connection.session),
        heldMs: now - member.usedAt,
      } satisfies ReleaseTrace)
    }
    clearTimeout(member.leakTimer)
    member.leakTimer = undefined
    member.usedAt = now
    this.#returned(member, now)
  }

  /** A member that lent a handle comes back through its listener instead. */
  #queryEnded(member: Member, now = performance.now()): void {
    if (member.state === 'gone') return
    member.usedAt = now
    if (--member.load === 0) {
      this.sharing.remove(member)
      member.connection.sharingEnded(member.state === 'stateful')
      this.#returned(member, now)
    } else if (this.#waiters.size > 0) {
      this.#dispatch()
    }
  }

  #returned(member: Member, now: number): void {
    const { connection } = member
    member.provenAt = now
    if (connection.session.isOverdue) {
      this.#retire(member, 'A cancelled statement could not be stopped')
    } else if (connection.awaitedReset !== undefined) {
      this.#idle.check(member)
      this.#dispatch()
    } else {
      this.#shelve(member, now)
    }
  }

  #shelve(member: Member, now: number): void {
    member.connection.session.keepProcessAlive(false)
    if (!member.connection.keepsRole()) {
      this.#retire(member, 'The server no longer suits targetServerType')
      this.#suspectAll()
      return
    }
    if (!this.#retireIfDue(member, now)) this.#idle.add(member)
    this.#dispatch()
  }

  /** What befell one connection has often befallen the others. */
  #suspectAll(): void {
    this.#idle.checkUnprovenSince(performance.now())
    this.#dispatch()
  }

  #enforceLimits(): void {
    const { maxIdleTimeMs, minPoolSize } = this.settings
    const now = performance.now()
    const unused = [...this.#members].filter(isUnused).sort((a, b) => a.usedAt - b.usedAt)
    for (const member of unused) {
      if (this.#retireIfDue(member, now)) continue
      if (maxIdleTimeMs > 0 && now - member.usedAt >= maxIdleTimeMs && this.#members.size > minPoolSize) {
        this.#retire(member, 'The connection reached maxIdleTime')
      }
    }
    this.#dispatch()
  }

  #retireIfDue(member: Member, now: number): boolean {
    if (now >= member.expiresAt) this.#retire(member, member.expiry)
    else if (this.#isTooLarge) this.#retire(member, 'The pool is larger than maxPoolSize')
    return member.state === 'gone'
  }

  #retire(member: Member, reason: string): void {
    this.#remove(member)
    void member.connection.retire(reason)
  }

  #remove(member: Member): void {
    if (!this.#members.delete(member)) return
    clearTimeout(member.leakTimer)
    this.#idle.remove(member)
    this.sharing.remove(member)
    member.state = 'gone'
    this.#closing.add(member)
    void member.connection.session.closed.then(() => {
      this.#closing.delete(member)
      this.#dispatch()
    })
  }

  #windDown(): void {
    this.#opener.stop()
    for (const member of this.#members) if (isUnused(member)) this.#retire(member, 'The pool was closed')
    if (this.#members.size + this.#closing.size + this.#opener.underWay === 0) this.#markClosed?.()
  }

  #abortAll(timeoutMs: number): void {
    this.#waiters.rejectAll(this.#closedError)
    const reason = `The pool was closed, and this connection was still in use after ${timeoutMs} ms`
    for (const member of this.#members) {
      if (isUnused(member)) continue
      this.#remove(member)
      void member.connection.abort(connectionDoesNotExist(naming(this.settings, reason)))
    }
    this.#dispatch()
  }

  #startTimers(): void {
    const { propertyCycleMs, keepAliveTimeMs } = this.settings
    const every = (ms: number, task: () => void): void => {
      if (ms > 0) this.#timers.push(setInterval(task, ms).unref())
    }
    every(propertyCycleMs, () => this.#enforceLimits())
    every(keepAliveTimeMs / KEEP_ALIVE_CHECKS, () => this.#idle.checkUnprovenSince(performance.now() - keepAliveTimeMs))
  }

  #stopTimers(): void {
    for (const timer of this.#timers.splice(0)) clearInterval(timer)
  }

  readonly #closedError = (): SQLException => poolClosedError(this.settings)

  #timeoutError(waitedMs: number): SQLException {
    return waitTimeoutError(this.settings, waitedMs, this.stats(), this.#opener.lastFailure)
  }
}

function isUnused({ state }: Member): boolean {
  return state === 'idle' || state === 'checking'
}
