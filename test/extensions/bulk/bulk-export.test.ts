import assert from 'node:assert/strict'
import { once } from 'node:events'
import type { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { finished } from 'node:stream/promises'
import { beforeEach, test } from 'node:test'
import { parse } from 'csv-parse/sync'
import { type BulkExportOptions, PoolingDataSource, bulkExport, bulkLoad, sql } from '../../../src/index.js'
import { eventually, rejectsWith, useDatabase } from '../../support/index.js'

const db = useDatabase()
const COUNT = 20_000
const table = 'item'

beforeEach(() =>
  db.sql(`drop schema public cascade; create schema public;
    create table item as select id, E'line\\n"' || repeat('x', 100) as name from generate_series(1, ${COUNT}) id`),
)

function assertEachOnce(ids: number[]): void {
  assert.equal(ids.toSorted((a, b) => a - b).join(), Array.from({ length: COUNT }, (_, i) => i + 1).join())
}

const inTransaction = async (): Promise<number> => {
  const busy =
    'select from pg_stat_activity where datname = current_database() and backend_type = $1 and xact_start is not null'
  return (await db.sql(busy, ['client backend'])).length - 1
}

for (const format of ['rows', 'csv'] as const) {
  test(`a parallel export of ${format} gives each row once while a writer moves them about`, async () => {
    await using pool = new PoolingDataSource(db.url)
    await using writer = await db.connect()
    const counts: number[] = []
    const stop = new AbortController()
    const writing = (async () => {
      for (let i = 0; i < 500 && !stop.signal.aborted; i++)
        await writer.query('update item set id = id where id % 200 = ?', [i % 200])
    })()
    const onProgress = async ({ exported }: { exported: number }): Promise<void> => {
      if (counts.push(exported) > 1) return
      assert.ok((await inTransaction()) >= 3)
      await writer.query(`delete from item where id > ${COUNT - 500}; insert into item values (0)`)
    }
    const stream = bulkExport(pool, { table, format, parallel: 3, onProgress })
    const rows = await (
      format === 'csv' ? text(stream).then((csv) => parse(csv, { columns: true })) : stream.toArray()
    ).finally(() => stop.abort())
    await writing
    assertEachOnce(rows.map(({ id }) => Number(id)))
    assert.deepEqual([counts.at(-1), stream.rowCount, pool.getStats().active], [COUNT, COUNT, 0])
  })

  test(`a reader of ${format} that quits, a signal and a failure midway free everything`, async () => {
    await using pool = new PoolingDataSource(db.url)
    const options: BulkExportOptions = { table, format, parallel: 2, header: false }
    for await (const item of bulkExport(pool, options)) if (item) break
    assert.equal(pool.getStats().active, 0)

    const controller = new AbortController()
    const unread: Readable = bulkExport(pool, { ...options, signal: controller.signal })
    await once(unread, 'readable')
    controller.abort()
    await rejectsWith(finished(unread), '57014')
    await rejectsWith(bulkExport(pool, { format, query: `select 1 / (id - ${COUNT}) from item` }).toArray(), '22012')
    assert.equal(pool.getStats().active, 0)
    await eventually(async () => (await inTransaction()) === 0)

    await using conn = await db.connect()
    await conn.transaction(async (tx) => {
      await tx.query('delete from item where id = 1')
      for await (const item of bulkExport(tx, { ...options, parallel: 1 })) if (item) break
    })
    assert.deepEqual(await db.sql('select min(id) from item'), [['2']])
  })
}

test('partitioned tables, views and empty tables export in parallel, and feed a load', async () => {
  await db.sql(`create table part (like item) partition by range (id);
    create table low partition of part for values from (0) to (100); create table high partition of part default;
    create view seen as table item; create materialized view kept as table item`)
  await using pool = new PoolingDataSource(db.url)
  assert.equal(await text(bulkExport(pool, { table: 'part', parallel: 2, format: 'csv' })), 'id,name\n')
  await bulkLoad(pool, { table: 'part', rows: bulkExport(pool, { table, parallel: 2 }) })
  for (const name of ['part', 'seen', 'kept']) {
    const rows = await bulkExport(pool, { table: name, columns: ['id'], parallel: 3 }).toArray()
    assertEachOnce(rows.map(({ id }) => id))
  }
})

test('a query exports with its parameters as rows, and in portable text as CSV', async () => {
  await using conn = await db.connect()
  assert.deepEqual(await bulkExport(conn, { query: sql`select id from item where id = ${7}` }).toArray(), [{ id: 7 }])
  await conn.query(`begin; set datestyle = 'SQL, DMY'; set extra_float_digits = -5`)
  const query = `select date '2024-02-01' as "a,b", 0.1::float8 + 0.2 as f, '' as e, null as n; -- end`
  assert.equal(
    await text(bulkExport(conn, { query, format: 'csv' })),
    '"a,b",f,e,n\n2024-02-01,0.30000000000000004,"",\n',
  )
  assert.equal(conn.getParameterStatus('DateStyle'), 'SQL, DMY')
})

test('escapeFormulas disarms text and names, and leaves numbers and nulls', async () => {
  await using conn = await db.connect()
  const cells = ['=1+1', '+1', '-1', '@a', '\tx', '\rx', '  =1', '=a=b']
  const query = `select t as "=t", -1.5 as n, interval '-1 day' as n, null::text as z, '' as e
    from unnest(array['${cells.join("','")}', 'a=b']) t`
  const csv = await text(bulkExport(conn, { query, format: 'csv', escapeFormulas: true }))
  assert.deepEqual(
    parse(csv).map(([first]) => first),
    ["'=t", ...cells.map((cell) => `'${cell}`), 'a=b'],
  )
  assert.ok(csv.endsWith('\na=b,-1.5,-1 days,,""\n'))
})

test('bad options are the error of the stream', async () => {
  await using conn = await db.connect()
  const wrong = [
    {},
    { table, query: 'select 1' },
    { table, format: 'xml' },
    { table, parallel: 2 },
    { table, escapeFormulas: true },
    { query: 'select 1', columns: ['a'] },
    { query: 'delete from item returning id', format: 'csv' },
  ]
  for (const options of wrong) await rejectsWith(bulkExport(conn, options as never).toArray(), '22023')
  await rejectsWith(bulkExport(conn, { query: sql`select ${1}`, format: 'csv' }).toArray(), '0A000')
  await rejectsWith(bulkExport(conn, { table: 'nothing' }).toArray(), '42P01')
})
