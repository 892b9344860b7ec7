import type { Connection } from '../api/connection.js'
import { rethrow } from '../jdbc/connection/caller-errors.js'
import { borrowChannel, traced } from '../jdbc/trace/channels.js'
import { originOf } from '../jdbc/trace/origin.js'
import type { Member } from './member.js'
import type { Pool } from './pool.js'

/** Borrows a handle. Its close returns the member to the pool. */
export function lend(pool: Pool, use: 'borrow' | 'work', signal: AbortSignal | undefined): Promise<Connection> {
  const site = pool.settings.leakDetectionThresholdMs > 0 ? new Error('The connection was borrowed here') : undefined
  const member = pool.acquire(use, signal && { signal })
  if (!(member instanceof Promise) && !borrowChannel.hasSubscribers) return Promise.resolve(handOut(pool, member, site))
  return traceBorrow(pool, member).then((granted) => handOut(pool, granted, site), rethrow)
}

export function traceBorrow({ dataSource }: Pool, member: Member | Promise<Member>): Promise<Member> {
  const granted = Promise.resolve(member)
  if (!borrowChannel.hasSubscribers) return granted
  return traced(
    borrowChannel,
    { dataSource },
    () => granted,
    ({ connection }) => originOf(connection.session).backend,
  )
}

function handOut(pool: Pool, member: Member, site: Error | undefined): Connection {
  pool.counters.borrows++
  if (site !== undefined && member.state !== 'gone') {
    member.leakTimer = setTimeout(warnOfLeak, pool.settings.leakDetectionThresholdMs, pool, member, site).unref()
  }
  return member.connection.lend()
}

function warnOfLeak(pool: Pool, { connection }: Member, site: Error): void {
  pool.counters.leaks++
  const held = `has been borrowed for ${pool.settings.leakDetectionThresholdMs} ms (leakDetectionThreshold)`
  process.emitWarning(
    `The connection to backend ${connection.session.channel.login.processId} ${held}, and may have leaked`,
    {
      code: 'PGDBC_CONNECTION_LEAK',
      detail: site.stack?.replace(/^Error: /, ''),
    },
  )
}
