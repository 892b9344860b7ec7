import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import {
  ConnectionPoolDataSource,
  type PooledConnection,
  PoolingDataSource,
  SimpleDataSource,
} from '../../src/index.js'
import { eventually, rejectsWith, startRelay, throwsWith, useDatabase } from '../support/index.js'
import { catchWarnings, pidOf, value } from './pools.js'

const db = useDatabase()

/** Every event of the connection, as text. */
function record(pooled: PooledConnection): string[] {
  const events: string[] = []
  pooled.addConnectionEventListener({
    connectionClosed: (event) => events.push(`closed ${event.getSource() === pooled} ${event.getSQLException()}`),
    connectionErrorOccurred: (event) => events.push(`error ${event.getSQLException()?.sqlState}`),
  })
  pooled.addStatementEventListener({
    statementClosed: (event) => events.push(`statement closed ${event.getStatement().isClosed()}`),
    statementErrorOccurred: (event) => events.push(`statement error ${event.getSQLException()?.sqlState}`),
  })
  return events
}

describe('SimpleDataSource', () => {
  test('opens a connection for each call, as any user', async () => {
    const user = `simple_${process.pid}`
    await db.sql(`create role ${user} login`)
    const source = new SimpleDataSource(db.url)
    await using own = await source.getConnection()
    await using other = await source.getConnection(user, 'unused')
    assert.deepEqual(
      [await value(own, 'select user::text'), await value(other, 'select user::text')],
      ['postgres', user],
    )
  })

  test('a login ends at the timeout or the signal', async () => {
    await using relay = await startRelay(db)
    relay.silence()
    const source = new SimpleDataSource({ url: relay.url })
    const controller = new AbortController()
    const aborted = rejectsWith(source.getConnection({ signal: controller.signal }), '57014')
    controller.abort()
    await aborted
    source.setLoginTimeout(0.05)
    await rejectsWith(source.getConnection(), '08001', /loginTimeout/)
  })
})

test('every data source has a login timeout and a log writer', () => {
  for (const Source of [SimpleDataSource, ConnectionPoolDataSource, PoolingDataSource]) {
    const source = new Source(db.url)
    assert.deepEqual([source.getLoginTimeout(), source.getLogWriter()], [15, null])
    source.setLoginTimeout(3)
    source.setLogWriter(process.stderr)
    assert.deepEqual([source.getLoginTimeout(), source.getLogWriter()], [3, process.stderr])
    source.setLogWriter(null)
    throwsWith(() => source.setLoginTimeout(-1), '22023')
    throwsWith(() => source.setLogWriter('file.log' as never), '22023')
  }
})

describe('PooledConnection', () => {
  const source = new ConnectionPoolDataSource({ url: db.url, password: 'hunter2' })

  test('tells of closed handles and statements, and is reset in between', async () => {
    await using pooled = await source.getPooledConnection()
    const events = record(pooled)
    const first = await pooled.getConnection()
    await first.query(`set time zone 'Asia/Tokyo'`)
    await first.prepareStatement('select 1').close()
    first.prepareStatement('select 2')
    await first.createStatement().close()
    await Promise.all([first.close(), first.close()])
    assert.deepEqual(events, ['statement closed true', 'statement closed true', 'closed true null'])
    const second = await pooled.getConnection()
    assert.equal(second.getParameterStatus('TimeZone'), 'UTC')
    assert.doesNotMatch(inspect(pooled), /hunter2/)
  })

  test('closes an open handle before it lends the next, with no event', async () => {
    await using pooled = await source.getPooledConnection()
    const events = record(pooled)
    const first = await pooled.getConnection()
    await first.query('begin; create table revoked ()')
    const [second, third] = await Promise.all([pooled.getConnection(), pooled.getConnection()])
    assert.deepEqual([first, second, third].map((conn) => conn.isClosed()).sort(), [false, true, true])
    assert.equal(await value(second.isClosed() ? third : second, `select to_regclass('revoked')`), null)
    await pooled.close()
    assert.deepEqual([events, second.isClosed(), third.isClosed()], [[], true, true])
    await rejectsWith(pooled.getConnection(), '08003')
  })

  test('tells once of a lost connection, and not of an ordinary error', async () => {
    await using pooled = await source.getPooledConnection()
    const events = record(pooled)
    const conn = await pooled.getConnection()
    await rejectsWith(conn.prepareStatement('select 1 / 0').executeQuery(), '22012')
    assert.deepEqual(events, [])
    await rejectsWith(conn.query('select pg_terminate_backend(pg_backend_pid())'), '57P01')
    await conn.close()
    assert.deepEqual(events, ['statement error 57P01', 'error 57P01'])
    await rejectsWith(pooled.getConnection(), '08003')
  })

  test('a listener that throws or is removed does not affect the others', async () => {
    using warnings = catchWarnings('PGDBC_LISTENER_FAILED')
    await using pooled = await source.getPooledConnection()
    const faulty = {
      connectionClosed() {
        pooled.removeConnectionEventListener(faulty)
        throw new Error('mine')
      },
    }
    pooled.addConnectionEventListener(faulty)
    const events = record(pooled)
    for (let i = 0; i < 2; i++) await (await pooled.getConnection()).close()
    await eventually(() => warnings.seen.length > 0)
    assert.deepEqual([events.length, warnings.seen.length], [2, 1])
    throwsWith(() => pooled.addConnectionEventListener((() => 0) as never), '22023')
  })

  test('is enough to build a pool on', async () => {
    const free: PooledConnection[] = []
    const borrow = async () => {
      let pooled = free.pop()
      if (pooled === undefined) {
        pooled = await source.getPooledConnection()
        pooled.addConnectionEventListener({
          connectionClosed: (event) => free.push(event.getSource()),
          connectionErrorOccurred: (event) => free.splice(free.indexOf(event.getSource()) >>> 0, 1),
        })
      }
      return pooled.getConnection()
    }
    const use = async (): Promise<number> => {
      await using conn = await borrow()
      return await pidOf(conn)
    }
    const pid = await use()
    assert.equal(await use(), pid)
    await db.sql('select pg_terminate_backend($1)', [pid])
    await eventually(() => free.length === 0)
    assert.notEqual(await use(), pid)
    await free[0].close()
  })
})
