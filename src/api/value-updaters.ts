import type { Blob, Clob, NClob, RowId, SQLXML } from './lobs.js'
import type { ByteSource, DateInput, DecimalInput, TextSource, TimeInput, TimestampInput } from './value-inputs.js'
import type { SqlArray } from './values/sql-array.js'

/**
 * The updaters of a result set. They stage a value for a column, given by label or by index from 1, of the current
 * row or the insert row; `updateRow` or `insertRow` writes it. They convert as the parameter setters do.
 */
export interface ValueUpdaters {
  /** Stages SQL NULL. */
  updateNull(column: number | string): void
  /** Stages a `bool`. */
  updateBoolean(column: number | string, value: boolean | null): void
  /** Stages an integer from -128 to 127, as `int2`. */
  updateByte(column: number | string, value: number | null): void
  /** Stages an `int2`; 22003 for a fraction or a number out of range. */
  updateShort(column: number | string, value: number | null): void
  /** Stages an `int4`; 22003 for a fraction or a number out of range. */
  updateInt(column: number | string, value: number | null): void
  /** Stages an `int8`; 22003 for a number that is not a safe integer. */
  updateLong(column: number | string, value: bigint | number | null): void
  /** Stages the nearest `float4`; 22003 beyond its range. */
  updateFloat(column: number | string, value: number | null): void
  /** Stages a `float8`. */
  updateDouble(column: number | string, value: number | null): void
  /** Stages an exact `numeric`. */
  updateBigDecimal(column: number | string, value: DecimalInput | null): void
  /** Stages text for whatever type the server expects there: `text`, `uuid`, an enum, `jsonb` and so on. */
  updateString(column: number | string, value: string | null): void
  /** Stages text, like `updateString`: all text is Unicode. */
  updateNString(column: number | string, value: string | null): void
  /** Stages a `bytea`. The bytes are copied, so the array may be reused. */
  updateBytes(column: number | string, value: Uint8Array | null): void
  /** Stages a `date`. A `Date` must be at UTC midnight, unless `zone` (an IANA name) says where to read its day. */
  updateDate(column: number | string, value: DateInput | null, zone?: string): void
  /** Stages a time of day. A `Date` gives its time in `zone` (an IANA name), by default UTC. */
  updateTime(column: number | string, value: TimeInput | null, zone?: string): void
  /** Stages an instant. A target without a time zone gets its fields in `zone` (an IANA name), by default UTC. */
  updateTimestamp(column: number | string, value: TimestampInput | null, zone?: string): void
  /**
   * Stages any value, written for the type that the server expects, or converted to `sqlType`, one of `Types`.
   * `scaleOrLength` rounds a `NUMERIC` or `DECIMAL` to that many decimals, or gives the length of a stream.
   */
  updateObject(column: number | string, value: unknown, sqlType?: number, scaleOrLength?: number): void
  /** Stages an array. */
  updateArray(column: number | string, value: SqlArray | readonly unknown[] | null): void
  /** Stages the bytes of a stream, which is read when the row is written. With `length`, it must hold at least that many. */
  updateBinaryStream(column: number | string, value: ByteSource | null, length?: number | bigint): void
  /** Stages text from a stream of ASCII bytes, which is read when the row is written. */
  updateAsciiStream(column: number | string, value: ByteSource | null, length?: number | bigint): void
  /** Stages text from a stream of strings or UTF-8 bytes, which is read when the row is written. `length` counts characters. */
  updateCharacterStream(column: number | string, value: TextSource | null, length?: number | bigint): void
  /** Stages text from a stream, like `updateCharacterStream`. */
  updateNCharacterStream(column: number | string, value: TextSource | null, length?: number | bigint): void
  /** Stages bytes for a `bytea`, or a large object for an `oid`. */
  updateBlob(column: number | string, value: Blob | Uint8Array | ByteSource | null, length?: number | bigint): void
  /** Stages text for a text type, or a large object for an `oid`. */
  updateClob(column: number | string, value: Clob | string | TextSource | null, length?: number | bigint): void
  /** Stages text, like `updateClob`. */
  updateNClob(column: number | string, value: NClob | string | TextSource | null, length?: number | bigint): void
  /** Stages an `xml` value. */
  updateSQLXML(column: number | string, value: SQLXML | string | null): void
  /** Stages a `tid`, to compare with `ctid`. */
  updateRowId(column: number | string, value: RowId | null): void
  /** Throws 0A000: PostgreSQL has no REF type. */
  updateRef(column: number | string, value: unknown): never
}
