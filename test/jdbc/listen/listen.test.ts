import assert from 'node:assert/strict'
import { test } from 'node:test'
import { type Connection, type Notification, PoolingDataSource } from '../../../src/index.js'
import { eventually, rejectsWith, useDatabase } from '../../support/index.js'

const db = useDatabase()

const notify = (channel: string, payload = '') => db.sql('select pg_notify($1, $2)', [channel, payload])
const channelsOf = async (conn: Connection) =>
  (await conn.query<[string]>('select * from pg_listening_channels() order by 1', [], { rowMode: 'array' })).rows.flat()

test('an idle connection hears its channel, whatever the name, in order', async () => {
  await using conn = await db.connect()
  await using sender = await db.connect()
  const channel = 'New "order"; ?é'
  const heard: Notification[] = []
  const subscription = await conn.listen(channel, (notification) => heard.push(notification))
  assert.equal(subscription.channel, channel)
  await notify(channel.toLowerCase())
  await sender.query(`select pg_notify(?, n || '🐘') from generate_series(1, 500) n`, [channel])
  await eventually(() => heard.length === 500)
  const processId = sender.getBackendPID()
  assert.deepEqual(
    heard,
    heard.map((_, i) => ({ channel, payload: `${i + 1}🐘`, processId })),
  )
})

test('the channel is left when its last listener closes', async () => {
  await using conn = await db.connect()
  let calls = 0
  const count = () => calls++
  const [first, second] = await Promise.all([conn.listen('shared', count), conn.listen('shared', count)])
  await conn.query('notify shared')
  await eventually(() => calls === 2)
  await Promise.all([first.close(), first.close()])
  await conn.query('notify shared')
  assert.deepEqual([await channelsOf(conn), calls], [['shared'], 3])
  await second[Symbol.asyncDispose]()
  assert.deepEqual(await channelsOf(conn), [])
})

test('a listener that throws or rejects becomes a warning, and another may use the connection', async (t) => {
  const warn = t.mock.method(process, 'emitWarning', () => undefined)
  await using conn = await db.connect()
  await conn.listen('risky', () => assert.fail('thrown'))
  await conn.listen('risky', () => Promise.reject(new Error('rejected')))
  await conn.listen('risky', () => {
    throw Object.create(null)
  })
  let answer: unknown
  await conn.listen('risky', async () => (answer = (await conn.query('select 1 as one')).rows))
  await notify('risky')
  await eventually(() => assert.deepEqual(answer, [{ one: 1 }]))
  assert.equal(warn.mock.callCount(), 3)
  assert.equal(warn.mock.calls[0].arguments[0], 'A listener on channel "risky" failed: thrown')
})

test('listening starts no transaction, and a rollback undoes neither it nor its end', async () => {
  await using conn = await db.connect()
  await conn.setAutoCommit(false)
  const heard: string[] = []
  const early = await conn.listen('early', ({ channel }) => heard.push(channel))
  await notify('early')
  await eventually(() => heard.length === 1)

  await conn.query('select 1')
  await conn.listen('late', ({ channel }) => heard.push(channel))
  await rejectsWith(conn.query('select 1 / 0'), '22012')
  await rejectsWith(conn.listen('refused', assert.fail as never), '25P02')
  await early.close()
  await conn.rollback()
  await notify('late')
  await eventually(() => assert.deepEqual(heard, ['early', 'late']))
  assert.deepEqual(await channelsOf(conn), ['late'])
})

test("a subscription made by a transaction's handle belongs to the connection", async () => {
  await using conn = await db.connect()
  let heard = false
  await conn.transaction((tx) => tx.listen('inner', () => (heard = true)))
  await notify('inner')
  await eventually(() => heard)
})

for (const resetOnRelease of ['full', 'transaction'] as const) {
  test(`a released handle's listeners end, with resetOnRelease ${resetOnRelease}`, async () => {
    await using pool = new PoolingDataSource({ url: db.url, maxPoolSize: 1, resetOnRelease })
    const first = await pool.getConnection()
    const pid = first.getBackendPID()
    const heard: string[] = []
    const stale = await first.listen('jobs', () => heard.push('first'))
    const leaving = await first.listen('other', () => undefined)
    await first.query('begin')
    await leaving.close()
    await first.close()
    await rejectsWith(first.listen('jobs', assert.fail as never), '08003')

    await using second = await pool.getConnection()
    assert.deepEqual([second.getBackendPID(), await channelsOf(second)], [pid, []])
    await second.listen('jobs', () => heard.push('second'))
    await stale.close()
    await notify('jobs')
    await eventually(() => assert.deepEqual(heard, ['second']))
  })
}

test('bad arguments are refused, and a lost connection lets its subscription close', async () => {
  await using conn = await db.connect()
  for (const channel of ['', 'a\0b', 'é'.repeat(32), 7])
    await rejectsWith(conn.listen(channel as string, Boolean), '22023')
  await rejectsWith(conn.listen('fine', undefined as never), '22023')
  const subscription = await conn.listen('x'.repeat(63), Boolean)
  await db.sql('select pg_terminate_backend($1)', [conn.getBackendPID()])
  await eventually(() => conn.isClosed())
  await subscription.close()
})
