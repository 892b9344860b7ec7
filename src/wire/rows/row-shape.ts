import { toCamelCase } from '../../api/column-names.js'
import type { ColumnInfo } from '../../api/query.js'
import type { Bytes } from '../protocol/bytes.js'
import { Oid } from '../types/oid.js'
import type { Codec } from '../types/codec.js'
import { isUsersType } from '../types/type-names.js'
import type { Column } from './column.js'
import type { ReadingHabits } from './read-ahead.js'
import { type RowMode, type RowReader, generatedReader, interpretedReader } from './row-reader.js'

/** Generating a reader costs about as much as interpreting this many rows. */
const ROWS_BEFORE_GENERATING = 32
const FIELD_KEYS = ['name', 'tableOid', 'columnNumber', 'typeOid', 'typeModifier', 'binary'] as const
const MAX_REMEMBERED_LABELS = 4096

/** The columns of a result, with all that is worked out once for them. */
export class RowShape {
  readonly columns: readonly Column[]
  /** The size of each column's fields, or -1 where it varies. */
  readonly widths: Int32Array
  readonly holdsRecords: boolean
  /** The codecs of the columns whose types are not built in. */
  readonly userCodecs: readonly Codec[]
  readonly holdsCursors: boolean
  /** The server's RowDescription for these columns, once it has been seen, so that a repeat needs no parsing. */
  description: Bytes | undefined
  /** Set once its rows have been given to getters. */
  habits: ReadingHabits | undefined
  #infos: readonly ColumnInfo[] | undefined
  #formats: Buffer | undefined
  #labels: Map<string, number> | undefined
  readonly #objects: Readers = { read: undefined, rows: 0 }
  readonly #arrays: Readers = { read: undefined, rows: 0 }
  #camel: RowShape | undefined

  constructor(columns: readonly Column[]) {
    this.columns = columns
    this.widths = Int32Array.from(columns, ({ binary, codec }) => (binary ? codec.width : -1))
    this.holdsRecords = columns.some(({ codec }) => codec.holdsRecords)
    this.userCodecs = columns.map(({ codec }) => codec).filter(isUsersType)
    this.holdsCursors = columns.some(({ typeOid }) => typeOid === Oid.refcursor)
  }

  /** Frozen, since every result of the statement shares it. */
  get infos(): readonly ColumnInfo[] {
    return (this.#infos ??= Object.freeze(
      this.columns.map(({ name, typeOid, codec, tableOid, columnNumber }) =>
        Object.freeze({ name, typeOid, typeName: codec.type.name, tableOid, columnNumber }),
      ),
    ))
  }

  /** The end of a Bind that asks for these columns' formats. */
  get formats(): Buffer {
    if (this.#formats === undefined) {
      const uniform = this.columns.every(({ binary }) => binary === this.columns[0].binary)
      const listed = uniform ? this.columns.slice(0, 1) : this.columns
      const formats = Buffer.alloc(2 + listed.length * 2)
      formats.writeUInt16BE(listed.length)
      for (const [i, { binary }] of listed.entries()) formats[3 + i * 2] = Number(binary)
      this.#formats = formats
    }
    return this.#formats
  }

  hasColumns(others: readonly Column[]): boolean {
    const same = (column: Column, i: number): boolean => FIELD_KEYS.every((key) => column[key] === others[i][key])
    return others.length === this.columns.length && this.columns.every(same)
  }

  /** A reader for about this many more rows. */
  reader(mode: RowMode, rows: number): RowReader {
    if (mode === 'camel') return (this.#camel ??= new RowShape(camelCased(this.columns))).reader('object', rows)
    const readers = mode === 'array' ? this.#arrays : this.#objects
    if (readers.rows < ROWS_BEFORE_GENERATING && (readers.rows += rows) >= ROWS_BEFORE_GENERATING) {
      readers.read = generatedReader(this.columns, mode)
    }
    return (readers.read ??= interpretedReader(this.columns, mode))
  }

  /** The 0-based index of the first column with this label, or else with it in another letter case; or -1. */
  indexOf(label: string): number {
    const labels = (this.#labels ??= new Map<string, number>())
    let index = labels.get(label)
    if (index === undefined) {
      index = this.columns.findIndex(({ name }) => name === label)
      if (index < 0) index = this.columns.findIndex(({ name }) => name.toLowerCase() === label.toLowerCase())
      if (index >= 0 && labels.size < MAX_REMEMBERED_LABELS) labels.set(label, index)
    }
    return index
  }
}

export function camelCased(columns: readonly Column[]): Column[] {
  return columns.map((column) => ({ ...column, name: toCamelCase(column.name) }))
}

interface Readers {
  read: RowReader | undefined
  rows: number
}

export const NO_COLUMNS = new RowShape([])
