import assert from 'node:assert/strict'
import { after, before, describe, test } from 'node:test'
import fc from 'fast-check'
import pg from 'pg'
import { Client, type QueryConfig, types } from '../../../src/extensions/pg/index.js'
import { rejectsWith, useDatabase } from '../../support/index.js'

// Both drivers read and write zoneless values in the process's zone, which a test in UTC would not show.
process.env.TZ = 'America/St_Johns'
const db = useDatabase()

const LITERALS = {
  bool: ['t', 'f'],
  int2: ['-32768'],
  int4: ['2147483647'],
  int8: ['9223372036854775807', '-1'],
  oid: ['4294967295'],
  float4: ['0.1', 'NaN'],
  float8: ['1e300', '-Infinity', '-0'],
  numeric: ['1.50', 'NaN', '123456789012345678901234567890.1'],
  money: ['12.34'],
  text: ['', 'a "b" \\ {c}, 😀', 'NULL'],
  'char(3)': ['a'],
  bytea: ['', '\\x00ff'],
  uuid: ['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
  json: ['{"a": [1, null]}', 'null'],
  jsonb: ['{"n": 12345678901234567890}', '"s"'],
  date: ['2024-02-29', '0044-03-15 BC', 'infinity'],
  timestamp: ['2024-07-01 12:00:00.123456', '-infinity'],
  timestamptz: ['2024-01-01 12:00:00.5+05:45'],
  time: ['24:00'],
  timetz: ['01:02:03+04'],
  interval: ['1 year 2 mons -3 days 04:05:06.7'],
  point: ['(1.5,2)'],
  circle: ['<(1,2),3>'],
  inet: ['::1'],
  'bit(3)': ['101'],
  int4range: ['[1,5)'],
  mood: ['glad'],
  pair: ['(1,"a b")'],
  positive: ['7'],
}

const VALUES = [
  [null, undefined, true, 0, -1.5, 1e21, NaN, 2n ** 70n, '', `it's "\\"`],
  [new Date('2024-07-01T12:00:00.012Z'), new Date('2024-01-01T00:00:00Z'), new Date('+012345-01-01T00:00:00Z')],
  [[], [1, null, undefined], [['a,"b'], ['\\']], [Buffer.from('ab')], [new Date(0)], [{ a: '"' }], ['NULL']],
  [{}, { a: [1, { b: new Date(0) }] }, { toJSON: () => 'json' }, Buffer.from('bytes')],
  [new Uint8Array([9, 65, 66, 9]).subarray(1, 3), { toPostgres: () => [1, 2] }],
  [{ toPostgres: (prepare: (value: unknown) => unknown) => `(${prepare(['x'])})` }],
].flat()

for (const prepare of [false, true]) {
  describe(`beside node-postgres, with prepare ${prepare}`, () => {
    const ours = new Client({ connectionString: db.url, prepare })
    const theirs = new pg.Client(db.url)

    before(async () => {
      await Promise.all([ours.connect(), theirs.connect()])
      await ours.query(`
        drop schema public cascade; create schema public;
        create type mood as enum ('glad'); create type pair as (n int, s text);
        create domain positive as int check (value > 0);
        create table item (id int primary key, name varchar(9)); insert into item values (1, 'one')`)
    })
    after(() => Promise.all([ours.end(), theirs.end()]))

    /** Each runs it in a transaction of its own, and the results or errors must be alike. */
    async function compare(config: QueryConfig & { rowMode?: 'array' }) {
      const outcomes = []
      for (const client of [ours, theirs] as Pick<Client, 'query'>[]) {
        await client.query('begin')
        outcomes.push(await client.query(config).then(visibleOf, faultOf))
        await client.query('rollback')
      }
      assert.deepEqual(outcomes[0], outcomes[1])
      return outcomes[0]
    }

    test('reads every kind of type, alone and in arrays, alike', async () => {
      for (const [type, literals] of Object.entries(LITERALS)) {
        for (const literal of literals) {
          const text = `select $1::${type} as value, array[$1::${type}, null] as list, null::${type} as none`
          assert.equal((await compare({ text, values: [literal] })).rowCount, 1, type)
        }
      }
    })

    test('sends every kind of value alike', async () => {
      for (const value of VALUES) {
        assert.equal((await compare({ text: 'select $1::text as sent', values: [value] })).rowCount, 1)
      }
      await compare({ text: 'select $1::bytea, $2::int, $3::text', values: [Buffer.from([0, 255]), 1, null] })
    })

    test('sends generated dates, JSON and arrays alike', async () => {
      const values = fc.tuple(
        fc.date({ min: new Date('1940-01-01'), max: new Date('2200-01-01'), noInvalidDate: true }),
        fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 })),
        fc.array(fc.option(fc.string())),
      )
      const text = 'select $1::text::timestamp as a, $1::text::timestamptz as b, $2::json as c, $3::text[] as d'
      await fc.assert(
        fc.asyncProperty(values, async (values) => (await compare({ text, values })).rowCount === 1),
        { seed: 1, numRuns: 30 },
      )
    })

    test('gives the same commands, counts, fields and errors', async () => {
      for (const text of [
        '',
        '-- nothing',
        'select',
        'table item',
        'select * from item where false',
        'select 1 as a, 2 as b, 3 as a',
        'select n, n::text as s from generate_series(1, 100) n',
        'insert into item values (2), (3) returning id',
        'update item set name = null where false',
        'delete from item',
        'create table other (n int)',
        'create table other as table item',
        'create function next(int) returns int return $1 + 1',
        'show server_encoding',
        'declare c cursor for table item; fetch 1 from c; move 1 from c',
        `select '{"a": 1}'::jsonb ? 'a' as has, '{fn x}' as text`,
        'insert into item values (1)',
        'select * from missing',
      ]) {
        await compare({ text })
        await compare({ text, rowMode: 'array' })
      }
      await compare({ text: `select $1::jsonb ? $2 as has, $1::jsonb ?| array['b'] as any`, values: [{ a: 1 }, 'a'] })
      await compare({ text: 'select $1 as untyped, $2::int as n', values: [1, '2'] })
      await compare({ text: 'select $1::int', values: [1.5] })
      await compare({ text: 'select $1::int; select 2', values: [1] })
      await compare({ text: 'create table other as select $1::int as n', values: [1] })
    })
  })
}

