import type { Readable } from 'node:stream'
import type { Blob, Clob, NClob, RowId, SQLXML } from './lobs.js'
import type { SqlArray } from './values/sql-array.js'
import type { SqlDate } from './values/sql-date.js'
import type { SqlTime } from './values/sql-time.js'
import type { SqlTimestamp } from './values/sql-timestamp.js'
import type { TypeMap } from './values/type-map.js'

/**
 * The getters of result sets and callable statements. A column is given by its label or by its index from 1.
 * For SQL NULL the number and boolean getters give 0 or false, and all others `null`.
 */
export interface ValueGetters {
  /** Whether the value that the last getter read was SQL NULL. */
  wasNull(): boolean
  /**
   * Makes `getBoolean` true for exactly these values of a non-boolean column, and false for all others, as legacy flags
   * need: `setBooleanMap(['Y', 'J'])`. Case and surrounding spaces are ignored. `null` restores the usual rules.
   */
  setBooleanMap(trueValues: Iterable<string | number> | null): void

  /** The text that the server gives for the value with default output settings. Works on every type. */
  getString(column: number | string): string | null
  /** The same as `getString`: all text is Unicode. */
  getNString(column: number | string): string | null
  /** A `bool`, the numbers 0 and 1, or text such as `yes` and `off`; 42846 for anything else. */
  getBoolean(column: number | string): boolean
  /** The whole part of a number; 22003 unless it is from -128 to 127. */
  getByte(column: number | string): number
  /** The whole part of a number; 22003 unless it fits 16 bits. */
  getShort(column: number | string): number
  /** The whole part of a number; 22003 unless it fits 32 bits. */
  getInt(column: number | string): number
  /** The whole part of a number; 22003 unless it fits 64 bits. */
  getLong(column: number | string): bigint
  /** The nearest `float4`, as its shortest decimal; 22003 beyond its range. */
  getFloat(column: number | string): number
  /** The nearest `number`; 22003 beyond its range. */
  getDouble(column: number | string): number
  /** A number as an exact decimal string without an exponent, rounded half up to `scale` decimals if that is given. */
  getBigDecimal(column: number | string, scale?: number): string | null
  /** The bytes of a `bytea`, or any other value's text in UTF-8. The Buffer is the caller's own. */
  getBytes(column: number | string): Buffer | null

  /** A date, or the day of a timestamp. The day of a `timestamptz` is that in `zone`, an IANA name, by default UTC. */
  getDate(column: number | string, zone?: string): SqlDate | null
  /** A time, or the time of a timestamp. The time of a `timestamptz` is that in `zone`, by default UTC. */
  getTime(column: number | string, zone?: string): SqlTime | null
  /** An instant, to the microsecond. A value without a time zone is read as being in `zone`, by default UTC. */
  getTimestamp(column: number | string, zone?: string): SqlTimestamp | null

  /**
   * The value as its natural JavaScript type. `typeMap` takes the place of the connection's type map for this call.
   * A `refcursor` gives a `ResultSet`.
   */
  getObject(column: number | string, typeMap?: TypeMap): unknown
  /** The value as `getString` gives it. */
  getObject(column: number | string, type: StringConstructor): string | null
  /** The value as `getDouble` gives it, but `null` for NULL. */
  getObject(column: number | string, type: NumberConstructor): number | null
  /** The value as `getLong` gives it, but `null` for NULL. */
  getObject(column: number | string, type: BigIntConstructor): bigint | null
  /** The value as `getBoolean` gives it, but `null` for NULL. */
  getObject(column: number | string, type: BooleanConstructor): boolean | null
  /**
   * The value as an instance of a class: one of the driver's value classes, `Date`, `Buffer`, `URL`, a class of native
   * or polyfilled Temporal, or a class of the type map.
   */
  getObject<T>(column: number | string, type: abstract new (...args: never[]) => T): T | null

  /** An array with its bounds and element type. */
  getArray(column: number | string): SqlArray | null
  /** A `bytea`, or a locator for the large object that an `oid` names. */
  getBlob(column: number | string): Blob | null
  /** A text value, or a locator for the large object that an `oid` names. */
  getClob(column: number | string): Clob | null
  /** The same as `getClob`. */
  getNClob(column: number | string): NClob | null
  /** An XML value as text. */
  getSQLXML(column: number | string): SQLXML | null
  /** A row's address, from a selected `ctid`. */
  getRowId(column: number | string): RowId | null
  /** Text parsed as an absolute URL. */
  getURL(column: number | string): URL | null
  /** Throws 0A000: PostgreSQL has no REF type. */
  getRef(column: number | string): never

  /** A stream of the bytes that `getBytes` gives, or of the large object that an `oid` names. */
  getBinaryStream(column: number | string): Readable | null
  /** A stream of the text as ASCII bytes; 22021 if it holds other characters. */
  getAsciiStream(column: number | string): Readable | null
  /** A stream of strings: the text, or that of the large object that an `oid` names. */
  getCharacterStream(column: number | string): Readable | null
  /** The same as `getCharacterStream`. */
  getNCharacterStream(column: number | string): Readable | null
}
