import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import pg from 'pg'
import { BINARY_TYPES } from '../../../src/extensions/pg/binary-readers.js'
import { Client, type QueryConfig, types } from '../../../src/extensions/pg/index.js'
import { Reading } from '../../../src/extensions/pg/reading.js'
import { startRelay, useDatabase } from '../../support/index.js'

// Zoneless values are read in the process's zone. This one has half hours, and gaps in spring.
process.env.TZ = 'America/St_Johns'
const db = useDatabase()
const connect = (config = {}) => new Client({ connectionString: db.url, ...config }).connect()
const cachedOn = async (client: Client) =>
  (await client.query({ text: 'select statement from pg_prepared_statements', rowMode: 'array' })).rows
    .flat()
    .filter((text) => !String(text).includes('pg_'))

/** Runs the query on both drivers until ours has it cached, and says which columns travelled in binary at last. */
async function binaryColumns(t: test.TestContext, setUp: string, config: pg.QueryConfig) {
  await using ours = await connect()
  const theirs = new pg.Client(db.url)
  await theirs.connect()
  t.after(() => theirs.end())
  const finish = t.mock.method(Reading.prototype, 'finish')
  await Promise.all([ours.query(setUp), theirs.query(setUp)])
  const { rows, fields } = await theirs.query(config)
  for (let run = 0; run < 3; run++) {
    const result = await ours.query(config as QueryConfig)
    assert.deepEqual([result.rows, result.fields], [rows, fields.map((field) => ({ ...field }))])
  }
  const { columns } = finish.mock.calls.at(-1)!.this as Reading
  finish.mock.restore()
  return columns.filter(({ binary }) => binary).map(({ name }) => name)
}

const moments = fc
  .oneof(
    fc.bigInt(-(10n ** 16n), 10n ** 16n),
    fc.bigInt(-(10n ** 15n), 10n ** 15n).map((micros) => micros - (micros % 1000n)),
    fc.bigInt(-2n * 10n ** 17n, 10n ** 18n),
  )
  .map(String)
const FRACTIONS = Array.from({ length: 1000 }, (_, ms) => String(ms * 1000))
const EDGES = [
  'infinity',
  '-infinity',
  '0099-12-31 23:59',
  '0044-03-15 BC',
  '2024-03-10 02:30',
  '1999-12-31 23:59:59.999999',
]
const sample = <T>(arbitrary: fc.Arbitrary<T>) => fc.sample(arbitrary, { seed: 1, numRuns: 1500 })

test('dates and timestamps in binary are equal to those that node-postgres parses', async (t) => {
  const text = `select at, at at time zone 'UTC' as wall, at::date as day, array[at, null] as ats,
      array[at::timestamp] as walls, array[[at::date], [null::date]] as days
    from (select timestamptz '2000-01-01 00:00Z' + (n || ' us')::interval from unnest($1::text[]) n
      union all select unnest($2::text[])::timestamptz) as moments (at)`
  const values = [[...sample(moments), ...FRACTIONS], EDGES]
  for (const zone of ['UTC', 'Europe/Amsterdam']) {
    assert.equal((await binaryColumns(t, `set timezone = '${zone}'`, { text, values })).length, 6)
  }
})

test('so are numbers, bytes, uuids and arrays', async (t) => {
  const spelled = (number: number) => (Object.is(number, -0) ? '-0' : String(number))
  const values = [sample(fc.float().map(spelled)), sample(fc.double().map(spelled)), sample(fc.integer())]
  const numbers = `select a, b, c, (c % 9999)::int2 as d, c::oid as e, c > 0 as f, c::text::bytea as g,
      md5(c::text)::uuid as h, c::int8 * c as text
    from unnest($1::float4[], $2::float8[], $3::int[]) as number (a, b, c)`
  const columns = await binaryColumns(t, '', { text: numbers, values })
  assert.deepEqual(columns.join(''), 'abcdefgh')

  const strings = [...sample(fc.string({ unit: fc.constantFrom(...'a "\\{},é😀\n') })), 'NULL', 'null', '', null]
  const arrays = `select $1::text[] as a, $1::text[]::varchar[] as b, '{a,NULL}'::char(2)[] as c, '{}'::int4[] as d,
    '[0:1][-1:0]={{1,2},{NULL,4}}'::int2[] as e, '{-9223372036854775808,NULL}'::int8[] as f, '{t,NULL}'::bool[] as g,
    '{0.1,NaN}'::float4[] as h, '{-0,1e300}'::float8[] as i, '{4294967295}'::oid[] as j, array['\\x00'::bytea, ''] as k`
  assert.equal((await binaryColumns(t, '', { text: arrays, values: [strings] })).length, 11)
  assert.ok(BINARY_TYPES.size <= 31)
})