function faultOf(error: unknown) {
  const { code, message } = error as NodeJS.ErrnoException
  return { code, message }
}

function visibleOf(result: any): any {
  if (Array.isArray(result)) return result.map(visibleOf)
  const { command, rowCount, oid, rows, fields } = result
  return { command, rowCount, oid, rows, fields: fields.map((field: object) => ({ ...field })) }
}

test("a query's parsers beat the client's, which beat those of the process", async (t) => {
  const { INT8, INT4 } = types.builtins
  const original = types.getTypeParser(INT8)
  t.after(() => types.setTypeParser(INT8, original))
  await using client = await new Client(db.url).connect()
  const text = 'select 1::int8 as big, 2 as small'

  pg.types.setTypeParser(pg.types.builtins.INT8, BigInt)
  assert.deepEqual((await client.query(text)).rows, [{ big: 1n, small: 2 }])
  client.setTypeParser(INT4, (text) => `int ${text}`)
  assert.deepEqual((await client.query(text)).rows, [{ big: 1n, small: 'int 2' }])
  const oids = { getTypeParser: (oid: number) => () => oid }
  assert.deepEqual((await client.query({ text, types: oids })).rows, [{ big: INT8, small: INT4 }])
  await using other = await new Client({ connectionString: db.url, types: oids }).connect()
  assert.deepEqual((await other.query(text)).rows, [{ big: INT8, small: INT4 }])
})

test('a Date from before standard time keeps its instant', async () => {
  await using client = await new Client(db.url).connect()
  for (const date of [new Date('1800-01-01T00:00:00Z'), new Date('-000043-03-15T12:00:00Z')]) {
    const { rows } = await client.query('select extract(epoch from $1::timestamptz)::float8 * 1000 as ms', [date])
    assert.deepEqual(rows, [{ ms: date.getTime() }])
  }
})

test('what cannot be sent or parsed fails its own query only', async () => {
  await using client = await new Client(db.url).connect()
  const loop: unknown[] = []
  loop.push(loop)
  for (const value of [new Date(NaN), Symbol('s'), () => 1, loop]) {
    await rejectsWith(client.query('select $1::text, $2::text', ['', value]), '22023', /parameter 2/)
  }
  await rejectsWith(client.query('select $1::json', [{ n: 1n }]), '22000', /BigInt/)
  for (const value of ['\0', '\ud800']) await rejectsWith(client.query('select $1::text', [value]), '22021')
  const failing = { getTypeParser: () => () => assert.fail('no parse') }
  await rejectsWith(client.query({ text: 'select 1 as n', types: failing }), '22000', /"n": no parse/)
  const [row] = (await client.query('select 1 as "__proto__"')).rows
  assert.deepEqual(Object.entries(row), [['__proto__', 1]])
})
