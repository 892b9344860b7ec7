import assert from 'node:assert/strict'
import { beforeEach, test } from 'node:test'
import { type Connection, SqlTimestamp } from '../../../src/index.js'
import { needsPgBouncer, rejectsWith, startPgBouncer, startRelay, useDatabase } from '../../support/index.js'
import { ask } from './ask.js'

const db = useDatabase()
const NAMED = 'select count(*)::int from pg_prepared_statements'

beforeEach(() =>
  db.sql(`drop schema if exists other cascade; drop table if exists t; create schema other;
    create table t (id int, v int); insert into t values (1, 5);
    create table other.t (id int, w text); insert into other.t values (1, 'other')`),
)

const readers: Record<string, (conn: Connection) => Promise<unknown[]>> = {
  query: async (conn) => (await conn.query('select * from t where id = ?', [1])).rows,
  PreparedStatement: async (conn) => (await conn.prepareStatement('select * from t').executeQuery()).toArray(),
  stream: async (conn) => {
    const rows = []
    for await (const row of conn.stream('select * from t where id = ?', [1])) rows.push(row)
    return rows
  },
}

const changes: [string, (conn: Connection) => Promise<unknown>, object][] = [
  ['an added column', () => db.sql('alter table t add x int default 2'), { id: 1, v: 5, x: 2 }],
  ['a retyped column', () => db.sql('alter table t alter v type int8'), { id: 1, v: 5n }],
  ['a renamed column', () => db.sql('alter table t rename v to u'), { id: 1, u: 5 }],
  ['DISCARD ALL', (conn) => conn.query('discard all'), { id: 1, v: 5 }],
  ['a hidden DEALLOCATE', (conn) => conn.query(`do $$ begin execute 'deallocate all'; end $$`), { id: 1, v: 5 }],
  ['a new search_path', (conn) => conn.query('set search_path = other'), { id: 1, w: 'other' }],
]

for (const [how, read] of Object.entries(readers)) {
  for (const [name, change, row] of changes) {
    test(`${how} survives ${name} in auto-commit and at the start of a transaction`, async () => {
      await using conn = await db.connect()
      await using second = await db.connect()
      await Promise.all([read(conn), read(second)])
      await change(conn)
      if (change.length > 0) await change(second)
      assert.deepEqual(await Promise.all([read(conn), read(conn), read(conn)]), [[row], [row], [row]])
      assert.deepEqual(await second.transaction(read), [row])
    })
  }

  test(`${how} fails at most once in the middle of a transaction, and then heals`, async () => {
    await using conn = await db.connect()
    await read(conn)
    await db.sql('alter table t add x int')
    const later = (tx: Connection) => tx.query('select 1').then(() => read(tx))
    await rejectsWith(conn.transaction(later), '0A000')
    assert.deepEqual(await conn.transaction(later), [{ id: 1, v: 5, x: null }])
  })
}

test('a stale statement is not retried behind a later call', async () => {
  await using conn = await db.connect()
  const bump = () => conn.query('update t set v = v + 1')
  await Promise.all([readers.query(conn), bump()])
  await db.sql('alter table t add x int')
  const [read] = await Promise.allSettled([readers.query(conn), bump()])
  assert.equal(read.status === 'rejected' && read.reason.sqlState, '0A000')
  assert.deepEqual(await readers.query(conn), [{ id: 1, v: 7, x: null }])
})

test('a column that widens under a cached insert stores the full value', async () => {
  await using conn = await db.connect()
  await db.sql('create table other.wide (f float4, d date)')
  const insert = (...values: unknown[]) => conn.query('insert into other.wide values (?, ?)', values)
  await insert(0.5, '2020-01-01')
  await db.sql('truncate other.wide; alter table other.wide alter f type float8, alter d type timestamptz')
  await insert(Math.PI, new Date('2020-01-01T10:20:30.456Z'))
  const { rows } = await conn.query('select * from other.wide')
  assert.deepEqual(rows, [{ f: Math.PI, d: new SqlTimestamp(Date.parse('2020-01-01T10:20:30.456Z')) }])
})

test('the server holds no more statements than maxStatements allows, and none for 0', async () => {
  for (const [maxStatements, most] of [
    [5, 6],
    [0, 0],
  ]) {
    await using conn = await db.connect({ maxStatements })
    for (let i = 0; i < 50; i++) assert.equal(await ask(conn, `select ${i % 20} + ?`, [1]), (i % 20) + 1)
    assert.ok((await ask(conn, NAMED)) <= most)
  }
})

test('cached work takes the fewest round trips', async () => {
  await using relay = await startRelay(db)
  await using conn = await relay.connect()
  const point = (on: Connection) => on.query('select * from t where id = ?', [1])
  const ps = conn.prepareStatement('insert into t values (?, 0)')
  const counts = {
    query: () => point(conn),
    pipeline: () => Promise.all(Array.from({ length: 50 }, () => point(conn))),
    prepared: () => conn.prepareStatement('select * from t').executeQuery(),
    transaction: () =>
      conn.transaction(async (tx) => {
        for (let i = 0; i < 3; i++) await point(tx)
      }),
    batch: () => {
      for (let i = 0; i < 1000; i++) {
        ps.setInt(1, 2)
        ps.addBatch()
      }
      return ps.executeBatch()
    },
  }
  const seen: Record<string, number> = {}
  for (const [name, work] of Object.entries(counts)) {
    await work()
    seen[name] = await relay.roundTripsOf(work)
  }
  assert.deepEqual(seen, { query: 1, pipeline: 1, prepared: 1, transaction: 4, batch: 1 })
})

test('20 clients share 2 backends behind PgBouncer, and every answer is right', needsPgBouncer, async () => {
  await using bouncer = await startPgBouncer(db)
  await Promise.all(
    Array.from({ length: 20 }, async (_, client) => {
      await using conn = await bouncer.connect({ maxStatements: 0 })
      for (let i = 0; i < 5; i++) {
        assert.deepEqual(await ask(conn, `select array[${client}, ?]`, [i]), [client, i])
        await conn.transaction((tx) => tx.query('insert into t values (?, ?)', [100 + client, i]))
        const seen = []
        const text = 'select v from t where id = ? order by v'
        for await (const { v } of conn.stream(text, [100 + client], { fetchSize: 2 }))
          seen.push(await ask(conn, 'select ?::int', [v]))
        assert.deepEqual(seen, [0, 1, 2, 3, 4].slice(0, i + 1))
      }
    }),
  )
})