test("a type stays text where a setting changes node-postgres's value, or its parser is replaced", async (t) => {
  const text = `select 1 as n, 1 / 3::float8 as ratio, to_timestamp(0) as at`
  assert.deepEqual(await binaryColumns(t, '', { text }), ['n', 'ratio', 'at'])
  assert.deepEqual(await binaryColumns(t, `set datestyle = 'German'`, { text }), ['n', 'ratio'])
  await db.sql(`alter database ${db.database} set extra_float_digits = 0`)
  assert.deepEqual(await binaryColumns(t, '', { text }), ['n', 'at'])
  await db.sql(`alter database ${db.database} reset all`)

  await using client = await connect()
  const first = async (config = {}) => (await client.query({ text, ...config })).rows[0]
  for (let run = 0; run < 3; run++) await first()
  await client.query('set extra_float_digits = -13')
  assert.deepEqual([(await first()).ratio, (await first()).ratio], [0.33, 0.33])
  const original = types.getTypeParser(types.builtins.INT4)
  t.after(() => types.setTypeParser(types.builtins.INT4, original))
  types.setTypeParser(types.builtins.INT4, (text) => `<${text}>`)
  const raw = { getTypeParser: () => String }
  assert.deepEqual(
    (await Promise.all([first(), first({ types: raw })])).map(({ n }) => n),
    ['<1>', '1'],
  )
})

test('repeated and odd column names come out alike', async (t) => {
  const text = `select n as a, '{"b": 1}'::json as "__proto__", n::text as a, 1 as "2" from generate_series(1, 50) n`
  await binaryColumns(t, '', { text })
  await binaryColumns(t, '', { text, rowMode: 'array' } as pg.QueryConfig)
})

test('new SQL takes one round trip, is cached when it comes again, and keeps one reader', async (t) => {
  await using relay = await startRelay(db)
  await using client = await connect({ connectionString: relay.url })
  const finish = t.mock.method(Reading.prototype, 'finish')
  const tripsOf = async (text: string) => {
    const before = relay.roundTrips
    await client.query(text, [1])
    return relay.roundTrips - before
  }
  const text = 'select $1::int as n'
  assert.equal(await tripsOf(text), 1)
  assert.deepEqual([await tripsOf(text), await tripsOf(text), await tripsOf(text)], [1, 1, 1])
  assert.equal(new Set(finish.mock.calls.slice(2).map((call) => call.this)).size, 1)
  await tripsOf('select $1::int as once')
  assert.deepEqual(await cachedOn(client), [text])
})

test("another connection's change of a table never shows, in a transaction or among queries made at once", async () => {
  await db.sql('create table changing as select 1 as id')
  await using client = await connect()
  const read = () => client.query('select * from changing where id = $1', [1])
  const write = () => client.query('update changing set id = $1 returning *', [1])
  const named = () => client.query({ name: 'count', text: 'update changing set id = id' })
  const programs = [
    () => Promise.all([read(), client.query('select 1'), read()]),
    () => Promise.all([write(), named(), read()]),
    () => Promise.all([read(), named(), write()]),
    async () => [await client.query('begin').then(read), await write(), await client.query('commit')],
  ]
  for (const [i, program] of programs.entries()) {
    for (let run = 0; run < 3; run++)
      for (const query of [read, write, named, () => client.query('select 1')]) await query()
    await db.sql(`alter table changing add column added_${i} int`)
    assert.equal((await program())[0].fields.length, i + 2)
  }
})

test('a large result does not let a later one overtake it', async () => {
  await using client = await connect()
  const order: string[] = []
  const queries = [`select repeat('x', 1000) from generate_series(1, 20000)`, 'select 1', 'select 1 / 0']
  const note = (text: string) => () => order.push(text)
  await Promise.all(queries.map((text) => client.query(text).then(note(text), note(text))))
  assert.deepEqual(order, queries)
})

test('a statement that is parsed for each run is read in binary too, whichever table it finds', async () => {
  await db.sql('create schema first; create table hidden as select 1 as n, 2 as m')
  await using client = await connect({ options: '-c search_path=first,public' })
  const read = async () => (await client.query('select n, m from hidden')).rows
  for (let run = 0; run < 3; run++) assert.deepEqual(await read(), [{ n: 1, m: 2 }])
  await db.sql('create table first.hidden as select 3 as n, 4 as m')
  assert.deepEqual(await read(), [{ n: 3, m: 4 }])
  await db.sql(`alter table first.hidden alter n type numeric`)
  assert.deepEqual(await read(), [{ n: '3', m: 4 }])
})
