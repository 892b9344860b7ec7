import type { Readable } from 'node:stream'
import type { Blob, Clob, NClob, RowId, SQLXML } from '../../api/lobs.js'
import type { ResultSet } from '../../api/result-set.js'
import type { ValueGetters } from '../../api/value-getters.js'
import { isMap } from '../../api/values/native-kinds.js'
import type { SqlArray } from '../../api/values/sql-array.js'
import type { SqlDate } from '../../api/values/sql-date.js'
import type { SqlTimestamp } from '../../api/values/sql-timestamp.js'
import type { SqlTime } from '../../api/values/sql-time.js'
import type { TypeMap } from '../../api/values/type-map.js'
import type { Row } from '../../wire/rows/row.js'
import { Oid } from '../../wire/types/oid.js'
import { noRefType } from '../../wire/types/sql-output.js'
import { readWithTypeMap } from '../../wire/types/structured-values.js'
import { badArgument } from '../base/arguments.js'
import type { RemoteHandles } from '../base/remote-handles.js'
import type { LobStore } from '../lobs/lob-store.js'
import { PgBlob } from '../lobs/pg-blob.js'
import { PgClob } from '../lobs/pg-clob.js'
import { PgSQLXML } from '../lobs/pg-sqlxml.js'
import { decodeThrough } from './attribute-input.js'
import { flagOf } from './flags.js'
import {
  GET_BOOLEAN,
  GET_BYTES,
  GET_DATE,
  GET_DECIMAL,
  GET_DOUBLE,
  GET_INT,
  GET_LONG,
  GET_OBJECT,
  GET_STRING,
  GET_TIMESTAMP,
} from './getters.js'
import { type AbstractClass, mixin } from './mixin.js'
import { readDate, readTime, readTimestamp } from './read-date-time.js'
import { readBoolean, readDecimal, readDouble, readFloat, readInteger, readLong } from './read-number.js'
import { readArray, readAs } from './read-object.js'
import { limitField, readBytes, readLob, readRowId, readStore, readString, readUrl } from './read-text.js'

const NULL = -1

/** JDBC's getters over a row. It is also a mixin, so it has no `#private` members and its state starts undefined. */
export abstract class ValueReader implements ValueGetters {
  protected abstract row: Row
  protected abstract readonly maxFieldSize: number
  protected abstract readonly handles: RemoteHandles
  protected lastWasNull: boolean | undefined
  private trueValues: ReadonlySet<string> | undefined

  /** Checks that a value can be read, and gives the column's 0-based index in `row`, which it may replace. */
  protected abstract locate(column: number | string): number

  wasNull(): boolean {
    return this.lastWasNull === true
  }

  setBooleanMap(trueValues: Iterable<string | number> | null): void {
    if (trueValues !== null && (typeof trueValues !== 'object' || !(Symbol.iterator in trueValues))) {
      throw badArgument('a list of the values that mean true', trueValues)
    }
    this.trueValues = trueValues ? new Set(Array.from(trueValues, (value) => flagOf(String(value)))) : undefined
  }

  getString(column: number | string): string | null {
    return this.answer(column, GET_STRING) as string | null
  }

  getNString(column: number | string): string | null {
    return this.getString(column)
  }

  getBoolean(column: number | string): boolean {
    return (this.answer(column, GET_BOOLEAN) ?? false) as boolean
  }

  getByte(column: number | string): number {
    const index = this.fieldOf(column)
    return index === NULL ? 0 : readInteger(this.row, index, 8)
  }

  getShort(column: number | string): number {
    const index = this.fieldOf(column)
    return index === NULL ? 0 : readInteger(this.row, index, 16)
  }

  getInt(column: number | string): number {
    return (this.answer(column, GET_INT) ?? 0) as number
  }

  getLong(column: number | string): bigint {
    return (this.answer(column, GET_LONG) ?? 0n) as bigint
  }

  getFloat(column: number | string): number {
    const index = this.fieldOf(column)
    return index === NULL ? 0 : readFloat(this.row, index)
  }

  getDouble(column: number | string): number {
    return (this.answer(column, GET_DOUBLE) ?? 0) as number
  }

  getBigDecimal(column: number | string, scale?: number): string | null {
    return (scale === undefined ? this.answer(column, GET_DECIMAL) : this.decode(column, GET_DECIMAL, scale)) as
      string | null
  }

  getBytes(column: number | string): Buffer | null {
    return this.decode(column, GET_BYTES) as Buffer | null
  }

  getDate(column: number | string, zone?: string): SqlDate | null {
    return this.decode(column, GET_DATE, zone) as SqlDate | null
  }

  getTime(column: number | string, zone?: string): SqlTime | null {
    const index = this.fieldOf(column)
    return index === NULL ? null : readTime(this.row, index, zone)
  }

  getTimestamp(column: number | string, zone?: string): SqlTimestamp | null {
    return this.decode(column, GET_TIMESTAMP, zone) as SqlTimestamp | null
  }

  getObject(column: number | string, typeMap?: TypeMap): unknown
  getObject(column: number | string, type: StringConstructor): string | null
  getObject(column: number | string, type: NumberConstructor): number | null
  getObject(column: number | string, type: BigIntConstructor): bigint | null
  getObject(column: number | string, type: BooleanConstructor): boolean | null
  getObject<T>(column: number | string, type: abstract new (...args: never[]) => T): T | null
  getObject(column: number | string, type?: unknown): unknown {
    return this.decode(column, GET_OBJECT, type)
  }

