import assert from 'node:assert/strict'
import { test } from 'node:test'
import { ResultSet } from '../../../src/index.js'
import { needsPgBouncer, rejectsWith, startPgBouncer, startRelay, useDatabase } from '../../support/index.js'
import { FORWARD, INSENSITIVE, open, openCursors, rowsOf } from './open.js'

const db = useDatabase()
const series = (count: number) => `select g from generate_series(1, ${count}) g`
const numbers = async (rs: ResultSet) => (await rs.toArray<{ g: number }>()).map(({ g }) => g)

test('last() on a large result fetches one window', async () => {
  await using relay = await startRelay(db)
  const conn = await relay.connect()
  const rs = await open(conn, series(300_000), { fetchSize: 50 })
  const before = relay.bytes.toClient
  assert.ok(await rs.last())
  assert.deepEqual([rs.getRow(), rs.getInt(1), await rs.isLast()], [300_000, 300_000, true])
  assert.ok(await rs.absolute(-150_000))
  assert.equal(rs.getInt(1), 150_001)
  assert.ok(relay.bytes.toClient - before < 5000)
})

test('windows follow the direction of reading', async () => {
  await using relay = await startRelay(db)
  const rs = await open(await relay.connect(), series(100), { fetchSize: 10 })
  const back = async (rows: number) => {
    for (let i = 0; i < rows; i++) await rs.previous()
  }
  await rs.last()
  assert.equal(await relay.roundTripsOf(() => back(29)), 2)
  rs.setFetchDirection(ResultSet.FETCH_REVERSE)
  await rs.absolute(40)
  assert.equal(await relay.roundTripsOf(() => back(9)), 0)
  assert.equal(rs.getInt(1), 31)
})

test('a volatile query gives the same rows on the way back, also after its transaction has ended', async () => {
  await using conn = await db.connect()
  await conn.query('create temp sequence s; create temp table t as select generate_series(1, 9) as g')
  const rs = await open(conn, `select nextval('s')::int as g, 1 as g from t; -- nine`, { fetchSize: 2 })
  const first = await numbers(rs)
  await rs.beforeFirst()
  assert.deepEqual(await numbers(rs), first)
  assert.deepEqual(await rowsOf(conn, `select currval('s')::int`), [[9]])
  await rs.beforeFirst()
  assert.deepEqual(await numbers(rs), first)
})

test('a prepared query scrolls with its parameters, and its columns keep their origin', async () => {
  await using conn = await db.connect()
  await conn.query('create temp table result as select generate_series(1, 9) as g')
  const ps = conn.prepareStatement('select g from result where g > ? order by g desc', INSENSITIVE, 1007)
  ps.setFetchSize(2)
  for (const least of [3, 5]) {
    ps.setInt(1, least)
    const rs = await ps.executeQuery()
    await rs.last()
    assert.equal(rs.getInt(1), least + 1)
    assert.equal(await rs.getMetaData().getTableName(1), 'result')
  }
  assert.equal(await openCursors(conn), 1)
})

test('positions and fetch sizes beyond 32 bits are harmless', async () => {
  await using conn = await db.connect()
  const rs = await open(conn, series(5), { fetchSize: 2 })
  assert.equal(await rs.absolute(2 ** 40), false)
  assert.ok(rs.isAfterLast())
  await rejectsWith(rs.absolute(1.5), '22023')
  for (const type of [FORWARD, INSENSITIVE]) {
    assert.equal((await numbers(await open(conn, series(5), { type, fetchSize: 2 ** 40 }))).length, 5)
  }
})

test('moves that are not awaited happen in order', async () => {
  await using conn = await db.connect()
  const rs = await open(conn, series(9), { fetchSize: 2 })
  await Promise.all([rs.last(), rs.previous(), rs.relative(-4), rs.next()])
  assert.equal(rs.getInt(1), 5)
})

test('an error in a later window reaches the move, and leaves the connection clean', async () => {
  await using conn = await db.connect()
  const rs = await open(conn, 'select 1 / (7 - g) from generate_series(1, 9) g', { fetchSize: 2 })
  await rejectsWith(rs.last(), '22012')
  await rejectsWith(rs.absolute(4), '22012')
  assert.equal(await openCursors(conn), 0)
})

