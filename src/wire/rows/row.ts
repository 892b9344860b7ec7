import type { Bytes } from '../protocol/bytes.js'
import { ROW_HEADER_BYTES } from '../protocol/data-row.js'
import type { Codec, FieldReader, OutputSettings } from '../types/codec.js'
import { type Column, columnError } from './column.js'

/** A movable view of one checked DataRow, decoded field by field on request. Indexes are 0-based. */
export class Row {
  columns: readonly Column[]
  settings: OutputSettings
  bytes!: Bytes
  /** Where each field's value starts. The next entry, less its 4 bytes of length, is where it ends. */
  readonly #starts = [0]

  /** The row must be moved to a DataRow before it is read. */
  constructor(columns: readonly Column[], settings: OutputSettings) {
    this.columns = columns
    this.settings = settings
    while (this.#starts.length <= columns.length) this.#starts.push(0)
  }

  /** Shows the DataRow whose header is at `at`, and returns where it ends. */
  moveTo(bytes: Bytes, at: number): number {
    const starts = this.#starts
    const view = bytes.view
    const count = starts.length - 1
    this.bytes = bytes
    at += ROW_HEADER_BYTES + 4
    for (let i = 0; i < count; i++) {
      starts[i] = at
      const length = view.getInt32(at - 4)
      at += length < 0 ? 4 : length + 4
    }
    starts[count] = at
    return at - 4
  }

  /** Where its DataRow starts. */
  get offset(): number {
    return this.#starts[0] - 4 - ROW_HEADER_BYTES
  }

  start(index: number): number {
    return this.#starts[index]
  }

  end(index: number): number {
    return this.#starts[index + 1] - 4
  }

  isNull(index: number): boolean {
    return this.bytes.view.getInt32(this.#starts[index] - 4) < 0
  }

  /** Where the field starts if it is a binary value of this type and size, and so not NULL; otherwise -1. */
  binaryStart(index: number, oid: number, size: number): number {
    const column = this.columns[index]
    const starts = this.#starts
    const start = starts[index]
    return column.typeOid === oid && column.binary && starts[index + 1] - 4 - start === size ? start : -1
  }

  /** The value as `getObject` gives it, or as another codec of the column's type does. */
  value(index: number, codec: Codec = this.columns[index].codec): unknown {
    return this.read(index, this.columns[index].binary ? codec.readBinary : codec.readText)
  }

  /** The value as `getString` gives it. */
  text(index: number): string | null {
    const { binary, codec } = this.columns[index]
    return this.read(index, binary ? codec.textOfBinary : codec.textOfText)
  }

  /** Gives null for NULL, and names the column in an error. */
  read<T>(index: number, decode: FieldReader<T>): T | null {
    if (this.isNull(index)) return null
    try {
      return decode(this.bytes, this.start(index), this.end(index), this.settings)
    } catch (thrown) {
      throw columnError(this.columns[index], thrown)
    }
  }

  /** A copy of the field as it travelled. */
  raw(index: number): Buffer {
    return Buffer.from(this.bytes.buffer.subarray(this.start(index), this.end(index)))
  }
}
