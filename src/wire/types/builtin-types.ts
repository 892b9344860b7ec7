import type { PgType } from './codec.js'
import { Oid } from './oid.js'

const OIDS = new Map<string, number>(Object.entries(Oid))
const PSEUDO = ['record', 'cstring', 'unknown', 'anyarray', 'void']
const SUBTYPES = new Map<string, number>([
  ['int4', Oid.int4],
  ['int8', Oid.int8],
  ['num', Oid.numeric],
  ['ts', Oid.timestamp],
  ['tstz', Oid.timestamptz],
  ['date', Oid.date],
])
const SQL_NAMES = new Map<string, number>([
  ['boolean', Oid.bool],
  ['smallint', Oid.int2],
  ['int', Oid.int4],
  ['integer', Oid.int4],
  ['bigint', Oid.int8],
  ['real', Oid.float4],
  ['float', Oid.float8],
  ['double precision', Oid.float8],
  ['decimal', Oid.numeric],
  ['char', Oid.bpchar],
  ['"char"', Oid.char],
  ['character', Oid.bpchar],
  ['character varying', Oid.varchar],
  ['bit varying', Oid.varbit],
  ['time without time zone', Oid.time],
  ['time with time zone', Oid.timetz],
  ['timestamp without time zone', Oid.timestamp],
  ['timestamp with time zone', Oid.timestamptz],
])

export const BUILTIN_TYPES: ReadonlyMap<number, PgType> = new Map(
  Array.from(OIDS, ([key, oid]) => [oid, describe(key, oid)]),
)

/** The OID of a built-in type as SQL spells it (`int4`, `INTEGER`, `varchar(20)[]`, `_text`), or 0. */
export function builtinOid(sqlName: string): number {
  const name = sqlName.toLowerCase().replace(/^pg_catalog\.|\([\d, ]*\)/g, '')
  const element = name.replace(/^_|\[\]$/, '').trim()
  const oid = SQL_NAMES.get(element) ?? OIDS.get(element) ?? 0
  return name.startsWith('_') || name.endsWith('[]') ? arrayOidOf(oid) : oid
}

/** The array of a built-in type, or 0. */
export function arrayOidOf(oid: number): number {
  return BUILTIN_TYPES.get(oid)?.arrayOid ?? 0
}

function describe(key: string, oid: number): PgType {
  const element = key.endsWith('Array') ? key.slice(0, -5) : undefined
  let kind: PgType['kind'] = PSEUDO.includes(key) ? 'pseudo' : 'base'
  let innerOid: number | undefined
  if (element) [kind, innerOid] = ['array', OIDS.get(element)]
  else if (key.endsWith('multirange')) [kind, innerOid] = ['multirange', OIDS.get(key.replace('multi', ''))]
  else if (key.endsWith('range')) [kind, innerOid] = ['range', SUBTYPES.get(key.slice(0, -5))]
  return {
    oid,
    name: element ? `_${element}` : key,
    schema: 'pg_catalog',
    kind,
    innerOid: innerOid ?? 0,
    arrayOid: OIDS.get(`${key}Array`) ?? 0,
    delimiter: (element ?? key) === 'box' ? ';' : ',',
    fields: [],
  }
}
