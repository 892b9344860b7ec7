import { Interval } from '../../api/values/interval.js'
import { isArrayBuffer, isDate, isNumberArray } from '../../api/values/native-kinds.js'
import { Range } from '../../api/values/range.js'
import { SqlArray } from '../../api/values/sql-array.js'
import { SqlDate } from '../../api/values/sql-date.js'
import { SqlStruct } from '../../api/values/sql-struct.js'
import { SqlTime } from '../../api/values/sql-time.js'
import { isAdaptive } from './adaptive-value.js'
import { BUILTIN_TYPES, arrayOidOf, builtinOid } from './builtin-types.js'
import { MAX_DIMENSIONS } from './containers/flat-array.js'
import { Oid } from './oid.js'
import { temporalKind } from './temporal.js'
import { isDecimal, isPlainObject, isSqlData } from './value-kinds.js'

/** Each holds the values of those before it. */
const NUMBERS: readonly number[] = [Oid.int4, Oid.int8, Oid.numeric]
const TEMPORAL = new Map<string | undefined, number>([
  ['Instant', Oid.timestamptz],
  ['ZonedDateTime', Oid.timestamptz],
  ['PlainDateTime', Oid.timestamp],
  ['PlainDate', Oid.date],
  ['PlainTime', Oid.time],
  ['Duration', Oid.interval],
])

/** The type to declare for a value where the server cannot infer one, or 0 if the value suggests none. */
export function naturalOid(value: unknown): number {
  switch (typeof value) {
    case 'string':
      return Oid.text
    case 'boolean':
      return Oid.bool
    case 'number':
      if (!Number.isSafeInteger(value) || Object.is(value, -0)) return Oid.float8
      return (value | 0) === value ? Oid.int4 : Oid.int8
    case 'bigint':
      return BigInt.asIntN(64, value) === value ? Oid.int8 : Oid.numeric
    case 'object':
      return value === null ? 0 : objectOid(value)
    default:
      return 0
  }
}

function objectOid(value: object): number {
  if (isAdaptive(value)) return naturalOid(value.plain)
  if (isDate(value)) return value instanceof SqlDate ? Oid.date : Oid.timestamptz
  if (Array.isArray(value)) return listOid(value)
  if (isNumberArray(value)) return listOid(value)
  if (ArrayBuffer.isView(value) || isArrayBuffer(value)) return Oid.bytea
  if (value instanceof SqlTime) return value.offsetSeconds === null ? Oid.time : Oid.timetz
  if (value instanceof Interval) return Oid.interval
  if (value instanceof SqlArray) return arrayOidOf(builtinOid(value.getBaseTypeName()))
  if (value instanceof Range) return rangeOid(value)
  if (value instanceof URL) return Oid.text
  if (isDecimal(value)) return Oid.numeric
  if (isSqlData(value)) return 0
  return isPlainObject(value) ? Oid.jsonb : (TEMPORAL.get(temporalKind(value)) ?? 0)
}

/** An array of the one type that holds every item, or else JSON. */
function listOid(list: Iterable<unknown>): number {
  const oids = new Set<number>()
  if (!collect(list, 1, oids)) return Oid.jsonb
  if (oids.has(0)) return 0
  const element = oids.size === 0 ? Oid.text : commonOid(oids)
  return element === 0 || element === Oid.jsonb ? Oid.jsonb : arrayOidOf(element)
}

function collect(list: Iterable<unknown>, depth: number, oids: Set<number>): boolean {
  for (const item of list) {
    if (!Array.isArray(item)) {
      if (item !== null) oids.add(naturalOid(item))
    } else if (depth === MAX_DIMENSIONS || !collect(item, depth + 1, oids)) return false
  }
  return true
}

function commonOid(oids: Set<number>): number {
  const all = [...oids]
  if (all.length === 1) return all[0]
  if (!all.every((oid) => oid === Oid.float8 || NUMBERS.includes(oid))) return 0
  if (oids.has(Oid.float8)) return oids.has(Oid.int8) || oids.has(Oid.numeric) ? Oid.numeric : Oid.float8
  return NUMBERS.findLast((oid) => oids.has(oid)) ?? 0
}

function rangeOid({ lower, upper }: Range): number {
  const bounds = [lower, upper].filter((bound) => bound !== null && !(bound instanceof Range) && !Array.isArray(bound))
  const common = commonOid(new Set(bounds.map(naturalOid)))
  const subtype = common === Oid.float8 ? Oid.numeric : common
  for (const type of BUILTIN_TYPES.values()) if (type.kind === 'range' && type.innerOid === subtype) return type.oid
  return 0
}

/** The type that a `SqlArray`, a `SqlStruct`, a `SQLData` or a list of those says it has. An array's ends in `[]`. */
export function statedTypeName(value: unknown): string | undefined {
  if (value instanceof SqlArray) return `${value.getBaseTypeName()}[]`
  let item = value
  for (let depth = 0; Array.isArray(item) && depth < MAX_DIMENSIONS; depth++) item = item.find((one) => one !== null)
  if (!(item instanceof SqlStruct || isSqlData(item))) return undefined
  return item.getSQLTypeName() + (item === value ? '' : '[]')
}
