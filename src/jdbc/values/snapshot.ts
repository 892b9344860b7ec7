import { SqlFragment } from '../../api/sql-fragment.js'
import type { CustomCodecs } from '../../api/values/custom-codec.js'
import { Interval } from '../../api/values/interval.js'
import { isArrayBuffer, isDate, isMap } from '../../api/values/native-kinds.js'
import { Range } from '../../api/values/range.js'
import { SqlArray } from '../../api/values/sql-array.js'
import { SqlDate } from '../../api/values/sql-date.js'
import { SqlStruct } from '../../api/values/sql-struct.js'
import { SqlTimestamp } from '../../api/values/sql-timestamp.js'
import { SqlTime } from '../../api/values/sql-time.js'
import type { SQLData } from '../../api/values/type-map.js'
import { DeferredValue } from '../../wire/deferred-value.js'
import { inContext } from '../../wire/errors.js'
import { AdaptiveValue } from '../../wire/types/adaptive-value.js'
import { answerNow, encodeAhead } from '../../wire/types/custom-parts.js'
import { DecodedArray } from '../../wire/types/decoded-array.js'
import { StreamAttribute } from '../../wire/types/sql-output.js'
import { attributesOf, isDecimal, isPlainObject, isSqlData } from '../../wire/types/value-kinds.js'
import { Lob } from '../lobs/lob.js'
import { PgSQLXML } from '../lobs/pg-sqlxml.js'
import { isStream } from '../lobs/stream-content.js'
import { PgRowId } from './row-id.js'

/** Deeper values are left as they are, for the encoder to take or refuse. */
const MAX_DEPTH = 500

/** They never change, or stand for something that is read later on purpose. */
const KEPT_AS_THEY_ARE = [
  Interval,
  SqlTime,
  SqlFragment,
  DeferredValue,
  AdaptiveValue,
  Lob,
  PgSQLXML,
  PgRowId,
  StreamAttribute,
]

/** One run of `snapshot`. */
interface Copying {
  readonly codecs: CustomCodecs | undefined
  /** Copies by their originals, which keeps circles and shared parts as they were. */
  readonly copies: Map<object, unknown>
}

/**
 * A copy that later changes to the value do not reach, and that is written as the value would be now. The private state
 * of an instance cannot be copied, so its `toJSON` and the custom `codecs` are asked at once.
 */
export function snapshot<T>(value: T, codecs?: CustomCodecs): T {
  if (typeof value !== 'object' || value === null) return value
  return (copyFlat(value) ?? copyObject(value, '', { codecs, copies: new Map() }, 0)) as T
}

/** The same for the parameters of a statement. An error names the parameter. */
export function snapshots(values: readonly unknown[], codecs: CustomCodecs | undefined): unknown[] {
  const copy = values.slice()
  for (let i = 0; i < copy.length; i++) {
    if (typeof copy[i] !== 'object') continue
    try {
      copy[i] = snapshot(copy[i], codecs)
    } catch (thrown) {
      throw inContext(`Cannot bind parameter ${i + 1}`, thrown)
    }
  }
  return copy
}

/** Undefined for a value that may hold others. */
function copyFlat(value: object): object | undefined {
  if (Array.isArray(value)) return undefined
  if (isDate(value)) return isKnownDate(value) ? copyDate(value) : undefined
  if (Buffer.isBuffer(value)) return Buffer.from(value)
  if (!ArrayBuffer.isView(value)) return isArrayBuffer(value) ? value.slice(0) : undefined
  if ('slice' in value) return (value as Uint8Array).slice()
  return new DataView(value.buffer.slice(value.byteOffset, value.byteOffset + value.byteLength))
}

/** `key` is what the value is held under, which `toJSON` is told. */
function copyObject(value: object, key: string | number, copying: Copying, depth: number): unknown {
  if (depth > MAX_DEPTH) return value
  return copyFlat(value) ?? copying.copies.get(value) ?? copyContainer(value, key, copying, depth)
}

/** A subclass, such as a date library's, may have a JSON form of its own. */
function isKnownDate({ constructor }: Date): boolean {
  return constructor === Date || constructor === SqlTimestamp || constructor === SqlDate
}