  getArray(column: number | string): SqlArray | null {
    const index = this.fieldOf(column)
    return index === NULL ? null : decodeThrough(this.handles, () => readArray(this.row, index, this.handles))
  }

  getBlob(column: number | string): Blob | null {
    const store = this.storeOf(column, readLob)
    return store && new PgBlob(store)
  }

  getClob(column: number | string): Clob | null {
    const store = this.storeOf(column, readLob)
    return store && new PgClob(store)
  }

  getNClob(column: number | string): NClob | null {
    return this.getClob(column)
  }

  getSQLXML(column: number | string): SQLXML | null {
    const text = this.getString(column)
    return text === null ? null : new PgSQLXML(text)
  }

  getRowId(column: number | string): RowId | null {
    const index = this.fieldOf(column)
    return index === NULL ? null : readRowId(this.row, index)
  }

  getURL(column: number | string): URL | null {
    const index = this.fieldOf(column)
    return index === NULL ? null : readUrl(this.row, index)
  }

  getRef(): never {
    throw noRefType()
  }

  getBinaryStream(column: number | string): Readable | null {
    const store = this.storeOf(column, readStore)
    return store && new PgBlob(store).getBinaryStream()
  }

  getAsciiStream(column: number | string): Readable | null {
    const store = this.storeOf(column, readStore)
    return store && new PgClob(store).getAsciiStream()
  }

  getCharacterStream(column: number | string): Readable | null {
    const store = this.storeOf(column, readStore)
    return store && new PgClob(store).getCharacterStream()
  }

  getNCharacterStream(column: number | string): Readable | null {
    return this.getCharacterStream(column)
  }

  /** What a getter gives that gives no object, with null for NULL. A subclass may know a shorter way than `decode`. */
  protected answer(column: number | string, getter: number): unknown {
    return this.decode(column, getter)
  }

  /** A getter's answer if it was read ahead, with null for NULL; otherwise undefined. */
  protected ready(_column: number | string, _getter: number): unknown {
    return undefined
  }

  /**
   * What a getter gives, with null for NULL. `option` is its second argument. One method serves them all because that
   * makes it too large for V8 to inline, which would leave a caller's loop no room to inline `answer`.
   */
  protected decode(column: number | string, getter: number, option?: unknown): unknown {
    const ready = option === undefined ? this.ready(column, getter) : undefined
    if (ready !== undefined) return ready
    const index = this.fieldOf(column)
    if (index === NULL) return null
    const { row, maxFieldSize } = this
    const { view } = row.bytes
    // Reading a getter's own binary type here, past the layers that convert others, saves a tenth of a loop over numbers.
    let at: number
    switch (getter) {
      case GET_BOOLEAN:
        at = row.binaryStart(index, Oid.bool, 1)
        return at < 0 ? readBoolean(row, index, this.trueValues) : view.getUint8(at) !== 0
      case GET_INT:
        at = row.binaryStart(index, Oid.int4, 4)
        return at < 0 ? readInteger(row, index, 32) : view.getInt32(at)
      case GET_LONG:
        at = row.binaryStart(index, Oid.int8, 8)
        return at < 0 ? readLong(row, index) : view.getBigInt64(at)
      case GET_DOUBLE:
        at = row.binaryStart(index, Oid.float8, 8)
        return at < 0 ? readDouble(row, index) : view.getFloat64(at)
      case GET_DECIMAL:
        return readDecimal(row, index, option as number | undefined)
      case GET_STRING:
        return readString(row, index, maxFieldSize)
      case GET_BYTES:
        return readBytes(row, index, maxFieldSize)
      case GET_DATE:
        return readDate(row, index, option as string | undefined)
      case GET_TIMESTAMP:
        return readTimestamp(row, index, option as string | undefined)
      default:
        return option === undefined && !row.columns[index].codec.holdsRecords
          ? this.objectAt(index, option)
          : this.connectedObjectAt(index, option)
    }
  }

  protected cursorNamed(name: string): ResultSet {
    return this.handles.cursor(name)
  }

  /** The column's index in `row`, or `NULL` if it holds SQL NULL. */
  private fieldOf(column: number | string): number {
    const index = this.locate(column)
    this.lastWasNull = this.row.isNull(index)
    return this.lastWasNull ? NULL : index
  }

  private connectedObjectAt(index: number, type: unknown): unknown {
    return decodeThrough(this.handles, () => this.objectAt(index, type))
  }

  private objectAt(index: number, type: unknown): unknown {
    const { row, maxFieldSize } = this
    if (type !== undefined && !isMap(type)) {
      return readAs(row, index, type, { handles: this.handles, maxFieldSize, trueValues: this.trueValues })
    }
    const oid = row.columns[index].typeOid
    if (oid === Oid.refcursor) return this.cursorNamed(readString(row, index, 0))
    const value = type === undefined ? row.value(index) : readWithTypeMap(row, index, type as TypeMap)
    return maxFieldSize === 0 ? value : limitField(value, oid, maxFieldSize)
  }

  private storeOf(column: number | string, read: typeof readStore): LobStore | null {
    const index = this.fieldOf(column)
    return index === NULL ? null : read(this.row, index, this.maxFieldSize, this.handles)
  }
}

/** Adds the getters to a class that already has a base: `class Call extends withGetters(Base)`. */
export function withGetters<Base extends AbstractClass>(base: Base): Base & AbstractClass<ValueReader> {
  return mixin(base, ValueReader)
}
