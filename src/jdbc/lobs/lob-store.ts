/** How much travels in one statement: a multiple of the server's 2 kB large-object page. */
export const CHUNK_BYTES = 256 * 1024

/** The bytes behind a Blob or a Clob. Offsets count from 0. */
export interface LobStore {
  /** Whether others can change the bytes, as they can those of a large object. */
  readonly shared: boolean
  size(): Promise<number>
  /** A Buffer of the caller's own with up to `CHUNK_BYTES`, shorter than `length` only at the end. */
  read(offset: number, length: number): Promise<Buffer>
  /** Overwrites or appends. A gap before `offset` is filled with zeros. */
  write(offset: number, bytes: Uint8Array): Promise<void>
  /** Cuts to a size that is at most the present one. */
  truncate(size: number): Promise<void>
}

/** Yields up to `length` bytes from `offset`, one chunk at a time. */
export async function* readChunks(
  store: Pick<LobStore, 'read'>,
  offset = 0,
  length = Infinity,
): AsyncGenerator<Buffer> {
  for (const end = offset + length; offset < end;) {
    const wanted = Math.min(CHUNK_BYTES, end - offset)
    const chunk = await store.read(offset, wanted)
    const last = chunk.length < wanted
    offset += chunk.length
    if (chunk.length > 0) yield chunk
    if (last) return
  }
}

/** The offset of the first occurrence of `pattern` at or after `offset`, or -1. */
export async function findBytes(store: LobStore, pattern: Uint8Array, offset: number): Promise<number> {
  if (pattern.length === 0) return offset <= (await store.size()) ? offset : -1
  let window: Buffer = Buffer.alloc(0)
  for await (const chunk of readChunks(store, offset)) {
    const passed = Math.max(0, window.length - pattern.length + 1)
    offset += passed
    window = Buffer.concat([window.subarray(passed), chunk])
    const found = window.indexOf(pattern)
    if (found >= 0) return offset + found
  }
  return -1
}

/** Puts `bytes` in the place of those from `start` to `end`, moving what follows if the lengths differ. */
export async function replaceBytes(store: LobStore, start: number, end: number, bytes: Uint8Array): Promise<void> {
  const shift = bytes.length - (end - start)
  if (shift !== 0) {
    const size = await store.size()
    const chunks = Math.ceil((size - end) / CHUNK_BYTES)
    for (let i = 0; i < chunks; i++) {
      // Moving up starts from the back, so that nothing is overwritten before it has been read.
      const from = end + (shift > 0 ? chunks - 1 - i : i) * CHUNK_BYTES
      await store.write(from + shift, await store.read(from, CHUNK_BYTES))
    }
    if (shift < 0) await store.truncate(size + shift)
  }
  await store.write(start, bytes)
}
