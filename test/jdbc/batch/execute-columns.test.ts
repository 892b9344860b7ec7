import assert from 'node:assert/strict'
import { test } from 'node:test'
import type { ColumnInput } from '../../../src/index.js'
import { rejectsWith, useDatabase } from '../../support/index.js'
import { open, rowsOf } from '../result/open.js'

const db = useDatabase()

test('arrays and typed arrays bind row by row, with keys', async () => {
  await using conn = await db.connect()
  await conn.query('create temp table t (id serial, a int, b int8, c text, d jsonb)')
  const ps = conn.prepareStatement('insert into t (a, b, c, d) values (?, ?, ?, ?)', ['id'])
  const numbers = Int32Array.of(1, 2)
  const documents = [{ k: 1 }, [2]]
  const running = ps.executeColumns([numbers, BigInt64Array.of(2n ** 62n, -1n), [null, 'x'], documents])
  numbers.fill(0)
  Object.assign(documents[0], { k: 0 })
  assert.deepEqual(await running, [1, 1])
  assert.deepEqual(await ps.getGeneratedKeys().toArray(), [{ id: 1 }, { id: 2 }])
  assert.deepEqual(await rowsOf(conn, 'select a, b, c, d from t order by id'), [
    [1, 2n ** 62n, null, { k: 1 }],
    [2, -1n, 'x', [2]],
  ])
  assert.deepEqual(await ps.executeColumns([[], [], [], []]), [])
})

test('fetched columns bind again as the same values', async () => {
  await using conn = await db.connect()
  await conn.query(`create temp table t (a int2, b int8, c float4, d float8, e numeric, f timestamptz, g int[]);
    create temp table copied (like t);
    insert into t values (1, 9007199254740993, 0.1, '-0', 1.50, '2020-01-01 00:00:00.000001', '{1,NULL}'),
      (0, 0, 'NaN', 'Infinity', 'NaN', 'infinity', '{}');
    insert into t default values`)
  const { columns } = await (await open(conn, 'table t')).fetchColumns(10)
  await conn.prepareStatement('insert into copied values (?, ?, ?, ?, ?, ?, ?)').executeColumns(columns)
  assert.deepEqual(await rowsOf(conn, 'select copied::text from copied'), await rowsOf(conn, 'select t::text from t'))
})

test('bad columns are refused, and nothing is stored', async () => {
  await using conn = await db.connect()
  await conn.query('create temp table t (a int, b text)')
  const ps = conn.prepareStatement('insert into t values (?, ?)')
  for (const [columns, message] of [
    [[[1, 2], ['a']], /Column 2 has 1 values, but column 1 has 2/],
    [[[1]], /2 parameters, but 1 columns/],
    [[[1], 'a'], /as column 2/],
    [[[1], [undefined]], /no value at index 0/],
    [[[1], { values: ['a'], nulls: new Uint8Array(2) }], /marks for NULL/],
    [null, /array of columns/],
  ] as [ColumnInput[], RegExp][]) {
    await rejectsWith(ps.executeColumns(columns), '22023', message)
  }
  await assert.rejects(ps.executeColumns([Float64Array.of(1, 1.5), ['a', 'b']]), { sqlState: '22003', failedIndex: 1 })
  assert.deepEqual(await rowsOf(conn, 'table t'), [])
})

test('the parameters and the batch of the statement are left alone', async () => {
  await using conn = await db.connect()
  await conn.query('create temp table t (a int)')
  const ps = conn.prepareStatement('insert into t values (?)')
  ps.setInt(1, 9)
  ps.addBatch()
  await ps.executeColumns([[1]])
  await ps.executeBatch()
  await ps.executeUpdate()
  assert.deepEqual(await rowsOf(conn, 'table t'), [[1], [9], [9]])
})
