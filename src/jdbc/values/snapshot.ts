import { Range } from '../../api/values/range.js'
import { SqlArray } from '../../api/values/sql-array.js'
import { SqlDate } from '../../api/values/sql-date.js'
import { SqlStruct } from '../../api/values/sql-struct.js'
import { SqlTimestamp } from '../../api/values/sql-timestamp.js'
import type { SQLData } from '../../api/values/type-map.js'
import { attributesOf, isPlainObject, isSqlData } from '../../wire/types/value-kinds.js'

/** Deeper values are left as they are, for the encoder to take or refuse. */
const MAX_DEPTH = 500

/** Copies by their originals, which keeps circles and shared parts as they were. */
type Copies = Map<object, unknown>

/**
 * A copy that later changes to the value do not reach. Instances of classes that the driver does not know are not
 * copied, since their private state cannot be.
 */
export function snapshot<T>(value: T): T {
  return typeof value === 'object' && value !== null ? (copyObject(value, undefined, 0) as T) : value
}

function copyObject(value: object, copies: Copies | undefined, depth: number): unknown {
  if (value instanceof Date) return copyDate(value)
  if (Buffer.isBuffer(value)) return Buffer.from(value)
  if (ArrayBuffer.isView(value)) return 'slice' in value ? (value as Uint8Array).slice() : value
  if (value instanceof ArrayBuffer) return value.slice(0)
  return depth > MAX_DEPTH
    ? value
    : (copies?.get(value) ?? copyContainer(value, copies ?? new Map<object, unknown>(), depth))
}

function copyDate(date: Date): Date {
  const time = date.getTime()
  if (!Number.isFinite(time)) return Number.isNaN(time) ? new Date(NaN) : date
  if (date instanceof SqlTimestamp) return new SqlTimestamp(time, date.getMicroseconds())
  return date instanceof SqlDate ? new SqlDate(time) : new Date(time)
}

function copyContainer(value: object, copies: Copies, depth: number): unknown {
  const copy = (part: unknown): unknown =>
    typeof part === 'object' && part !== null ? copyObject(part, copies, depth + 1) : part
  const remember = <Copy>(made: Copy): Copy => {
    copies.set(value, made)
    return made
  }
  if (Array.isArray(value)) {
    const elements = remember((value as unknown[]).slice())
    for (let i = 0; i < elements.length; i++) if (typeof elements[i] === 'object') elements[i] = copy(elements[i])
    return elements
  }
  if (isSqlData(value)) return remember(recorded(value.getSQLTypeName(), (attributesOf(value) ?? []).map(copy)))
  if (isPlainObject(value)) {
    // Spreading makes `__proto__` an own property, so assigning to it afterwards is harmless.
    const fields: Record<string, unknown> = remember({ ...value })
    for (const key of Object.keys(fields)) fields[key] = copy(fields[key])
    return fields
  }
  if (Object.getPrototypeOf(value) === Map.prototype) {
    const entries = remember(new Map())
    for (const [key, entry] of value as Map<unknown, unknown>) entries.set(key, copy(entry))
    return entries
  }
  if (value instanceof SqlArray) {
    return remember(
      new SqlArray(value.getBaseTypeName(), value.getArray().map(copy), value.getLowerBounds() ?? undefined),
    )
  }
  if (value instanceof SqlStruct)
    return remember(new SqlStruct(value.getSQLTypeName(), value.getAttributes().map(copy)))
  if (!(value instanceof Range) || value.isEmpty) return value
  const bounds = `${value.lowerInclusive ? '[' : '('}${value.upperInclusive ? ']' : ')'}` as const
  return remember(new Range(copy(value.lower), copy(value.upper), bounds))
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
