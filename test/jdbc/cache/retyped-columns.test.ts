import assert from 'node:assert/strict'
import { test } from 'node:test'
import { type Connection, Interval, SqlDate, SqlTime } from '../../../src/index.js'
import { rejectsWith, startRelay, useDatabase } from '../../support/index.js'

const db = useDatabase()
const INSERT = 'insert into t values (?)'
const NOON = new Date('2020-05-05T12:30:00.123Z')

const retype = (type: string) => db.sql(`truncate t; alter table t alter v type ${type} using null`)
const create = (type: string) => db.sql(`drop table if exists t; create table t (v ${type})`)

/** What a write leaves in the table, or the state that it fails with. */
async function outcomeOf(write: () => Promise<unknown>) {
  const state = await write().then(
    () => undefined,
    (error: unknown) => (error as any).sqlState,
  )
  const stored = (await db.sql('delete from t returning v::text')).flat()
  return state ?? stored
}

const writers: Record<string, (conn: Connection, value: unknown) => Promise<unknown>> = {
  query: (conn, value) => conn.query(INSERT, [value]),
  'a query that returns': (conn, value) => conn.query(`${INSERT} returning v`, [value]),
  'a transaction': (conn, value) => conn.transaction((tx) => tx.query(INSERT, [value])),
  'a batch': (conn, value) => conn.prepareStatement(INSERT).executeColumns([[null, value, value]]),
}

