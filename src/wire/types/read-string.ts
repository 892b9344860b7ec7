import type { Bytes } from '../protocol/bytes.js'

/** Up to this length, building an ASCII string in JavaScript is faster than the call into Node. */
const SHORT_STRING = 16
const CODES = Array.from({ length: SHORT_STRING + 1 }, (_, length) => Array.from({ length }, () => 0))

/** Decodes UTF-8. */
export function readString(bytes: Bytes, start: number, end: number): string {
  const buffer = bytes.buffer
  const length = end - start
  if (length <= SHORT_STRING) {
    const codes = CODES[length]
    let bits = 0
    for (let i = 0; i < length; i++) bits |= codes[i] = buffer[start + i]
    if (bits < 0x80) return String.fromCharCode.apply(null, codes)
  }
  // Naming no encoding means UTF-8, and skips Node's look-up of the name.
  return buffer.toString(undefined, start, end)
}
