import type { Bytes } from '../protocol/bytes.js'
import { malformed } from './value-errors.js'

/** Reads one binary field from front to back, and refuses to leave it. For values off the hot path. */
export class FieldCursor {
  readonly bytes: Bytes
  position: number
  readonly #end: number
  readonly #typeName: string

  constructor(bytes: Bytes, start: number, end: number, typeName: string) {
    this.bytes = bytes
    this.position = start
    this.#end = end
    this.#typeName = typeName
  }

  get remaining(): number {
    return this.#end - this.position
  }

  /** Steps over `size` bytes and returns their offset. */
  skip(size: number): number {
    this.check(size >= 0 && size <= this.remaining)
    this.position += size
    return this.position - size
  }

  byte(): number {
    return this.bytes.buffer[this.skip(1)]
  }

  uint16(): number {
    return this.bytes.view.getUint16(this.skip(2))
  }

  int32(): number {
    return this.bytes.view.getInt32(this.skip(4))
  }

  uint32(): number {
    return this.bytes.view.getUint32(this.skip(4))
  }

  uint64(): bigint {
    return this.bytes.view.getBigUint64(this.skip(8))
  }

  float64(): number {
    return this.bytes.view.getFloat64(this.skip(8))
  }

  /** Reads `count` items, each of which takes at least a byte. */
  repeat<T>(count: number, read: () => T): T[] {
    this.check(count >= 0 && count <= this.remaining)
    const items: T[] = []
    while (items.length < count) items.push(read())
    return items
  }

  /** Passes `result` on if the whole field has been read. */
  finish<T>(result: T): T {
    this.check(this.remaining === 0)
    return result
  }

  check(isWellFormed: boolean): void {
    if (!isWellFormed) throw malformed(this.#typeName)
  }
}