function copyDate(date: Date): Date {
  const time = date.getTime()
  if (!Number.isFinite(time)) return Number.isNaN(time) ? new Date(NaN) : date
  if (date.constructor === Date) return new Date(time)
  if (date instanceof SqlTimestamp) return new SqlTimestamp(time, date.getMicroseconds())
  return date instanceof SqlDate ? new SqlDate(time) : new Date(time)
}

function copyContainer(value: object, ownKey: string | number, copying: Copying, depth: number): unknown {
  const copy = (part: unknown, key: string | number = ''): unknown =>
    typeof part === 'object' && part !== null ? copyObject(part, key, copying, depth + 1) : part
  const remember = <Copy>(made: Copy): Copy => {
    copying.copies.set(value, made)
    return made
  }
  const copyFields = (fields: Record<string, unknown>): object => {
    for (const key of Object.keys(fields)) fields[key] = copy(fields[key], key)
    return fields
  }
  if (Array.isArray(value)) {
    const elements = remember(Array.from(value as unknown[]))
    for (let i = 0; i < elements.length; i++) if (typeof elements[i] === 'object') elements[i] = copy(elements[i], i)
    return withJsonOf(value, elements, ownKey, copy)
  }
  if (isDate(value)) return withJsonOf(value, remember(copyDate(value)), ownKey, copy)
  if (isSqlData(value)) return remember(recorded(value.getSQLTypeName(), (attributesOf(value) ?? []).map(copy)))
  // Spreading makes `__proto__` an own property, so assigning to it afterwards is harmless.
  if (isPlainObject(value)) return withJsonOf(value, copyFields(remember({ ...value })), ownKey, copy)
  if (isMap(value) && value.constructor.name === 'Map') {
    const entries = remember(new Map())
    for (const [key, entry] of value) entries.set(key, copy(entry))
    return entries
  }
  if (value instanceof DecodedArray) return remember(value.withElements(value.getArray().map(copy)))
  if (value instanceof SqlArray) {
    return remember(
      new SqlArray(value.getBaseTypeName(), value.getArray().map(copy), value.getLowerBounds() ?? undefined),
    )
  }
  if (value instanceof SqlStruct)
    return remember(new SqlStruct(value.getSQLTypeName(), value.getAttributes().map(copy)))
  if (value instanceof Range) {
    const bounds = `${value.lowerInclusive ? '[' : '('}${value.upperInclusive ? ']' : ')'}` as const
    return value.isEmpty ? value : remember(new Range(copy(value.lower), copy(value.upper), bounds))
  }
  if (!isChangeableInstance(value)) return value
  // An entity that has a JSON form may hold a whole application, of which only that form is wanted.
  const fields = copyFields(remember('toJSON' in value ? {} : { ...value }))
  Object.setPrototypeOf(fields, Object.getPrototypeOf(value) as object)
  encodeAhead(value, fields, copying.codecs)
  return withJsonOf(value, fields, ownKey, copy)
}

function isChangeableInstance(value: object): boolean {
  if (Object.prototype.toString.call(value) !== '[object Object]' || isDecimal(value) || isStream(value)) return false
  return !KEPT_AS_THEY_ARE.some((kind) => value instanceof kind)
}

/** Gives the copy a `toJSON` that answers, or fails, as that of the original does now. */
function withJsonOf(original: object, made: object, key: string | number, copy: (part: unknown) => unknown): object {
  if (made === original || !('toJSON' in original) || typeof original.toJSON !== 'function') return made
  const { toJSON } = original as { toJSON: (key: string) => unknown }
  const answer = answerNow(() => {
    const json = toJSON.call(original, String(key))
    return copy(json === original && !Array.isArray(json) ? { ...original, toJSON: undefined } : json)
  })
  return Object.defineProperty(made, 'toJSON', { value: answer, enumerable: false })
}

/** Writes what another SQLData object once wrote. */
function recorded(typeName: string, attributes: readonly unknown[]): SQLData {
  return {
    getSQLTypeName: () => typeName,
    readSQL: () => undefined,
    writeSQL(output) {
      for (const attribute of attributes) output.writeObject(attribute)
    },
  }
}
