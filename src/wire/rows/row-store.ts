import { Bytes } from '../protocol/bytes.js'
import type { ReadAhead } from './read-ahead.js'
import type { Row } from './row.js'

/** A run of whole DataRows, in `[start, end)`. */
export interface Slab {
  readonly bytes: Bytes
  readonly firstRow: number
  readonly start: number
  end: number
  /** Where its room ends. */
  readonly limit: number
  /** Where each row starts; made when the slab is first read out of order. */
  offsets: number[] | undefined
}

const LARGEST_SLAB = 256 * 1024
/** Making a buffer and its view takes longer than reading a short row, so small slabs are cut from a common one. */
const COMMON_BYTES = 8 * 1024
const LARGEST_CUT = 1024

let common: Bytes | undefined
let commonUsed = 0

/** Checked DataRows, kept as they arrived. Reading them in order allocates nothing. */
export class RowStore {
  readonly slabs: Slab[] = []
  readonly ahead: ReadAhead | undefined
  count = 0
  byteLength = 0
  #nextRow = 0
  #slab = 0
  #at = 0

  constructor(ahead?: ReadAhead) {
    this.ahead = ahead
  }

  append(bytes: Bytes, start: number, end: number, rows: number): void {
    const size = end - start
    let slab = this.slabs.at(-1)
    if (slab === undefined || slab.end + size > slab.limit) {
      const expected = Math.max(this.byteLength, this.ahead?.expectedBytes ?? 0)
      slab = newSlab(Math.max(size, Math.min(expected, LARGEST_SLAB)), this.count)
      if (this.slabs.push(slab) === 1) this.#at = slab.start
    }
    bytes.copyTo(slab.bytes, slab.end, start, end)
    slab.end += size
    slab.offsets = undefined
    this.count += rows
    this.byteLength += size
    this.ahead?.add(bytes, start, end, rows)
  }

  /** Moves `row` to the row with this 0-based index, which must exist. */
  show(index: number, row: Row): void {
    if (index !== this.#nextRow) this.#seek(index)
    else if (this.#at === this.slabs[this.#slab].end) this.#enter(this.#slab + 1, this.slabs[this.#slab + 1].start)
    this.#at = row.moveTo(this.slabs[this.#slab].bytes, this.#at)
    this.#nextRow = index + 1
  }

  #enter(slab: number, at: number): void {
    this.#slab = slab
    this.#at = at
  }

  #seek(index: number): void {
    let low = 0
    for (let high = this.slabs.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1
      if (this.slabs[middle].firstRow <= index) low = middle
      else high = middle - 1
    }
    const slab = this.slabs[low]
    slab.offsets ??= offsetsOf(slab)
    this.#enter(low, slab.offsets[index - slab.firstRow])
  }
}

function newSlab(capacity: number, firstRow: number): Slab {
  if (capacity > LARGEST_CUT) {
    return { bytes: Bytes.allocate(capacity), firstRow, start: 0, end: 0, limit: capacity, offsets: undefined }
  }
  if (common === undefined || commonUsed + capacity > COMMON_BYTES) {
    common = Bytes.allocate(COMMON_BYTES)
    commonUsed = 0
  }
  const start = commonUsed
  return { bytes: common, firstRow, start, end: start, limit: (commonUsed += capacity), offsets: undefined }
}

function offsetsOf({ bytes, start, end }: Slab): number[] {
  const offsets = []
  for (let at = start; at < end; at += 1 + bytes.view.getInt32(at + 1)) offsets.push(at)
  return offsets
}
