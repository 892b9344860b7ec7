import { Types } from '../api/types.js'
import type { PgType } from '../wire/types/codec.js'
import { Oid } from '../wire/types/oid.js'

/** The size of a type that has no limit. */
export const UNLIMITED = 2147483647

/** What a type modifier declares. `type-facts-sql.ts` reads it on the server, as `measure` does here. */
export type ModifierKind = 'characters' | 'bits' | 'numeric' | 'seconds' | 'interval'

/** How JDBC describes a type. */
export interface TypeFacts {
  readonly code: number
  readonly className: string
  /** Digits or characters, where no modifier is declared. */
  readonly size: number
  readonly scale?: number
  /** The longest text of a value, where that is not `size`. */
  readonly displaySize?: number
  readonly modifier?: ModifierKind
  readonly signed?: boolean
  /** Letter case plays no part in the type's values. */
  readonly caseless?: boolean
}

const NUMBER = { className: 'Number', signed: true, caseless: true }
const TEXT = { className: 'String', size: UNLIMITED }
const TIME = { scale: 6, modifier: 'seconds', caseless: true } as const
const NUMERIC_DISPLAY_SIZE = 1 + 131072 + 1 + 16383

/** The built-in types that differ from the rest, by oid. Of those that share a code, the closest match is first. */
export const BUILT_IN_FACTS: ReadonlyMap<number, TypeFacts> = new Map<number, TypeFacts>([
  [Oid.bool, { code: Types.BIT, className: 'Boolean', size: 1, caseless: true }],
  [Oid.bit, { ...TEXT, code: Types.BIT, modifier: 'bits', caseless: true }],
  [Oid.int2, { ...NUMBER, code: Types.SMALLINT, size: 5, displaySize: 6 }],
  [Oid.int4, { ...NUMBER, code: Types.INTEGER, size: 10, displaySize: 11 }],
  [Oid.int8, { ...NUMBER, code: Types.BIGINT, className: 'BigInt', size: 19, displaySize: 20 }],
  [Oid.oid, { ...NUMBER, code: Types.BIGINT, size: 10, signed: false }],
  [Oid.float4, { ...NUMBER, code: Types.REAL, size: 8, scale: 8, displaySize: 15 }],
  [Oid.float8, { ...NUMBER, code: Types.DOUBLE, size: 17, scale: 17, displaySize: 25 }],
  [Oid.money, { ...NUMBER, ...TEXT, code: Types.DOUBLE }],
  [
    Oid.numeric,
    { ...NUMBER, ...TEXT, code: Types.NUMERIC, size: 0, displaySize: NUMERIC_DISPLAY_SIZE, modifier: 'numeric' },
  ],
  [Oid.bpchar, { ...TEXT, code: Types.CHAR, modifier: 'characters' }],
  [Oid.char, { ...TEXT, code: Types.CHAR, size: 1 }],
  [Oid.varchar, { ...TEXT, code: Types.VARCHAR, modifier: 'characters' }],
  [Oid.text, { ...TEXT, code: Types.VARCHAR }],
  [Oid.name, { ...TEXT, code: Types.VARCHAR, size: 63 }],
  [Oid.bytea, { code: Types.BINARY, className: 'Buffer', size: UNLIMITED }],
  [Oid.date, { code: Types.DATE, className: 'SqlDate', size: 13, caseless: true }],
  [Oid.time, { ...TIME, code: Types.TIME, className: 'SqlTime', size: 15 }],
  [Oid.timetz, { ...TIME, code: Types.TIME, className: 'SqlTime', size: 21 }],
  [Oid.timestamp, { ...TIME, code: Types.TIMESTAMP, className: 'SqlTimestamp', size: 29 }],
  [Oid.timestamptz, { ...TIME, code: Types.TIMESTAMP, className: 'SqlTimestamp', size: 35 }],
  [Oid.interval, { ...TIME, code: Types.OTHER, className: 'Interval', size: 49, modifier: 'interval' }],
  [Oid.varbit, { ...TEXT, code: Types.OTHER, modifier: 'bits', caseless: true }],
  [Oid.uuid, { ...TEXT, code: Types.OTHER, displaySize: 36, caseless: true }],
  [Oid.json, { code: Types.OTHER, className: 'Object', size: UNLIMITED }],
  [Oid.jsonb, { code: Types.OTHER, className: 'Object', size: UNLIMITED }],
  [Oid.xml, { ...TEXT, code: Types.SQLXML }],
  [Oid.tid, { ...TEXT, code: Types.ROWID, size: 18, caseless: true }],
  [Oid.refcursor, { code: Types.REF_CURSOR, className: 'ResultSet', size: UNLIMITED }],
])

/** The code and class of every other type. */
export const KIND_FACTS: Readonly<Record<PgType['kind'], Pick<TypeFacts, 'code' | 'className'>>> = {
  base: { code: Types.OTHER, className: 'String' },
  pseudo: { code: Types.OTHER, className: 'String' },
  array: { code: Types.ARRAY, className: 'Array' },
  enum: { code: Types.VARCHAR, className: 'String' },
  domain: { code: Types.DISTINCT, className: 'Object' },
  composite: { code: Types.STRUCT, className: 'Object' },
  range: { code: Types.OTHER, className: 'Range' },
  multirange: { code: Types.OTHER, className: 'Array' },
}

/** An array is measured as its element, and a domain as its base type. */
export function typeFacts(type: PgType): TypeFacts {
  const builtIn = BUILT_IN_FACTS.get(type.oid)
  if (builtIn) return builtIn
  const own = KIND_FACTS[type.kind]
  const inner = BUILT_IN_FACTS.get(type.innerOid)
  if (inner && type.kind === 'domain') return { ...inner, code: own.code }
  if (inner && type.kind === 'array') return { ...inner, ...own }
  return { ...own, size: UNLIMITED }
}

export interface Measures {
  readonly size: number
  readonly scale: number
  readonly displaySize: number
}

/** The sizes of a type under a modifier, which is -1 where none is declared. */
export function measure(facts: TypeFacts, modifier: number): Measures {
  const sized = (size: number, scale = 0, displaySize = size): Measures => ({ size, scale, displaySize })
  switch (modifier < 0 ? undefined : facts.modifier) {
    case 'characters':
      return sized(modifier - 4)
    case 'bits':
      return sized(modifier)
    case 'numeric': {
      const precision = (modifier - 4) >> 16
      const scale = (((modifier - 4) & 0x7ff) ^ 0x400) - 0x400
      const signAndWhole = 1 + Math.max(precision - scale, 1)
      return sized(precision, scale, signAndWhole + (scale > 0 ? 1 + scale : 0))
    }
    case 'seconds':
      return sized(facts.size - 6 + (modifier === 0 ? -1 : modifier), modifier)
    case 'interval':
      return sized(facts.size, Math.min(modifier & 0xffff, 6))
    case undefined:
      return sized(facts.size, facts.scale, facts.displaySize)
  }
}
