import { invalidParameter } from '../../api/errors/sql-error.js'
import { Types } from '../../api/types.js'
import { isBytes } from '../../api/values/native-kinds.js'
import { SqlArray } from '../../api/values/sql-array.js'
import { SqlTime } from '../../api/values/sql-time.js'
import { isDeferred } from '../../wire/deferred-value.js'
import { inContext } from '../../wire/errors.js'
import { isAdaptive } from '../../wire/types/adaptive-value.js'
import { builtinOid } from '../../wire/types/builtin-types.js'
import { naturalOid } from '../../wire/types/natural-oid.js'
import { Oid } from '../../wire/types/oid.js'
import { noRefType } from '../../wire/types/sql-output.js'
import { badValue } from '../base/arguments.js'
import type { RemoteHandles } from '../base/remote-handles.js'
import type { LobForm } from '../lobs/lob-parameter.js'
import { isStream } from '../lobs/stream-content.js'
import { bindable, lobParameter } from './bindable.js'
import { parseMoment } from './moment.js'
import { PgRowId } from './row-id.js'
import { snapshot } from './snapshot.js'
import { toDate, toTime, toTimeWithZone, toTimestamp } from './write-date-time.js'
import { toBoolean, toDecimal, toDouble, toFloat, toInteger, toLong } from './write-number.js'

/** Leaves a parameter's type to the server. */
export const INFERRED = 0

/** How a setter or an updater prepares its value. `Option` is its extra argument: a zone, a scale or a length. */
export interface Conversion<Option = never> {
  /** Gets neither null nor undefined, and gives a value that later changes to its input do not reach. */
  readonly convert: (value: unknown, option: Option | undefined, handles: RemoteHandles) => unknown
  /** The type to declare for a converted value or for null. */
  readonly oidOf: (converted: unknown) => number
}

type Length = number | bigint

function declaring<Option = never>(oid: number, convert: Conversion<Option>['convert']): Conversion<Option> {
  return { convert, oidOf: (converted) => (dependsOnType(converted) ? INFERRED : oid) }
}

function dependsOnType(converted: unknown): boolean {
  return isDeferred(converted) || isAdaptive(converted)
}

function lob(form: LobForm): Conversion<Length> {
  return declaring<Length>(INFERRED, (value, length, handles) => lobParameter(value, form, length, handles))
}

function text(oid: number): Conversion<Length> {
  return declaring<Length>(oid, (value, length, handles) => {
    return isStream(value)
      ? lobParameter(value, 'text', length, handles)
      : snapshot(bindable(value, handles), handles.codecs)
  })
}

function toText(value: unknown): string {
  if (typeof value === 'string') return value
  throw badValue('a string', value)
}

const OBJECT = declaring<Length>(INFERRED, (value, _length, handles) =>
  snapshot(bindable(value, handles), handles.codecs),
)
export const BOOLEAN = declaring(Oid.bool, toBoolean)
export const BYTE = declaring(Oid.int2, (value) => toInteger(value, 8))
export const SHORT = declaring(Oid.int2, (value) => toInteger(value, 16))
export const INT = declaring(Oid.int4, (value) => toInteger(value, 32))
export const LONG = declaring(Oid.int8, toLong)
export const FLOAT = declaring(Oid.float4, toFloat)
export const DOUBLE = declaring(Oid.float8, toDouble)
export const DECIMAL = declaring<number>(Oid.numeric, toDecimal)
export const STRING = declaring(INFERRED, toText)
export const DATE = declaring<string>(Oid.date, toDate)
export const TIMESTAMP = declaring<string>(INFERRED, toTimestamp)
export const BINARY_LOB = lob('binary')
export const ASCII_LOB = lob('ascii')
export const TEXT_LOB = lob('text')
export const CLOB = lob('clob')
export const XML = declaring(Oid.xml, (value, _none, handles) => toText(bindable(value, handles)))

export const BYTES = declaring<Length>(Oid.bytea, (value, length, handles) =>
  isBytes(value) ? Buffer.from(value) : lobParameter(value, 'binary', length, handles),
)

export const TIME: Conversion<string> = {
  convert: toTime,
  oidOf(converted) {
    if (converted instanceof SqlTime) return converted.offsetSeconds === null ? Oid.time : Oid.timetz
    return converted === null ? Oid.time : INFERRED
  },
}

export const ARRAY: Conversion = {
  convert(value, _none, { codecs }) {
    if (value instanceof SqlArray || Array.isArray(value) || ArrayBuffer.isView(value)) return snapshot(value, codecs)
    throw badValue('an array', value)
  },
  oidOf: (converted) => (converted instanceof SqlArray ? naturalOid(converted) : INFERRED),
}

