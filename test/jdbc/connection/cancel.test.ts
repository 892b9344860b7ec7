import assert from 'node:assert/strict'
import { getEventListeners } from 'node:events'
import { test } from 'node:test'
import { SQLTimeoutException } from '../../../src/index.js'
import { eventually, rejectsWith, startRelay, startScriptedServer, useDatabase } from '../../support/index.js'
import { ask, untilAsleep } from './ask.js'

const db = useDatabase()
const SLEEP = 'select pg_sleep(100)'

test('Statement.cancel stops that statement and not its neighbours', async () => {
  await using conn = await db.connect()
  const statement = conn.createStatement()
  await statement.cancel()
  const calls = Promise.all([
    ask(conn, 'select 1'),
    rejectsWith(statement.execute(SLEEP), '57014'),
    ask(conn, 'select 2'),
  ])
  await untilAsleep(db, conn)
  await conn.createStatement().cancel()
  await untilAsleep(db, conn)
  await statement.cancel()
  const [before, , after] = await calls
  assert.deepEqual([before, after, await statement.execute('select 3')], [1, 2, true])
})

test('every time limit gives a SQLTimeoutException and leaves the connection usable', async () => {
  await using conn = await db.connect()
  await using limited = await db.connect({ queryTimeout: '30ms' })
  const statement = conn.prepareStatement(SLEEP)
  statement.setQueryTimeout(0.03)
  const calls = [
    () => statement.execute(),
    () => conn.query(SLEEP, [], { timeoutMs: 30 }),
    () => conn.query(SLEEP, [], { signal: AbortSignal.timeout(30) }),
    () => limited.query(SLEEP),
    () => limited.stream(SLEEP).next(),
    () => limited.createStatement().execute(SLEEP),
  ]
  for (const call of calls) assert.ok((await rejectsWith(call(), '57014')) instanceof SQLTimeoutException)
  await conn.query('select 1')
  await limited.query('select pg_sleep(0.05)', [], { timeoutMs: 0 })
})

test('a signal stops a call before it is sent, while it waits, and while it runs', async () => {
  await using conn = await db.connect()
  await conn.query('create temp table t (id int)')
  await rejectsWith(conn.query('insert into t values (1)', [], { signal: AbortSignal.abort() }), '57014')

  const [running, waiting] = [new AbortController(), new AbortController()]
  const first = rejectsWith(conn.query(SLEEP, [], running), '57014')
  const second = rejectsWith(conn.prepareStatement('insert into t values (2)').execute(waiting), '57014')
  waiting.abort()
  await second
  await untilAsleep(db, conn)
  running.abort('enough')
  assert.equal((await first).cause, 'enough')

  const { signal } = new AbortController()
  assert.deepEqual((await conn.query('select * from t', [], { signal })).rows, [])
  assert.deepEqual(getEventListeners(signal, 'abort'), [])
})

test('a cancel that is delayed until its query has ended does not touch the next', async () => {
  await using relay = await startRelay(db)
  await using locker = await db.connect()
  await using conn = await relay.connect()
  await locker.query('select pg_advisory_lock(1)')
  const statement = conn.createStatement()
  const first = statement.execute('select pg_advisory_xact_lock(1)')
  await eventually(
    async () =>
      (await db.sql('select from pg_locks where not granted and pid = $1', [conn.getBackendPID()])).length > 0,
  )
  relay.silence('new')
  const cancelled = statement.cancel()
  const next = ask(conn, 'select 7, pg_sleep(0.2)')
  await eventually(() => relay.openLinks === 2)
  await locker.query('select pg_advisory_unlock(1)')
  assert.equal(await first, true)

  const [[state, query]] = await db.sql('select state, query from pg_stat_activity where pid = $1', [
    conn.getBackendPID(),
  ])
  assert.deepEqual([state, query], ['idle', 'select pg_advisory_xact_lock(1)'])
  relay.restore()
  await cancelled
  assert.equal(await next, 7)
})

for (const end of ['close', 'abort'] as const) {
  test(`${end} ends a call that would run for long, and frees the backend`, async () => {
    const conn = await db.connect()
    const pid = conn.getBackendPID()
    const calls = [rejectsWith(conn.query(SLEEP), '08003'), rejectsWith(conn.createStatement().execute(SLEEP), '08003')]
    await untilAsleep(db, conn)
    await Promise.all([conn[end](), conn[end](), ...calls])
    await eventually(async () => (await db.sql('select from pg_stat_activity where pid = $1', [pid])).length === 0)
  })
}

test('any number of calls share a signal through one listener, and its abort starts none of them', async () => {
  await using conn = await db.connect()
  await conn.query('create temp sequence started')
  const controller = new AbortController()
  const { signal } = controller
  const calls = [SLEEP, ...Array<string>(30).fill(`select nextval('started')`)].map((text) =>
    rejectsWith(conn.query(text, [], { signal }), '57014'),
  )
  assert.equal(getEventListeners(signal, 'abort').length, 1)
  await untilAsleep(db, conn)
  controller.abort()
  await Promise.all(calls)
  assert.deepEqual([getEventListeners(signal, 'abort'), await ask(conn, `select nextval('started')`)], [[], 1n])
})

test('a statement that ignores its cancellation costs the connection, and its outcome is unknown', async () => {
  await using server = await startScriptedServer((peer) => peer.login())
  const conn = await server.connect()
  const call = conn.createStatement().execute('delete from t', { signal: AbortSignal.timeout(1) })
  const error = await rejectsWith(call, '08006', /did not stop/)
  assert.deepEqual([error.outcomeUnknown, conn.isClosed()], [true, true])
})