test('cancel() stops a move', async () => {
  await using conn = await db.connect()
  const rs = await open(conn, 'select pg_sleep(g / 3 * 60) from generate_series(1, 9) g', { fetchSize: 2 })
  await Promise.all([rejectsWith(rs.last(), '57014'), rs.getStatement()!.cancel()])
  assert.equal(await openCursors(conn), 0)
})

test('several results are open at once, with writes between their fetches', async () => {
  for (const autoCommit of [true, false]) {
    await using conn = await db.connect()
    await conn.query('create temp table log (n int)')
    await conn.setAutoCommit(autoCommit)
    const up = await open(conn, series(7), { type: FORWARD, fetchSize: 2 })
    const down = await open(conn, series(7), { fetchSize: 3 })
    await down.afterLast()
    while ((await up.next()) && (await down.previous())) {
      await conn.query('insert into log values (?)', [up.getInt(1) + down.getInt(1)])
    }
    assert.deepEqual(await rowsOf(conn, 'select n, count(*)::int from log group by n'), [[8, 7]])
    await down.close()
    assert.equal(await openCursors(conn), 0)
  }
})

for (const type of [FORWARD, INSENSITIVE]) {
  for (const fetchSize of [0, 2]) {
    test(`holdability decides what a commit closes: type ${type}, fetch size ${fetchSize}`, async () => {
      await using conn = await db.connect()
      await conn.query('create temp table t as select generate_series(1, 5) as g')
      await conn.setAutoCommit(false)
      const closing = await open(conn, series(5), { type, fetchSize })
      const held = await open(conn, series(5), { type, fetchSize, hold: true })
      const locking = await open(conn, 'select g from t for update', { type, fetchSize, hold: true })
      await conn.commit()
      assert.ok(closing.isClosed())
      await rejectsWith(closing.next(), '55000', /end of its transaction/)
      assert.deepEqual(await numbers(held), [1, 2, 3, 4, 5])
      assert.deepEqual(await numbers(locking), [1, 2, 3, 4, 5])
      await held.close()
      assert.equal(await openCursors(conn), 0)
    })
  }
}

test('a cursor that a rollback took away does not fail the next transaction', async () => {
  await using conn = await db.connect()
  await conn.setAutoCommit(false)
  const held = await open(conn, series(9), { fetchSize: 2, hold: true })
  await conn.rollback()
  const savepoint = await conn.setSavepoint()
  const inner = await open(conn, series(9), { fetchSize: 2 })
  await conn.rollback(savepoint)
  await rejectsWith(held.last(), '24000', /ended with its transaction/)
  await rejectsWith(inner.last(), '24000', /savepoint/)
  await conn.commit()
})

test('with maxStatements=0 no cursor outlives a transaction', async () => {
  await using conn = await db.connect({ maxStatements: 0 })
  const results = [await open(conn, series(9), { fetchSize: 2 })]
  await conn.setAutoCommit(false)
  results.push(await open(conn, series(9), { fetchSize: 2, hold: true }))
  await conn.commit()
  assert.equal(await openCursors(conn), 0)
  for (const rs of results) assert.ok((await rs.last()) && rs.getInt(1) === 9)
})

test('updatable cursors work behind a transaction pooler', needsPgBouncer, async () => {
  await db.sql('create table pooled (g int primary key, v int); insert into pooled select generate_series(1, 30)')
  await using bouncer = await startPgBouncer(db)
  const types = [FORWARD, INSENSITIVE, ResultSet.TYPE_SCROLL_SENSITIVE]
  await Promise.all(
    types.map(async (type, i) => {
      const conn = await bouncer.connect({ maxStatements: 0 })
      const rs = await open(conn, `select * from pooled where g % 3 = ${i}`, { type, fetchSize: 3, updatable: true })
      while (await rs.next()) {
        rs.updateInt('v', rs.getInt('g'))
        await rs.updateRow()
      }
    }),
  )
  assert.deepEqual(await db.sql('select count(*) from pooled where v = g'), [['30']])
})
