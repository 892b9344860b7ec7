// A stored CachedRowSet, altered. It is refused, or else it can be read and stored again unchanged.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { CachedRowSet, DriverManager } from '../../src/index.js'
import type { Endpoint } from '../../test/support/endpoint.js'
import { damage, damaged } from '../support/damage.js'
import { attempt } from '../support/outcome.js'
import type { Generated, Target } from '../target.js'

const SCHEMA = `
  create type mood as enum ('sad');
  create type pair as (moods mood[], at timestamptz);
  create domain price as numeric;
  create table item (id int8 primary key, name text, pair pair, price price, doc jsonb, during datemultirange);
  insert into item select n, 'bolt', '({sad},2020-01-01)', 1.5, '{"k": 1}', '{[2020-01-01,)}' from generate_series(1, 2) n`
const WORDS = [
  'base',
  'array',
  'domain',
  'composite',
  'range',
  'multirange',
  'pseudo',
  'insert',
  'update',
  'delete',
  'record',
  'int4',
  'pg_catalog',
  '__proto__',
]

const place = fc.noBias(fc.nat(0xffff))
const edit = fc.oneof(
  fc.record({
    kind: fc.constant('set'),
    place,
    value: fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom(...WORDS), fc.nat(8)),
  }),
  // Another part under the same name makes a document that looks right, with types that contain themselves and the like.
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('copy'), place, from: place }) },
  fc.record({ kind: fc.constant('remove'), place }),
)
const cases = fc.record({
  edits: fc.array(edit, { maxLength: 4 }),
  damages: fc.oneof({ weight: 3, arbitrary: fc.constant([]) }, fc.array(damage, { maxLength: 2 })),
})

async function storedRowSet(db: Endpoint): Promise<string> {
  await db.sql(SCHEMA)
  await using conn = await DriverManager.getConnection(db.url)
  const rows = new CachedRowSet()
  await rows.populate(await conn.createStatement().executeQuery('select *, 1 as computed from item order by id'))
  await rows.next()
  rows.updateString('name', 'nut')
  await rows.updateRow()
  await rows.next()
  await rows.deleteRow()
  await rows.moveToInsertRow()
  rows.updateInt('id', 3)
  await rows.insertRow()
  return JSON.stringify(rows)
}

function placesIn(node: any): [holder: any, key: string][] {
  if (typeof node !== 'object' || node === null) return []
  return Object.keys(node).flatMap((key) => [[node, key] as [any, string], ...placesIn(node[key])])
}

function alter(document: unknown, change: Generated<typeof edit>): void {
  const places = placesIn(document)
  const [holder, key] = places[change.place % places.length]
  if (change.kind === 'remove') {
    if (Array.isArray(holder)) holder.splice(Number(key), 1)
    else Reflect.deleteProperty(holder, key)
  } else if (change.kind === 'set') {
    holder[key] = structuredClone(change.value)
  } else {
    const kin = places.filter(([, name]) => name === key || (key === 'inner' && name === 'oid'))
    const [source, name] = kin[change.from % kin.length]
    holder[key] = structuredClone(source[name])
  }
}

export default (async (db) => {
  const stored = await storedRowSet(db)
  return {
    cases,
    async check({ edits, damages }) {
      const document: unknown = JSON.parse(stored)
      for (const change of edits) alter(document, change)
      const text = damaged(Buffer.from(JSON.stringify(document)), damages).toString()
      const { value: rows, error } = attempt(() => CachedRowSet.fromJSON(text))
      if (text === stored) assert.equal(JSON.stringify(rows), stored)
      if (error) return assert.match(error.sqlState, /^(?:22023|0A000|54000)$/)

      const again = JSON.stringify(rows)
      const metaData = rows.getMetaData()
      while (await rows.next()) {
        for (let column = 1; column <= metaData.getColumnCount(); column++) {
          for (const getter of ['getObject', 'getString', 'getArray', 'getTimestamp'] as const)
            attempt(() => rows[getter](column))
          attempt(() => [
            metaData.getColumnType(column),
            metaData.getColumnTypeName(column),
            metaData.getPrecision(column),
          ])
        }
      }
      assert.equal(JSON.stringify(CachedRowSet.fromJSON(again)), again)
    },
  }
}) satisfies Target<Generated<typeof cases>>
