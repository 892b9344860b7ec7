import type { Blob, Clob, NClob, RowId, SQLXML } from './lobs.js'
import type { ByteSource, DateInput, DecimalInput, TextSource, TimeInput, TimestampInput } from './value-inputs.js'
import type { SqlArray } from './values/sql-array.js'

/**
 * The parameter setters of prepared and callable statements. Parameters count from 1. Each setter takes `null` for
 * SQL NULL, refuses `undefined` with 22023, and throws rather than change a value.
 */
export interface ValueSetters<Parameter = number> {
  /** Binds SQL NULL as `sqlType`, one of `Types`. `typeName` names an array, composite or other PostgreSQL type. */
  setNull(parameter: Parameter, sqlType?: number, typeName?: string): void
  /** Binds a `bool`. */
  setBoolean(parameter: Parameter, value: boolean | null): void
  /** Binds an integer from -128 to 127, as `int2`. */
  setByte(parameter: Parameter, value: number | null): void
  /** Binds an `int2`; 22003 for a fraction or a number out of range. */
  setShort(parameter: Parameter, value: number | null): void
  /** Binds an `int4`; 22003 for a fraction or a number out of range. */
  setInt(parameter: Parameter, value: number | null): void
  /** Binds an `int8`; 22003 for a number that is not a safe integer. */
  setLong(parameter: Parameter, value: bigint | number | null): void
  /** Binds the nearest `float4`; 22003 beyond its range. */
  setFloat(parameter: Parameter, value: number | null): void
  /** Binds a `float8`. */
  setDouble(parameter: Parameter, value: number | null): void
  /** Binds an exact `numeric`. */
  setBigDecimal(parameter: Parameter, value: DecimalInput | null): void
  /** Binds text for whatever type the server expects there: `text`, `uuid`, an enum, `jsonb` and so on. */
  setString(parameter: Parameter, value: string | null): void
  /** Binds text, like `setString`: all text is Unicode. */
  setNString(parameter: Parameter, value: string | null): void
  /** Binds a `bytea`. The bytes are copied, so the array may be reused. */
  setBytes(parameter: Parameter, value: Uint8Array | null): void
  /** Binds a `date`. A `Date` must be at UTC midnight, unless `zone` (an IANA name) says where to read its day. */
  setDate(parameter: Parameter, value: DateInput | null, zone?: string): void
  /** Binds a time of day. A `Date` gives its time in `zone` (an IANA name), by default UTC. */
  setTime(parameter: Parameter, value: TimeInput | null, zone?: string): void
  /** Binds an instant. A target without a time zone gets its fields in `zone` (an IANA name), by default UTC. */
  setTimestamp(parameter: Parameter, value: TimestampInput | null, zone?: string): void
  /**
   * Binds any value, written for the type that the server expects, or converted to `sqlType`, one of `Types`.
   * `scaleOrLength` rounds a `NUMERIC` or `DECIMAL` to that many decimals, or gives the length of a stream.
   */
  setObject(parameter: Parameter, value: unknown, sqlType?: number, scaleOrLength?: number): void
  /** Binds an array. */
  setArray(parameter: Parameter, value: SqlArray | readonly unknown[] | null): void
  /** Binds the bytes of a stream, which is read on execution. With `length`, it must hold at least that many. */
  setBinaryStream(parameter: Parameter, value: ByteSource | null, length?: number | bigint): void
  /** Binds text from a stream of ASCII bytes, which is read on execution. */
  setAsciiStream(parameter: Parameter, value: ByteSource | null, length?: number | bigint): void
  /** Binds text from a stream of strings or UTF-8 bytes, which is read on execution. `length` counts characters. */
  setCharacterStream(parameter: Parameter, value: TextSource | null, length?: number | bigint): void
  /** Binds text from a stream, like `setCharacterStream`. */
  setNCharacterStream(parameter: Parameter, value: TextSource | null, length?: number | bigint): void
  /** Binds bytes for a `bytea`, or a large object for an `oid`. */
  setBlob(parameter: Parameter, value: Blob | Uint8Array | ByteSource | null, length?: number | bigint): void
  /** Binds text for a text type, or a large object for an `oid`. */
  setClob(parameter: Parameter, value: Clob | string | TextSource | null, length?: number | bigint): void
  /** Binds text, like `setClob`. */
  setNClob(parameter: Parameter, value: NClob | string | TextSource | null, length?: number | bigint): void
  /** Binds an `xml` value. */
  setSQLXML(parameter: Parameter, value: SQLXML | string | null): void
  /** Binds a `tid`, to compare with `ctid`. */
  setRowId(parameter: Parameter, value: RowId | null): void
  /** Binds a URL as text. */
  setURL(parameter: Parameter, value: URL | string | null): void
  /** Throws 0A000: PostgreSQL has no REF type. */
  setRef(parameter: Parameter, value: unknown): never
}
