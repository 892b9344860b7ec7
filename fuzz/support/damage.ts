import fc from 'fast-check'
import { Bytes } from '../../src/wire/protocol/bytes.js'

export type Damage =
  | { kind: 'byte' | 'int16' | 'int32'; at: number; value: number }
  | { kind: 'insert'; at: number; bytes: number[] }
  | { kind: 'remove' | 'repeat'; at: number; length: number }
  | { kind: 'truncate'; at: number }

const at = fc.noBias(fc.nat(0xffff))
const edge = fc.oneof(
  fc.integer({ min: -2, max: 8 }),
  fc.constantFrom(0x7fff, 0x8000, 2 ** 28, 2 ** 30, 2 ** 31 - 1, -(2 ** 31)),
  fc.integer(),
)
const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('\0{}[]()",\\:=-+.eE09 ')))

/** One small change, at an offset that wraps around. */
export const damage: fc.Arbitrary<Damage> = fc.oneof(
  fc.record({ kind: fc.constant('byte'), at, value: byte }),
  fc.record({ kind: fc.constantFrom('int16', 'int32'), at, value: edge }),
  fc.record({ kind: fc.constant('insert'), at, bytes: fc.array(byte, { minLength: 1, maxLength: 6 }) }),
  fc.record({ kind: fc.constantFrom('remove', 'repeat'), at, length: fc.integer({ min: 1, max: 12 }) }),
  fc.record({ kind: fc.constant('truncate'), at }),
)

export const damages = fc.array(damage, { minLength: 1, maxLength: 3 })

export function damaged(original: Uint8Array, changes: readonly Damage[]): Buffer {
  return changes.reduce(apply, Buffer.from(original))
}

function apply(bytes: Buffer, change: Damage): Buffer {
  const offset = change.at % (bytes.length + 1)
  const splice = (removed: number, added: Uint8Array) =>
    Buffer.concat([bytes.subarray(0, offset), added, bytes.subarray(offset + removed)])
  switch (change.kind) {
    case 'insert':
      return splice(0, Buffer.from(change.bytes))
    case 'remove':
      return splice(change.length, Buffer.alloc(0))
    case 'repeat':
      return splice(0, bytes.subarray(offset, offset + change.length))
    case 'truncate':
      return bytes.subarray(0, offset)
    default: {
      const width = { byte: 1, int16: 2, int32: 4 }[change.kind]
      const word = Buffer.alloc(4)
      word.writeInt32BE(change.value)
      return splice(width, word.subarray(4 - width)).subarray(0, bytes.length)
    }
  }
}

/** Offsets at which to cut a stream. */
export const cuts = fc.array(at, { maxLength: 12 })

export function split(bytes: Buffer, offsets: readonly number[]): Buffer[] {
  const ends = [...new Set([...offsets.map((offset) => offset % (bytes.length + 1)), bytes.length])].sort(
    (a, b) => a - b,
  )
  return ends.map((end, i) => bytes.subarray(ends[i - 1] ?? 0, end)).filter((chunk) => chunk.length > 0)
}

export const PADDING = 16

/** The bytes between two runs of `fill`. A reader that stays inside them gives the same for any `fill`. */
export function padded(bytes: Uint8Array, fill: number): Bytes {
  const padding = Buffer.alloc(PADDING, fill)
  return new Bytes(Buffer.concat([padding, bytes, padding]))
}
