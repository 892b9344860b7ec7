import assert from 'node:assert/strict'
import { test } from 'node:test'
import { ParameterMetaData, ResultSetMetaData, Statement, Types } from '../../../src/index.js'
import { rejectsWith, throwsWith, useDatabase } from '../../support/index.js'
import { rowsOf } from '../result/open.js'

const db = useDatabase()

async function connect() {
  const conn = await db.connect()
  await conn.query(`create temp table t (old int, "Id" int generated always as identity, v text not null default 'd');
    alter table t drop old`)
  return conn
}

for (const [how, keys, expected] of [
  ['flag', Statement.RETURN_GENERATED_KEYS, (Id: number) => ({ Id, v: 'a' })],
  ['name', ['Id'], (Id: number) => ({ Id })],
  ['index', [1], (Id: number) => ({ Id })],
] as const) {
  test(`keys by ${how}, from a statement, a prepared statement and its batch`, async () => {
    const conn = await connect()
    const statement = conn.createStatement()
    assert.equal(await statement.execute(`insert into t (v) values ('a')`, keys), false)
    assert.equal(statement.getUpdateCount(), 1)
    assert.deepEqual(await statement.getGeneratedKeys().toArray(), [expected(1)])

    const ps = conn.prepareStatement(`insert into t (v) select 'a' from generate_series(1, ?)`, keys)
    ps.setInt(1, 1)
    assert.equal(await ps.executeUpdate(), 1)
    assert.deepEqual(await ps.getGeneratedKeys().toArray(), [expected(2)])
    for (const rows of [2, 0, 1]) {
      ps.setInt(1, rows)
      ps.addBatch()
    }
    assert.deepEqual(await ps.executeBatch(), [2, 0, 1])
    assert.deepEqual(await ps.getGeneratedKeys().toArray(), [3, 4, 5].map(expected))
  })
}

test('the shape of the SQL does not mislead', async () => {
  const statement = (await connect()).createStatement()
  for (const [i, sql] of [
    `insert into t (v) values ('returning x')`,
    'insert into t default values;',
    'insert into t default values -- returning',
    'insert into t default values /* a */ ; -- b',
    `with w as (select 'a' as v) insert into t (v) select v from w`,
    'with w as (delete from t returning v) insert into t (v) select min(v) from w',
    'insert into t default values returning "Id"',
  ].entries()) {
    assert.equal(await statement.executeUpdate(sql, ['Id']), 1)
    assert.deepEqual(await statement.getGeneratedKeys().toArray(), [{ Id: i + 1 }])
  }
  assert.equal(await statement.executeUpdate('create temp table u ()', ['Id']), 0)
  assert.deepEqual(await statement.getGeneratedKeys().toArray(), [])
  assert.ok(await statement.execute('table t', [1]))
})

test('keys that the table lacks are refused before anything is stored', async () => {
  const conn = await connect()
  const insert = (keys: string[] | number[]) =>
    conn.createStatement().executeUpdate('insert into t default values', keys)
  await rejectsWith(insert(['missing']), '42703')
  await rejectsWith(insert(['v; drop table t']), '42703')
  await rejectsWith(insert([3]), '22023')
  await rejectsWith(insert([0]), '22023')
  assert.deepEqual(await rowsOf(conn, 'table t'), [])
})

test('a failed batch leaves no keys', async () => {
  const ps = (await connect()).prepareStatement('insert into t (v) values (?)', ['Id'])
  await ps.executeColumns([['a']])
  await rejectsWith(ps.executeColumns([['a', null]]), '23502')
  assert.deepEqual(await ps.getGeneratedKeys().toArray(), [])
})

test('parameters and columns are described without running the statement', async () => {
  const conn = await connect()
  const ps = conn.prepareStatement('update t set v = ? where "Id" = any(?) returning "Id", v, 1')
  const parameters = await ps.getParameterMetaData()
  assert.deepEqual(
    [1, 2].map((i) => [parameters.getParameterType(i), parameters.getParameterMode(i)]),
    [Types.VARCHAR, Types.ARRAY].map((type) => [type, ParameterMetaData.parameterModeIn]),
  )
  throwsWith(() => parameters.getParameterType(3), '22023')
  const columns = (await ps.getMetaData())!
  const facts = (i: number) => Promise.all([columns.getTableName(i), columns.isNullable(i), columns.isAutoIncrement(i)])
  assert.deepEqual(await Promise.all([1, 2, 3].map(facts)), [
    ['t', ResultSetMetaData.columnNoNulls, true],
    ['t', ResultSetMetaData.columnNoNulls, false],
    ['', ResultSetMetaData.columnNullableUnknown, false],
  ])
  assert.equal(await conn.prepareStatement('delete from t').getMetaData(), null)
})

test('entries that would return columns of different types are refused before any runs', async () => {
  const conn = await connect()
  const run = (returned: string) => {
    const ps = conn.prepareStatement(`insert into t default values returning ${returned} as x`)
    ps.setInt(1, 1)
    ps.addBatch()
    ps.setFloat(1, 1.5)
    ps.addBatch()
    return ps.executeBatch().then(() => ps.getGeneratedKeys().toArray())
  }
  // The second time its statements are cached.
  for (let i = 0; i < 2; i++) await rejectsWith(run('?'), '42804', /entry 1/)
  assert.deepEqual(await rowsOf(conn, 'table t'), [])
  assert.deepEqual(await run('?::float8'), [{ x: 1 }, { x: 1.5 }])
})
