import assert from 'node:assert/strict'
import { finished } from 'node:stream/promises'
import { after, before, test } from 'node:test'
import { type Connection, DriverManager, Monitor, PoolingDataSource, SqlTimestamp } from '../../../src/index.js'
import { eventually, rejectsWith, type Server, startServer, throwsWith } from '../../support/index.js'

// The views cover the whole cluster, so this file has one of its own.
let server: Server
let conn: Connection
let monitor: Monitor

before(async () => {
  server = await startServer()
  await server.sql(`create table item (id int primary key, v int); insert into item values (1, 0);
    create role watcher login`)
  conn = await server.connect({ int8: 'string' })
  monitor = new Monitor(conn)
})
after(() => server.close())

const found = <T>(list: () => Promise<T[]>, matches: (entry: T) => boolean): Promise<T> =>
  eventually(async () => (await list()).find(matches) ?? assert.fail('not listed'))

const backendOf = (other: Connection, query?: string) =>
  found(
    () => monitor.getBackends(),
    (b) => b.pid === other.getBackendPID() && (!query || (b.query === query && b.waitEvent === 'PgSleep')),
  )

test('lists backends with their queries, and cancels only the query that was seen', async () => {
  await using other = await server.connect({ applicationName: 'sleeper' })
  const sleep = () => rejectsWith(other.query('select pg_sleep(100)'), '57014')
  const first = sleep()
  const seen = await backendOf(other, 'select pg_sleep(100)')
  assert.deepEqual(
    [seen.applicationName, seen.user, seen.state, seen.type, seen.clientAddress, seen.leaderPid],
    ['sleeper', 'postgres', 'active', 'client backend', '127.0.0.1', null],
  )
  assert.ok(seen.queryStart instanceof SqlTimestamp && typeof seen.querySeconds === 'number')
  assert.ok((await monitor.getBackends()).every(({ pid }) => pid !== conn.getBackendPID()))
  assert.equal(await monitor.cancel(seen), true)
  await first
  assert.equal(await monitor.cancel(seen.pid), false)

  const second = sleep()
  await backendOf(other, 'select pg_sleep(100)')
  assert.equal(await monitor.cancel(seen), false)
  assert.equal(await monitor.cancel(seen.pid), true)
  await second
})

test('terminates a backend, but neither a namesake nor itself', async () => {
  await using other = await server.connect()
  const seen = await backendOf(other)
  assert.equal(await monitor.terminate({ ...seen, backendStart: new SqlTimestamp(0) }), false)
  assert.equal(await monitor.terminate(conn.getBackendPID()), false)
  assert.equal(await monitor.terminate(seen), true)
  await eventually(async () => other.isClosed() && !(await monitor.terminate(seen.pid)))
})

test('refuses bad arguments and obeys a signal', async () => {
  for (const pid of [0, -1, 1.5, '1', null, {}]) await rejectsWith(monitor.terminate(pid as never), '22023')
  throwsWith(() => new Monitor(undefined as never), '22023')
  await assert.rejects(monitor.getLocks({ signal: AbortSignal.abort() }))
})

test('an ordinary role sees less and may not signal', async () => {
  await using plain = await DriverManager.getConnection(server.url, { user: 'watcher' })
  const limited = new Monitor(plain)
  const hidden = (await limited.getBackends()).find(({ pid }) => pid === conn.getBackendPID())!
  assert.deepEqual([hidden.query, hidden.state], [null, null])
  await rejectsWith(limited.terminate(hidden), '42501')
  await rejectsWith(limited.cancel(hidden), '42501')
  assert.equal((await limited.getSettings('work_mem')).length, 1)
})

test('answers are fresh inside a transaction', async () => {
  await conn.transaction(async (tx) => {
    const inside = new Monitor(tx)
    await inside.getBackends()
    await using later = await server.connect()
    assert.ok((await inside.getBackends()).some(({ pid }) => pid === later.getBackendPID()))
  })
})

test('says who blocks whom on a row, and lists locks', async () => {
  await using holder = await server.connect()
  await using waiter = await server.connect()
  await holder.setAutoCommit(false)
  await holder.query('select pg_advisory_xact_lock(-5000000000), pg_advisory_xact_lock(1, -2)')
  await holder.query('update item set v = 1')
  const waiting = waiter.query('update item set v = 2')
  const { waitSeconds, ...block } = await found(
    () => monitor.getBlocking(),
    () => true,
  )
  assert.ok(waitSeconds >= 0)
  assert.deepEqual(block, {
    blockedPid: waiter.getBackendPID(),
    blockedQuery: 'update item set v = 2',
    blockingPid: holder.getBackendPID(),
    blockingQuery: 'update item set v = 1',
    blockingState: 'idle in transaction',
    blockingPreparedTransaction: null,
    lockType: 'transactionid',
    mode: 'ShareLock',
    relation: 'item',
  })
  const locks = await monitor.getLocks()
  assert.deepEqual([locks[0].pid, locks[0].granted], [waiter.getBackendPID(), false])
  const held = locks.filter(({ pid }) => pid === holder.getBackendPID())
  assert.deepEqual(held.flatMap(({ advisoryKey }) => advisoryKey ?? []).sort(), ['-5000000000', '1,-2'])
  assert.equal(held.find(({ relation }) => relation === 'item')?.mode, 'RowExclusiveLock')
  await holder.rollback()
  await waiting
  assert.deepEqual(await monitor.getBlocking(), [])
})

