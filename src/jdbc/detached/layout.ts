import { featureNotSupported, sqlError } from '../../api/errors/sql-error.js'
import { SQLException } from '../../api/errors/sql-exception.js'
import { SqlState } from '../../api/errors/sql-state.js'
import type { ResultSetMetaData } from '../../api/result-set-meta-data.js'
import type { RowSetType, RowText } from '../../api/row-sets.js'
import type { CustomCodecs } from '../../api/values/custom-codec.js'
import type { TypeMap } from '../../api/values/type-map.js'
import { PgResultSetMetaData } from '../../metadata/pg-result-set-meta-data.js'
import { qualifiedName } from '../../metadata/table-shape.js'
import { isDeferred } from '../../wire/deferred-value.js'
import { inContext } from '../../wire/errors.js'
import { toObject } from '../../wire/rows/row-reader.js'
import { RowShape } from '../../wire/rows/row-shape.js'
import { Row } from '../../wire/rows/row.js'
import { printValue, rowOfTexts } from '../../wire/rows/store-values.js'
import type { FieldReader, OutputSettings, PgType } from '../../wire/types/codec.js'
import { Oid } from '../../wire/types/oid.js'
import { TypeCatalog } from '../../wire/types/type-catalog.js'
import { TypeRegistry } from '../../wire/types/type-registry.js'
import type { Description } from './description.js'

/** The application's own conversions, which no description can hold. */
export interface Conversions {
  readonly codecs?: CustomCodecs | undefined
  readonly typeMap?: TypeMap
}

/** A value that still has to be read from somewhere, such as a stream. */
export type PendingText = (signal: AbortSignal) => Promise<string>

/** Metadata only asks whether a column has a table at all. */
const SOME_TABLE = 1
const DATES: ReadonlySet<number> = new Set([Oid.date, Oid.timestamp, Oid.timestamptz])
const ISO_DATE = /^(?:\d{4,}-|-?infinity$)/

/** The columns of a description, with codecs of their own. Rows are kept as text, and shown to the getters as bytes. */
export class Layout {
  readonly description: Description
  readonly conversions: Conversions
  readonly registry: TypeRegistry
  readonly settings: OutputSettings
  readonly shape: RowShape

  constructor(description: Description, conversions: Conversions = {}) {
    const { types, columns, int8, json, timeZone } = description
    const catalog = new TypeCatalog()
    catalog.add(catalogTypes(types))
    this.description = description
    this.conversions = conversions
    this.registry = new TypeRegistry(catalog, { int8, json, binaryTransfer: true, codecs: conversions.codecs })
    this.registry.typeMap = new Map(conversions.typeMap)
    this.settings = { timeZone, dateStyle: 'ISO, MDY', intervalStyle: 'postgres' }
    this.shape = new RowShape(
      columns.map(({ label, type, modifier, origin }) => ({
        name: label,
        typeOid: type,
        typeModifier: modifier,
        codec: this.registry.codec(type),
        binary: false,
        tableOid: origin ? SOME_TABLE : 0,
        columnNumber: 0,
      })),
    )
  }

  get width(): number {
    return this.shape.columns.length
  }

  readonly typeName = (type: PgType): string =>
    this.description.types.find(({ oid }) => oid === type.oid)?.offPath ? qualifiedName(type) : type.name

  metaData(): ResultSetMetaData {
    const { columns, database, mayAddNulls } = this.description
    const origins = new Map(columns.flatMap(({ origin }, i) => (origin ? [[i + 1, origin] as const] : [])))
    return new PgResultSetMetaData(this.shape.columns, { origins, typeName: this.typeName }, database, mayAddNulls)
  }

  /** `isEdited` says that some of the text is the user's, and may be of a form that only the server reads. */
  rowOf(text: RowText, isEdited = false): Row {
    const row = rowOfTexts(this.shape.columns, this.settings, text)
    return isEdited ? new EditedRow(row) : row
  }

  /** The 0-based index of the first text that the server cannot have given for its column, or -1. */
  findMalformed(text: RowText): number {
    return this.shape.columns.findIndex(({ codec, typeOid }, i) => {
      const field = text[i]
      if (field === null) return false
      // The decoders take every DateStyle, and would guess which of 04/03 is the month.
      if (DATES.has(typeOid) && !ISO_DATE.test(field)) return true
      try {
        codec.parse(field, this.settings)
        return false
      } catch (error) {
        return isMalformed(error)
      }
    })
  }

  /** Some columns of a row by label, for a report. A value that cannot be decoded is given as its text. */
  objectOf(text: RowText, indexes: readonly number[]): Record<string, unknown> {
    const row = this.rowOf(text)
    const valueAt = (index: number): unknown => {
      try {
        return row.value(index)
      } catch {
        return text[index]
      }
    }
    return toObject(
      indexes.map((index) => row.columns[index]),
      indexes.map(valueAt),
    )
  }

  /** What an updater has converted, as text for its column. */
  textFor(index: number, value: unknown): string | null | PendingText {
    const { name, codec } = this.shape.columns[index]
    const fail = (thrown: unknown): never => {
      throw inContext(`Cannot set column "${name}"`, thrown)
    }
    if (isDeferred(value)) {
      return (signal) =>
        value
          .resolve(codec, { query: disconnected, signal })
          .then((resolved) => printValue(codec, resolved, this.settings))
          .catch(fail)
    }
    try {
      return value === null ? null : printValue(codec, value, this.settings)
    } catch (thrown) {
      return fail(thrown)
    }
  }
}

/** A decoder takes text that it cannot read for a fault of the server's. Here it is a value that was never sent. */
class EditedRow extends Row {
  constructor(row: Row) {
    // Columns of its own keep the readers of whole rows away, which would not come through `read`.
    super([...row.columns], row.settings)
    this.moveTo(row.bytes, row.offset)
  }

  override read<T>(index: number, decode: FieldReader<T>): T | null {
    try {
      return super.read(index, decode)
    } catch (error) {
      if (!isMalformed(error)) throw error
      const { name, codec } = this.columns[index]
      const message = `Cannot read column "${name}": its new value is not a ${codec.type.name} in PostgreSQL's own form`
      throw sqlError(SqlState.INVALID_TEXT_REPRESENTATION, message, {
        hint: 'If the server can interpret it, it can be read after acceptChanges().',
      })
    }
  }
}

function isMalformed(error: unknown): boolean {
  return error instanceof SQLException && error.sqlState === SqlState.PROTOCOL_VIOLATION
}

export async function disconnected(): Promise<never> {
  throw noConnection()
}

export function noConnection(): Error {
  return featureNotSupported('A row set has no connection, so it cannot reach a large object or a cursor')
}

function catalogTypes(types: readonly RowSetType[]): PgType[] {
  const arrays = new Map(types.filter(({ kind }) => kind === 'array').map(({ inner, oid }) => [inner, oid]))
  return types.map(({ inner, fields, ...type }) => ({
    ...type,
    innerOid: inner,
    arrayOid: arrays.get(type.oid) ?? 0,
    fields: fields.map(({ name, type: oid }) => ({ name, oid })),
  }))
}
