/** Up to this size, a loop is quicker than the call into Node, most of all right after a wait on the socket. */
const SHORT_BYTES = 512

/** A buffer with a view over the same range, made once so that reading a field allocates nothing. */
export class Bytes {
  readonly buffer: Buffer
  readonly view: DataView

  constructor(buffer: Buffer) {
    this.buffer = buffer
    this.view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length)
  }

  static allocate(size: number): Bytes {
    return new Bytes(Buffer.allocUnsafe(size))
  }

  /** The bytes in `[start, end)`, in memory of their own. */
  slice(start: number, end: number): Bytes {
    return new Bytes(Buffer.from(this.buffer.subarray(start, end)))
  }

  /** Whether `other` has just these bytes in `[start, end)`. */
  equals(other: Bytes, start: number, end: number): boolean {
    const { buffer, view } = this
    const size = end - start
    if (size !== buffer.length) return false
    if (size > SHORT_BYTES || size < 4) return buffer.compare(other.buffer, start, end) === 0
    for (let i = 0; i < size - 4; i += 4)
      if (view.getInt32(i, true) !== other.view.getInt32(start + i, true)) return false
    return view.getInt32(size - 4, true) === other.view.getInt32(end - 4, true)
  }

  /** Copies `[start, end)` to `at` in another buffer. */
  copyTo(target: Bytes, at: number, start: number, end: number): void {
    const { buffer, view } = this
    const size = end - start
    if (size > SHORT_BYTES || size < 4) {
      buffer.copy(target.buffer, at, start, end)
      return
    }
    for (let i = 0; i < size - 4; i += 4) target.view.setInt32(at + i, view.getInt32(start + i, true), true)
    target.view.setInt32(at + size - 4, view.getInt32(end - 4, true), true)
  }
}
