import assert from 'node:assert/strict'
import { test } from 'node:test'
import { PoolingDataSource } from '../../src/index.js'
import { eventually, rejectsWith, startRelay, startServer, useDatabase } from '../support/index.js'

const db = useDatabase(`encoding 'LATIN1' locale 'C'`)

const notify = (channel: string, payload: string) => db.sql('select pg_notify($1, $2)', [channel, payload])
const backends = async (name: string) =>
  (
    await db.sql('select pid from pg_stat_activity where datname = current_database() and application_name = $1', [
      name,
    ])
  ).flat()

/** Subscribes, and gives a list of all that happens. */
async function follow(pool: PoolingDataSource, channel: string): Promise<string[]> {
  const events: string[] = []
  await pool.listen(channel, ({ payload }) => events.push(payload), {
    onLost: ({ sqlState }) => events.push(`lost ${sqlState}`),
    onMissed: ({ sqlState }) => events.push(`missed ${sqlState}`),
  })
  return events
}

test('subscriptions share one connection outside the pool, which goes with the last of them', async () => {
  await using pool = new PoolingDataSource({ url: db.url, maxPoolSize: 1, applicationName: 'sharing' })
  await using borrowed = await pool.getConnection()
  const heard: string[] = []
  const [a, b] = await Promise.all(['a', 'b'].map((name) => pool.listen(name, ({ channel }) => heard.push(channel))))
  await rejectsWith(pool.listen('🐘', Boolean), '22P05')
  assert.deepEqual([(await backends('sharing')).length, pool.getStats().total], [2, 1])
  await borrowed.query('notify a; notify b')
  await eventually(() => heard.length === 2)
  await a.close()
  await borrowed.query('notify a; notify b')
  await eventually(() => assert.deepEqual(heard, ['a', 'b', 'b']))
  await b.close()
  await eventually(async () => (await backends('sharing')).length === 1)

  const events = await follow(pool, 'a')
  await notify('a', 'again')
  await eventually(() => assert.deepEqual(events, ['again']))
})

test('a terminated backend is replaced, and every subscriber learns of the gap', async (t) => {
  const warn = t.mock.method(process, 'emitWarning', () => undefined)
  await using pool = new PoolingDataSource({ url: db.url, applicationName: 'replaced' })
  const events = await follow(pool, 'a')
  await pool.listen('unwary', Boolean)
  await pool.listen('clumsy', Boolean, { onMissed: () => assert.fail('oops') })
  await db.sql('select pg_terminate_backend($1)', await backends('replaced'))
  await eventually(() => events.length === 2)
  await notify('a', 'after')
  await eventually(() => assert.deepEqual(events, ['lost 57P01', 'missed 57P01', 'after']))
  assert.match(warn.mock.calls.map((call) => call.arguments[0]).join('\n'), /"unwary" may have been missed.*\n.*oops/)
})

test('it keeps trying through an outage, and reports the gap once', async () => {
  await using relay = await startRelay(db)
  await using pool = new PoolingDataSource(relay.url)
  const events = await follow(pool, 'a')
  relay.refuse()
  relay.cut()
  await eventually(() => events.length === 1)
  await rejectsWith(pool.listen('b', Boolean), '08001')
  await notify('a', 'unheard')
  relay.restore()
  await eventually(() => events.length === 2)
  await notify('a', 'after')
  await eventually(() => assert.deepEqual(events, ['lost 08006', 'missed 08006', 'after']))
})

test('a network that goes silent is noticed', async () => {
  await using relay = await startRelay(db)
  await using pool = new PoolingDataSource({ url: relay.url, keepAliveTime: 0.05, keepAliveTimeout: 1 })
  const events = await follow(pool, 'a')
  relay.silence('old')
  await eventually(() => events.includes('missed 08006'))
  await eventually(async () => (await notify('a', 'after'), events.includes('after')))
})

test('it waits for a standby to be promoted', async () => {
  await using primary = await startServer()
  await using standby = await primary.startStandby()
  await using relay = await startRelay(primary)
  await using pool = new PoolingDataSource(relay.url)
  const events = await follow(pool, 'a')
  relay.target = standby
  relay.cut()
  await eventually(() => standby.log.includes('LISTEN during recovery'))
  assert.deepEqual(events, ['lost 08006'])
  await standby.promote()
  await eventually(() => events.length === 2)
  await standby.sql(`notify a, 'promoted'`)
  await eventually(() => events[2] === 'promoted')
})

test('closing the pool ends its subscriptions, even in the middle of a login', async () => {
  await using relay = await startRelay(db)
  const pool = new PoolingDataSource({ url: relay.url, loginTimeout: 0 })
  const events = await follow(pool, 'a')
  relay.silence('new')
  relay.cut()
  await eventually(() => events.length === 1)
  const late = rejectsWith(pool.listen('b', Boolean), '08003')
  await eventually(() => relay.openLinks > 0)
  await pool.close()
  await late
  await rejectsWith(pool.listen('c', Boolean), '08003')
  assert.deepEqual(events, ['lost 08006'])
})

test('bad arguments open no connection', async () => {
  await using relay = await startRelay(db)
  await using pool = new PoolingDataSource(relay.url)
  await rejectsWith(pool.listen('', Boolean), '22023')
  await rejectsWith(pool.listen('a', Boolean, { onMissed: 1 as never }), '22023')
  assert.equal(relay.bytes.toServer, 0)
})
