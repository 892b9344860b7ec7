import assert from 'node:assert/strict'
import { test } from 'node:test'
import type { Queryable } from '../../src/index.js'
import { eventually, startServer } from '../support/index.js'
import { TestPool, value } from './pools.js'

const portOf = (on: Queryable): Promise<number> => value<number>(on, 'select inet_server_port()')

test('pools follow a primary and its standby through a switchover and a crash', async (t) => {
  await using first = await startServer()
  await first.sql('create table note (n int)')
  await using second = await first.startStandby()
  const cluster = { url: `postgres://postgres@127.0.0.1:${second.port},127.0.0.1:${first.port}/postgres` }
  const write = 'insert into note values (1) returning inet_server_port()'
  await using writers = new TestPool(cluster, { targetServerType: 'primary', maxPoolSize: 3 })
  await using readers = new TestPool(
    { url: `${cluster.url}?target_session_attrs=prefer-standby` },
    { hostRecheckTime: 0 },
  )

  await t.test('each finds its kind of server', async () => {
    assert.deepEqual([await value(writers, write), await portOf(readers)], [first.port, second.port])
  })

  await t.test('load balancing spreads connections over both', async () => {
    await using spread = new TestPool(cluster, { loadBalanceHosts: true, maxPoolSize: 0 })
    const ports = new Set<number>()
    const held = []
    while (ports.size < 2 && held.length < 40) {
      held.push(await spread.getConnection())
      ports.add(await portOf(held[held.length - 1]))
    }
    await Promise.all(held.map((conn) => conn.close()))
    assert.deepEqual(ports, new Set([first.port, second.port]))
  })

  await t.test("a borrower's setReadOnly is no demotion", async () => {
    await using conn = await writers.getConnection()
    await conn.setReadOnly(true)
    await conn.close()
    assert.equal(await value(writers, write), first.port)
    assert.equal(writers.getStats().closed, 0)
  })

  await t.test('a demoted primary loses its connections, and writes resume on the new one', async () => {
    await writers.warm(3)
    await first.sql('alter system set default_transaction_read_only = on')
    await first.sql('select pg_reload_conf()')
    await second.catchUpWith(first)
    await second.promote()
    await eventually(async () => (await value(writers, write)) === second.port)
    await eventually(async () => (await writers.backendsOn(first)).length === 0)
    assert.deepEqual(await Promise.all([1, 2, 3].map(() => value(writers, write))), [
      second.port,
      second.port,
      second.port,
    ])
  })

  await t.test('a promoted standby loses the connections that wanted a standby, once', async () => {
    await eventually(async () => (await portOf(readers), readers.getStats().closed === 1))
    for (let i = 0; i < 3; i++) await portOf(readers)
    assert.equal(readers.getStats().opened, 2)
  })

  await t.test('after a crash, a write waits until some host takes writes again', async () => {
    await second.kill()
    await eventually(() => writers.getStats().total === 0)
    const waiting = value(writers, write)
    await eventually(() => writers.getStats().connectFailures > 0)
    await first.sql('alter system reset default_transaction_read_only')
    await first.sql('select pg_reload_conf()')
    assert.equal(await waiting, first.port)
  })
})