export const ROW_ID = declaring(Oid.tid, (value) => {
  if (value instanceof PgRowId || typeof value === 'string') return value.toString()
  throw badValue('a RowId', value)
})

export const LINK = declaring(INFERRED, (value) => {
  if (value instanceof URL) return value.href
  if (!URL.canParse(toText(value))) throw invalidParameter('The text is not an absolute URL')
  return value
})

/** A `Date` is left to inference, as with `setTimestamp`: a cast between the two timestamp types could move it. */
const SOME_TIMESTAMP: Conversion = {
  convert: (value) => toTimestamp(value),
  oidOf(converted) {
    if (converted === null) return Oid.timestamp
    const moment = typeof converted === 'string' ? parseMoment(converted) : undefined
    return moment && 'isInstant' in moment && !moment.isInstant ? Oid.timestamp : INFERRED
  },
}

const BY_SQL_TYPE = new Map<number, Conversion>(
  (
    [
      [BOOLEAN, Types.BOOLEAN, Types.BIT],
      [BYTE, Types.TINYINT],
      [SHORT, Types.SMALLINT],
      [INT, Types.INTEGER],
      [LONG, Types.BIGINT],
      [FLOAT, Types.REAL],
      [DOUBLE, Types.DOUBLE, Types.FLOAT],
      [DECIMAL, Types.NUMERIC, Types.DECIMAL],
      [text(Oid.bpchar), Types.CHAR, Types.NCHAR],
      [text(Oid.varchar), Types.VARCHAR, Types.NVARCHAR],
      [text(Oid.text), Types.LONGVARCHAR, Types.LONGNVARCHAR],
      [BYTES, Types.BINARY, Types.VARBINARY, Types.LONGVARBINARY],
      [declaring(Oid.date, (value) => toDate(value)), Types.DATE],
      [{ ...TIME, convert: (value: unknown) => toTime(value) }, Types.TIME],
      [declaring(Oid.timetz, toTimeWithZone), Types.TIME_WITH_TIMEZONE],
      [SOME_TIMESTAMP, Types.TIMESTAMP],
      [
        { convert: (value: unknown) => toTimestamp(value), oidOf: () => Oid.timestamptz },
        Types.TIMESTAMP_WITH_TIMEZONE,
      ],
      [BINARY_LOB, Types.BLOB],
      [CLOB, Types.CLOB, Types.NCLOB],
      [XML, Types.SQLXML],
      [ROW_ID, Types.ROWID],
      [LINK, Types.DATALINK],
      [declaring(Oid.refcursor, toText), Types.REF_CURSOR],
      [{ ...ARRAY, convert: OBJECT.convert }, Types.ARRAY],
      [OBJECT, Types.OTHER, Types.JAVA_OBJECT, Types.DISTINCT, Types.STRUCT, Types.NULL],
    ] satisfies [Conversion, ...number[]][]
  ).flatMap(([conversion, ...codes]) => codes.map((code) => [code, conversion] as const)),
)

/** The conversion to one of `Types`, whose option is a scale or a length. */
export function conversionTo(sqlType: number | undefined): Conversion<number> {
  const conversion = sqlType === undefined ? OBJECT : BY_SQL_TYPE.get(sqlType)
  if (conversion) return conversion as Conversion<number>
  throw sqlType === Types.REF ? noRefType() : invalidParameter(`${String(sqlType)} is not one of the Types constants`)
}

/** The type to declare for a NULL. One that the user defined is left to inference. */
export function oidOfNull(sqlType: number | undefined, typeName: string | undefined): number {
  const usual = conversionTo(sqlType).oidOf(null)
  if (typeof typeName !== 'string') return usual
  return (sqlType === Types.ARRAY && builtinOid(`${typeName}[]`)) || builtinOid(typeName)
}

/** Converts a value for a parameter or a column, which any error names. */
export function convertFor<Option>(
  kind: 'parameter' | 'column',
  target: number | string,
  conversion: Conversion<Option>,
  value: unknown,
  option: Option | undefined,
  handles: RemoteHandles,
): unknown {
  try {
    if (value === undefined) throw badValue('a value', value)
    return value === null ? null : conversion.convert(value, option, handles)
  } catch (thrown) {
    throw inContext(`Cannot set ${kind} ${typeof target === 'string' ? `"${target}"` : target}`, thrown)
  }
}
