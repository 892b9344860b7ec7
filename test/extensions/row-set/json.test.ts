import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { before, test } from 'node:test'
import fc from 'fast-check'
import { CachedRowSet, Range, SQLException, SqlDate, SqlTimestamp } from '../../../src/index.js'
import { throwsWith, useDatabase } from '../../support/index.js'

const db = useDatabase()

// Stands for the documents that users have stored. It is never to be edited or written again.
const VERSION_1 = readFileSync(new URL('version-1.json', import.meta.url), 'utf8')

const SAMPLES = {
  int8: '9007199254740993',
  numeric: '1234567890123456789012345678901234567890.10',
  float8: '-0',
  float4: '0.1',
  'float8[]': '{NaN,Infinity,0.30000000000000004}',
  text: 'a "b" \\ ?🐘',
  'char(3)': 'a',
  bytea: '\\x00ff',
  bool: 'f',
  date: '0044-03-15 BC',
  timestamp: 'infinity',
  timestamptz: '1850-01-01 00:00:00.000001+00',
  timetz: '24:00:00-03:30',
  interval: '-1 mons +2 days -00:00:00.5',
  json: '{"n": 1.10000000000000000001,  "n": 2}',
  jsonb: 'null',
  xml: '<?xml version="1.0"?><a/>',
  point: '(1.5,2)',
  'box[]': '{(1,1),(0,0);(2,2),(1,1)}',
  'bit(3)': '101',
  money: '1.50',
  'text[]': '[0:2]={NULL,"NULL",""}',
  tstzmultirange: '{[2020-01-01,2021-01-01)}',
  'mood[]': '{sad}',
  positive: '5',
  pair: '(,)',
  'pair[]': '{"(2020-01-02,sad)"}',
}
const columns = Object.keys(SAMPLES).map((type) => `"${type}"`)

before(async () => {
  await db.sql(`create type mood as enum ('sad'); create type pair as (day date, mood mood);
    create domain positive as int check (value > 0);
    create table sample (id int primary key, ${Object.keys(SAMPLES).map((type) => `"${type}" ${type}`)});
    insert into sample (id) values (2)`)
  await db.sql(`insert into sample values (1, ${columns.map((_, i) => `$${i + 1}`)})`, Object.values(SAMPLES))
})

for (const properties of [
  {},
  { int8: 'string', json: 'string', options: '-c timezone=America/New_York -c datestyle=German' },
]) {
  test(`every value survives JSON and being written back, read with ${JSON.stringify(properties)}`, async () => {
    await using reader = await db.connect(properties)
    const query = 'select * from sample order by id'
    const [live, witnessed] = [(await reader.query(query)).rows, await db.sql(query)]
    const original = new CachedRowSet()
    original.setCommand(query)
    await original.execute(reader)
    const rows = CachedRowSet.fromJSON(JSON.stringify(original))
    assert.deepEqual(await rows.toArray(), live)

    // Each row is deleted, which compares every column, and inserted again.
    for (const text of rows.toJSON().rows) {
      await rows.first()
      await rows.deleteRow()
      await rows.moveToInsertRow()
      for (const [i, value] of text.entries()) rows.updateString(i + 1, value)
      await rows.insertRow()
    }
    await using writer = await db.connect({ options: '-c timezone=Asia/Kolkata -c intervalstyle=sql_standard' })
    await rows.createCopy().acceptChanges(writer)
    assert.deepEqual(await db.sql(query), witnessed)
  })
}