const CASES: [string, string, unknown][] = [
  ['float8', 'numeric', '1234567890123456'],
  ['float8', 'numeric', 0.1234567890123456],
  ['float8', 'int4', 1.5],
  ['float8', 'text', 0.00001],
  ['float4', 'float8', Math.PI],
  ['bool', 'text', 'yes'],
  ['bool', 'text', 1],
  ['bool', 'name', true],
  ['numeric', 'int4', 1.5],
  ['numeric', 'text', '1e3'],
  ['text', 'int4', 1.5],
  ['text', 'numeric', 0.1234567890123456],
  ['text', 'uuid', 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'],
  ['inet', 'text', '10.0.0.1'],
  ['int4', 'text', '007'],
  ['int4', 'int8', 2 ** 40],
  ['char(4)', 'text', 'a  '],
  ['jsonb', 'json', { b: 1, a: 2 }],
  ['jsonb', 'text', '{"b":1,  "a":2}'],
  ['timestamptz', 'date', NOON],
  ['timestamptz', 'time', NOON],
  ['timestamptz', 'timestamp', NOON],
  ['timestamptz', 'text', NOON],
  ['timestamp', 'timestamptz', NOON],
  ['timestamp', 'timestamptz', '2020-05-05 10:00+02'],
  ['date', 'timestamptz', SqlDate.from('2020-05-05')],
  ['date', 'text', 'May 5 2020'],
  ['timetz', 'time', SqlTime.from('10:00+02')],
  ['interval', 'time', Interval.from('2 days 01:00:00')],
  ['float8[]', 'int4[]', [1.5]],
  ['float8[]', 'numeric[]', [0.1234567890123456]],
]

for (const [how, write] of Object.entries(writers)) {
  test(`${how} stores what a new connection would after another has retyped the column`, async () => {
    await using conn = await db.connect({ timezone: 'America/Denver' })
    await using fresh = await db.connect({ timezone: 'America/Denver', maxStatements: 0 })
    for (const [from, to, value] of CASES) {
      await create(from)
      await outcomeOf(() => write(conn, value))
      await outcomeOf(() => write(conn, value))
      await retype(to)
      const expected = await outcomeOf(() => write(fresh, value))
      assert.deepEqual(await outcomeOf(() => write(conn, value)), expected, `${from} to ${to}: ${value}`)
    }
  })
}

const IN_TRANSACTION: [string, string, unknown, unknown][] = [
  ['float8', 'numeric', '1234567890123456', ['1234567890123456']],
  ['bool', 'text', 'yes', ['yes']],
  ['numeric', 'int4', 1.5, '22003'],
  ['inet', 'text', '10.0.0.1', ['10.0.0.1']],
]

test('the value is exact in the middle of a transaction too', async () => {
  for (const [from, to, value, expected] of IN_TRANSACTION) {
    await using conn = await db.connect()
    const write = () => conn.transaction((tx) => tx.query('select 1').then(() => tx.query(INSERT, [value])))
    await create(from)
    await write()
    await retype(to)
    assert.deepEqual(await outcomeOf(write), expected)
  }
})

test('a read compares by the type that the column has now, and leaves its transaction whole', async () => {
  await using conn = await db.connect()
  await create('float8')
  const count = (on: Connection) => on.query('select count(*)::int as n from t where v = ?', ['9007199254740993'])
  await count(conn)
  await retype('numeric')
  await db.sql('insert into t values (9007199254740992), (9007199254740993)')
  const { rows } = await conn.transaction((tx) => tx.query('select 1').then(() => count(tx)))
  assert.deepEqual(rows, [{ n: 1 }])
})

test('doubt about a type costs no round trip', async () => {
  await db.sql('drop table if exists t; create table t (a float8, b timestamptz, c jsonb, d numeric[])')
  await using relay = await startRelay(db)
  await using conn = await relay.connect()
  const values = [0.5, NOON, { a: 1 }, ['1.5']]
  const insert = 'insert into t values (?, ?, ?, ?)'
  for (const work of [
    () => Promise.all([1, 2, 3].map(() => conn.query(insert, values))),
    () => conn.query('select * from t where a = ? and b = ? and c = ? and d = ?', values),
    () => conn.prepareStatement(insert).executeColumns(values.map((value) => [value, value])),
  ]) {
    await work()
    assert.equal(await relay.roundTripsOf(work), 1)
  }
})

test('a Date that a retyped column would cut fails a transaction that cannot run it again', async () => {
  await using conn = await db.connect()
  await create('timestamptz')
  await conn.query(INSERT, [NOON])
  await retype('date')
  await rejectsWith(
    conn.transaction((tx) => tx.query('select 1').then(() => tx.query(INSERT, [NOON]))),
    '22023',
  )
})

test('a batch starts again if a later entry shows that the column has changed', async () => {
  await using conn = await db.connect()
  const write = () => conn.prepareStatement(INSERT).executeColumns([['2020-05-05', NOON]])
  await create('timestamp')
  await write()
  await retype('text')
  assert.deepEqual(await outcomeOf(write), ['2020-05-05', NOON.toISOString()])
})

test('a string is compared without its case once the column is citext', async () => {
  await db.sql('create extension if not exists citext')
  const comparisons: [string, unknown[]][] = [
    ['select 1 from t where v = ?', ['ADA']],
    ['select * from t where v = ?', ['ADA']],
    ['select flags v from t where t.v = ?', ['ADA']],
    ['select o.v from t, (select 1 as v) o where t.v = ?', ['ADA']],
    ['select 1 from t where v = any (?)', [['ADA']]],
    ['update t set v = v where v in (?, ?)', ['ADA', 'BOB']],
    ['update t set v = $1 where v = $1', ['ADA']],
    ['select from (select 1 as values, nullif(v, ?) as n from t) s where n is null', ['ADA']],
    ['with u as (update t set flags = array[true, v = ?, true] returning flags) select from u where flags[2]', ['ADA']],
  ]
  for (const [sql, values] of comparisons) {
    await using conn = await db.connect()
    await create('text, flags bool[]')
    await db.sql(`insert into t values ('Ada')`)
    const matches = async () => (await conn.query(sql, values)).rowCount
    for (let i = 0; i < 3; i++) assert.equal(await matches(), 0)
    await db.sql('alter table t alter v type citext')
    assert.equal(await matches(), 1, sql)
  }
})

test('a string that is only stored runs by the name of its statement', async () => {
  await create('text, w text')
  await using conn = await db.connect()
  for (const sql of ['insert into t values ($1, $2)', 'update t set v = $1, w = $2 where false']) {
    for (let i = 0; i < 4; i++) await conn.query(sql, ['a', 'b'])
    const runs = 'select (generic_plans + custom_plans)::int as n from pg_prepared_statements where statement = ?'
    assert.deepEqual((await conn.query(runs, [sql])).rows, [{ n: 3 }])
  }
})

test('a batch is not refused by the enum that its column used to have', async () => {
  await db.sql(`create type mood as enum ('ok')`)
  await using conn = await db.connect()
  const write = (values: string[]) => conn.prepareStatement(INSERT).executeColumns([values])
  await create('mood')
  await write(['ok', 'ok'])
  await retype('text')
  assert.deepEqual(await outcomeOf(() => write(['ok', 'other'])), ['ok', 'other'])
})

test('nor is a write, after another has passed through that enum', async () => {
  await db.sql(`create type size as enum ('small')`)
  await using conn = await db.connect()
  await create('size')
  for (let i = 0; i < 2; i++) await conn.query(INSERT, ['small'])
  await retype('text')
  const write = () => conn.transaction((tx) => tx.query(INSERT, ['small']).then(() => tx.query(INSERT, ['other'])))
  assert.deepEqual(await outcomeOf(write), ['small', 'other'])
})

test('a batch on a table that has gone fails at its first entry', async () => {
  await using conn = await db.connect()
  await create('float8')
  await conn.query(INSERT, [1.5])
  await db.sql('drop table t')
  await assert.rejects(conn.prepareStatement(INSERT).executeColumns([[1.5, 1e21]]), {
    sqlState: '42P01',
    failedIndex: 0,
  })
})

test('a write that has no name reads a column whose new type the driver has not met', async () => {
  await db.sql(`create type shade as enum ('dark')`)
  await using conn = await db.connect({ prepareThreshold: 5 })
  const write = () => conn.query(`${INSERT} returning v`, ['{dark}'])
  await create('text[]')
  for (let i = 0; i < 2; i++) await write()
  await retype('shade[]')
  const { rows, columns } = await write()
  assert.deepEqual([rows, columns[0].typeName], [[{ v: ['dark'] }], '_shade'])
})

test('a computed column does not keep the old type through a parameter', async () => {
  for (const [value, expected] of [
    [7, 7],
    [null, 1],
  ]) {
    await using conn = await db.connect()
    await create('int8')
    const read = async () => (await conn.query('select coalesce(?, max(v), 1) as v from t', [value])).rows
    for (let i = 0; i < 3; i++) assert.deepEqual(await read(), [{ v: BigInt(expected!) }])
    await retype('int4')
    assert.deepEqual(await read(), [{ v: expected }])
  }
})

test('a NULL in an array stays one on every run, although its text could not say so', async () => {
  await create('text[]')
  for (const maxStatements of [256, 0]) {
    await using conn = await db.connect({ maxStatements, options: '-c array_nulls=off' })
    for (let i = 0; i < 3; i++) {
      assert.deepEqual(await outcomeOf(() => conn.query(INSERT, [['a', null]])), ['{a,NULL}'])
      assert.deepEqual((await conn.query('select (?::text[])[2] as v', [['a', null]])).rows, [{ v: null }])
    }
  }
})

test('a lookup by a string column that it returns is not parsed again', async () => {
  await create('text')
  await using conn = await db.connect()
  const sql = 'select * from t where v = ?'
  await conn.query(sql, ['a'])
  const lines: string[] = []
  conn.setWireTrace({ write: (line: string) => lines.push(line) })
  await conn.query(sql, ['b'])
  assert.deepEqual(lines.join('').match(/(?<=> )\w+/g), ['Bind', 'Execute', 'Sync'])
})

test('an array that holds itself is refused, and the connection goes on', async () => {
  await create('int4[]')
  await using conn = await db.connect()
  for (let i = 0; i < 2; i++) await conn.query(INSERT, [[1]])
  const circle: unknown[] = []
  circle.push(circle)
  await assert.rejects(conn.query(INSERT, [circle]), { message: /Cannot bind parameter 1/ })
  assert.equal((await conn.query(INSERT, [[2]])).rowCount, 1)
})
