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
}