test('a version 1 document opens, is written unchanged, and applies to another database', async () => {
  const rows = CachedRowSet.fromJSON(VERSION_1)
  assert.deepEqual(rows.toJSON(), JSON.parse(VERSION_1))
  const blank = { moods: null, place: null, stay: null }
  assert.deepEqual(await rows.toArray(), [
    {
      id: 9007199254740993n,
      title: 'Renamed',
      seen: SqlTimestamp.from('2024-02-29 23:00:00.000001Z'),
      moods: ['sad', null],
      place: { city: 'Köln', floor: 3 },
      stay: new Range(SqlDate.from('2024-01-01'), SqlDate.from('2024-01-05')),
      computed: 1,
    },
    { id: 3n, title: null, seen: SqlTimestamp.INFINITY, ...blank, computed: 3 },
    { id: 4n, title: null, seen: null, ...blank, moods: [], computed: null },
  ])

  await db.sql(`create type place as (city text, floor positive);
    create table visit (id int8 primary key, name varchar(20) default 'unnamed', seen timestamptz, moods mood[],
      place place, stay daterange);
    insert into visit values (9007199254740993, 'First', '2024-02-29 23:00:00.000001Z', '{sad,NULL}', '(Köln,3)', '[2024-01-01,2024-01-05)');
    insert into visit (id, name, seen) values (2, '', null), (3, null, 'infinity')`)
  await rows.acceptChanges(await db.connect())
  assert.deepEqual(await db.sql('select id, name from visit order by id'), [
    ['3', null],
    ['4', 'unnamed'],
    ['9007199254740993', 'Renamed'],
  ])
})

test('custom codecs are given again, and unknown members are ignored', async () => {
  const codecs = { mood: { decode: (text: string) => text.toUpperCase() } }
  const rows = CachedRowSet.fromJSON({ ...JSON.parse(VERSION_1), note: 'mine' }, { codecs })
  assert.deepEqual((await rows.createCopy().toArray())[0].moods, ['SAD', null])
  assert.equal(CachedRowSet.fromJSON(JSON.stringify(new CachedRowSet())).size(), 0)
})

function damaged(path: readonly (string | number)[], value: unknown): unknown {
  const document = JSON.parse(VERSION_1)
  path.slice(0, -1).reduce((part, step) => part[step], document)[path.at(-1)!] = value
  return document
}

test('a malformed document is refused with the path of the fault', () => {
  throwsWith(() => CachedRowSet.fromJSON(damaged(['version'], 2)), '0A000', /version 2/)
  for (const json of [VERSION_1.slice(0, 200), null, [], {}]) throwsWith(() => CachedRowSet.fromJSON(json), '22023')
  for (const [path, value, fault] of [
    [['version'], '1', '$.version'],
    [['rows', 1], ['2'], '$.rows[1]'],
    [['rows', 0, 0], 9, '$.rows[0][0]'],
    [['rows', 0, 1], 'a\0', '$.rows[0][1]'],
    [['columns', 0, 'type'], 5, '$.columns[0].type'],
    [['key'], [7], '$.key'],
    [['key'], [], '$.changes'],
    [['changes', 0, 'values'], { 7: '1' }, '$.changes[0].values'],
    [['changes', 1, 'row'], 1, '$.changes[1].row'],
    [['changes', 1, 'row'], 4, '$.changes[1].row'],
  ] as const) {
    const { message } = throwsWith(() => CachedRowSet.fromJSON(damaged(path, value)), '22023')
    assert.ok(message.includes(`${fault} must be`), message)
  }
})

test('whatever part of a document is replaced, reading it gives rows or a SQLException', async () => {
  const pathsIn = (part: unknown): string[][] =>
    typeof part === 'object' && part !== null
      ? Object.entries(part).flatMap(([step, inner]) => [[step], ...pathsIn(inner).map((rest) => [step, ...rest])])
      : []
  const values = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.constantFrom(20, 25, 16401, 16402, 16410, 'array', 'domain', 'range', 'multirange', 'composite'),
  )
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...pathsIn(JSON.parse(VERSION_1))), values, async (path, value) => {
      try {
        const rows = CachedRowSet.fromJSON(damaged(path, value))
        await rows.toArray()
        rows.getTableName()
      } catch (error) {
        if (!(error instanceof SQLException)) throw error
      }
    }),
    { seed: 1, numRuns: 1000 },
  )
})