test('names a prepared transaction that blocks', async () => {
  await server.sql(`begin; lock table item; prepare transaction 'forgotten'`)
  await using waiter = await server.connect()
  const waiting = waiter.query('select * from item')
  const block = await found(
    () => monitor.getBlocking(),
    () => true,
  )
  assert.deepEqual([block.blockingPid, block.blockingPreparedTransaction, block.relation], [null, 'forgotten', 'item'])
  const lock = (await monitor.getLocks()).find(({ relation, granted }) => granted && relation === 'item')
  assert.deepEqual([lock?.pid, lock?.preparedTransaction], [null, 'forgotten'])
  await server.sql(`rollback prepared 'forgotten'`)
  await waiting
})

test('follows a COPY', async () => {
  await using loader = await server.connect()
  await loader.query('create table loaded (n int)')
  const copy = loader.copyIn('copy loaded from stdin where n > 1')
  copy.write(`1\n${'2\n'.repeat(5000)}`)
  const progress = await found(
    () => monitor.getCopyProgress(),
    ({ rowsDone }) => rowsDone > 0,
  )
  assert.deepEqual(
    [progress.command, progress.relation, progress.rowsExcluded, progress.bytesTotal, progress.fraction],
    ['COPY FROM', 'loaded', 1, null, null],
  )
  assert.ok(progress.bytesDone > 0)
  await finished(copy.end())
  assert.deepEqual(await monitor.getCopyProgress(), [])
})

test('follows a vacuum', async () => {
  await server.sql('create table bloated as select generate_series(1, 100000) n; delete from bloated')
  await using worker = await server.connect({ options: '-c vacuum_cost_delay=100 -c vacuum_cost_limit=1' })
  const vacuum = rejectsWith(worker.query('vacuum bloated'), '57014')
  const progress = await found(
    () => monitor.getVacuumProgress(),
    ({ phase }) => phase === 'scanning heap',
  )
  assert.equal(progress.relation, 'bloated')
  assert.equal(progress.fraction, progress.blocksScanned / progress.blocksTotal)
  await monitor.cancel(progress.pid)
  await vacuum
})

test('follows an index build', async () => {
  await using writer = await server.connect()
  await using builder = await server.connect()
  await writer.setAutoCommit(false)
  await writer.query('update item set v = 3')
  const build = builder.query('create index concurrently item_v on item (v)')
  const progress = await found(
    () => monitor.getIndexProgress(),
    ({ waitingForPid }) => waitingForPid === writer.getBackendPID(),
  )
  assert.deepEqual(
    [progress.command, progress.relation, progress.index, progress.phase, progress.fraction],
    ['CREATE INDEX CONCURRENTLY', 'item', 'item_v', 'waiting for writers before build', 0],
  )
  await writer.commit()
  await build
})

test('gives counters and typed settings, through a pool too', async () => {
  await using pool = new PoolingDataSource({ url: server.url, options: '-c work_mem=8MB' })
  const pooled = new Monitor(pool)
  const activity = await found(
    () => pooled.getDatabaseActivity(),
    ({ database, commits }) => database === server.database && commits > 0,
  )
  assert.ok(activity.backends >= 2 && activity.cacheHitRatio! <= 1 && typeof activity.tempBytes === 'number')
  const [memory] = await pooled.getSettings('WORK_MEM')
  assert.deepEqual([memory.display, memory.value, memory.unit, memory.source], ['8MB', 8192, 'kB', 'client'])
  const all = new Map((await pooled.getSettings()).map(({ name, value }) => [name, value]))
  assert.deepEqual(
    ['fsync', 'cpu_tuple_cost', 'TimeZone', 'log_file_mode'].map((name) => all.get(name)),
    [false, 0.01, 'UTC', 0o600],
  )
  assert.ok(![...all.values()].some(Number.isNaN))
})

test('measures replication lag from both ends', async () => {
  await using standby = await server.startStandby()
  const onPrimary = new Monitor(await server.connect())
  const onStandby = new Monitor(await standby.connect())
  const status = async () => [(await onStandby.getStandbyStatus())!]
  assert.equal(await onPrimary.getStandbyStatus(), null)
  await server.sql('update item set v = 4')
  await standby.catchUpWith(server)

  await standby.sql('select pg_wal_replay_pause()')
  await eventually(async () => (await standby.sql('select pg_get_wal_replay_pause_state()'))[0][0] === 'paused')
  await server.sql('create table lagging as select generate_series(1, 1000)')
  const replica = await found(
    () => onPrimary.getReplicas(),
    ({ replayLagBytes, state }) => replayLagBytes! > 10_000 && state === 'streaming',
  )
  assert.equal(replica.syncState, 'async')
  const behind = await found(status, ({ replayLagBytes }) => replayLagBytes! > 10_000)
  assert.ok(behind.receiving && behind.replayPaused && behind.replayLagSeconds! > 0)

  await standby.sql('select pg_wal_replay_resume()')
  await found(status, ({ replayLagBytes, replayLagSeconds }) => replayLagBytes === 0 && replayLagSeconds === 0)
  assert.deepEqual(await onStandby.getReplicas(), [])
})
