import assert from 'node:assert/strict'
import { test } from 'node:test'
import { rejectsWith, useDatabase } from '../../support/index.js'
import { FORWARD, open } from './open.js'

const db = useDatabase()

const TYPED = `select * from (values
  (-1::int2, 1, 4294967295::oid, 9007199254740993, 0.1::float4, '-0'::float8, 'a', 1.50),
  (null, 2, null, null, 'NaN', '-Infinity', null, null)) v (a, b, c, d, e, f, g, h)`

test('columns are typed where the type allows, with NULL marked, in binary and in text', async () => {
  await using conn = await db.connect({ int8: 'string' })
  const script = conn.createStatement()
  await script.execute(`${TYPED}; select`)
  const second = Uint8Array.of(0, 1)
  for (const rs of [await open(conn, TYPED), script.getResultSet()!]) {
    assert.deepEqual(await rs.fetchColumns(2 ** 40), {
      rowCount: 2,
      columns: [
        { name: 'a', values: Int16Array.of(-1, 0), nulls: second },
        { name: 'b', values: Int32Array.of(1, 2), nulls: null },
        { name: 'c', values: Uint32Array.of(4294967295, 0), nulls: second },
        { name: 'd', values: BigInt64Array.of(9007199254740993n, 0n), nulls: second },
        { name: 'e', values: Float32Array.of(0.1, NaN), nulls: null },
        { name: 'f', values: Float64Array.of(-0, -Infinity), nulls: null },
        { name: 'g', values: ['a', null], nulls: second },
        { name: 'h', values: ['1.50', null], nulls: second },
      ],
    })
  }
})

test('it reads on from the current row, across pages, and ends with no rows', async () => {
  await using conn = await db.connect()
  const sql = 'select nullif(g, 3) as g from generate_series(1, 10000) g'
  const rs = await open(conn, sql, { type: FORWARD, fetchSize: 700 })
  await rs.next()
  const [{ values, nulls }] = (await rs.fetchColumns(9000)).columns
  assert.deepEqual(
    values,
    Int32Array.from({ length: 9000 }, (_, i) => (i === 1 ? 0 : i + 2)),
  )
  assert.deepEqual([nulls!.length, nulls!.indexOf(1), nulls!.lastIndexOf(1), rs.getInt(1)], [9000, 1, 1, 9001])
  assert.equal((await rs.fetchColumns(9000)).rowCount, 999)
  assert.deepEqual(await rs.fetchColumns(1), {
    rowCount: 0,
    columns: [{ name: 'g', values: new Int32Array(), nulls: null }],
  })
  await rejectsWith(rs.fetchColumns(0), '22023')
  await rs.close()
  await rejectsWith(rs.fetchColumns(1), '55000')
})

test('deleted rows are left out', async () => {
  await using conn = await db.connect()
  await conn.query('create temp table t (id int primary key); insert into t values (1), (2), (3)')
  const rs = await open(conn, 'select id from t order by id', { updatable: true })
  await rs.absolute(2)
  await rs.deleteRow()
  await rs.beforeFirst()
  assert.deepEqual((await rs.fetchColumns(2)).columns[0].values, Int32Array.of(1, 3))
  await rs.beforeFirst()
  const ids = []
  for await (const { id } of rs) ids.push(id)
  assert.deepEqual(ids, [1, 3])
})
