// The types that are quicker to read in binary than node-postgres's parsers read them in text, with equal values.
import textParsers from 'pg-types/lib/textParsers.js'
import type { Codec, FieldReader, OutputSettings } from '../../wire/types/codec.js'
import { float4Value } from '../../wire/types/float-text.js'
import { Oid } from '../../wire/types/oid.js'
import { readString } from '../../wire/types/read-string.js'
import { malformed } from '../../wire/types/value-errors.js'
import type { TypeParser } from './query-types.js'

/** How to read one type. */
export interface BinaryType {
  /** Its own bit, for a set of types. */
  readonly bit: number
  /** The size of every value, or -1. */
  readonly width: number
  /** What the server's text must be like for the values to be equal. */
  readonly needs: 'nothing' | 'ISO dates' | 'exact floats'
  /** `codec` is the driver's own for the type. */
  reader(codec: Codec): FieldReader
}

type Element = Omit<BinaryType, 'bit'>

/** node-postgres's own parsers, whatever a program has put in their place before this module was loaded. */
export const DEFAULT_PARSERS = new Map<number, TypeParser>()
textParsers.init((oid, parser) => DEFAULT_PARSERS.set(oid, parser))

/** 2000-01-01, from which PostgreSQL counts. */
const EPOCH_MS = 946_684_800_000
const DAY_MS = 86_400_000
/** Within this many days of 2000, a count of microseconds is exact as a number, and no year has a rule of its own. */
const NEAR_DAYS = 100_000
const NEAR_MICROS = NEAR_DAYS * DAY_MS * 1000
const MAX_DIMENSIONS = 6
const IN_UTC: OutputSettings = { timeZone: 'UTC', dateStyle: 'ISO, MDY', intervalStyle: 'postgres' }
const scratch = new Date(0)

const plain = (width: number, read: FieldReader, needs: Element['needs'] = 'nothing'): Element => ({
  width,
  needs,
  reader: () => read,
})

const TEXT = plain(-1, readString)

const SCALARS = new Map<number, Element>([
  [Oid.bool, plain(1, ({ buffer }, start) => buffer[start] !== 0)],
  [Oid.int2, plain(2, ({ view }, start) => view.getInt16(start))],
  [Oid.int4, plain(4, ({ view }, start) => view.getInt32(start))],
  [Oid.oid, plain(4, ({ view }, start) => view.getUint32(start))],
  [Oid.float4, plain(4, ({ view }, start) => float4Value(view.getFloat32(start)), 'exact floats')],
  [Oid.float8, plain(8, ({ view }, start) => view.getFloat64(start), 'exact floats')],
  [Oid.bytea, plain(-1, ({ buffer }, start, end) => Buffer.from(buffer.subarray(start, end)))],
  [Oid.uuid, { width: 16, needs: 'nothing', reader: (codec) => codec.textOfBinary }],
  [Oid.date, { width: 4, needs: 'ISO dates', reader: dateReader }],
  [Oid.timestamp, { width: 8, needs: 'ISO dates', reader: timestampReader }],
  [Oid.timestamptz, { width: 8, needs: 'ISO dates', reader: instantReader }],
])

/** The elements of each array type. Those that are strings travel as text when alone, which is as quick. */
const ARRAYS = new Map<number, Element | undefined>([
  [1000, SCALARS.get(Oid.bool)],
  [1001, SCALARS.get(Oid.bytea)],
  [1005, SCALARS.get(Oid.int2)],
  [1007, SCALARS.get(Oid.int4)],
  [1009, TEXT],
  [1014, TEXT],
  [1015, TEXT],
  [1016, plain(8, ({ view }, start) => String(view.getBigInt64(start)))],
  [1021, SCALARS.get(Oid.float4)],
  [1022, SCALARS.get(Oid.float8)],
  [1028, SCALARS.get(Oid.oid)],
  [1115, SCALARS.get(Oid.timestamp)],
  [1182, SCALARS.get(Oid.date)],
  [1185, SCALARS.get(Oid.timestamptz)],
])

export const BINARY_TYPES: ReadonlyMap<number, BinaryType> = new Map(
  [...SCALARS, ...[...ARRAYS].map(([oid, element = TEXT]) => [oid, arrayOf(element)] as const)].map(
    ([oid, type], index) => [oid, { ...type, bit: 1 << index }],
  ),
)

/** Far dates and the infinities are rare, and the parser has quirks there, so they go through the parser itself. */
function throughText(codec: Codec): FieldReader {
  const parse = DEFAULT_PARSERS.get(codec.type.oid) as TypeParser
  return (bytes, start, end) => parse(codec.textOfBinary(bytes, start, end, IN_UTC))
}

function dateReader(codec: Codec): FieldReader {
  const readFar = throughText(codec)
  return (bytes, start, end, settings) => {
    const days = bytes.view.getInt32(start)
    return Math.abs(days) < NEAR_DAYS ? asLocal(EPOCH_MS + days * DAY_MS) : readFar(bytes, start, end, settings)
  }
}

function timestampReader(codec: Codec): FieldReader {
  const readFar = throughText(codec)
  return (bytes, start, end, settings) => {
    const micros = microsAt(bytes.view, start)
    return Math.abs(micros) < NEAR_MICROS ? asLocal(millisOf(micros)) : readFar(bytes, start, end, settings)
  }
}

function instantReader(codec: Codec): FieldReader {
  const readFar = throughText(codec)
  return (bytes, start, end, settings) => {
    const micros = microsAt(bytes.view, start)
    return Math.abs(micros) < NEAR_MICROS ? new Date(millisOf(micros)) : readFar(bytes, start, end, settings)
  }
}

function microsAt(view: DataView, start: number): number {
  return view.getInt32(start) * 2 ** 32 + view.getUint32(start + 4)
}

/** The parser cuts the fraction after multiplying it as a float, so the same is done here. */
function millisOf(micros: number): number {
  let seconds = Math.floor(micros / 1e6)
  // The division may have rounded up to a whole second.
  if (seconds * 1e6 > micros) seconds--
  return EPOCH_MS + seconds * 1000 + Math.trunc(1000 * ((micros - seconds * 1e6) / 1e6))
}

/** The moment at which the process's wall clock shows what UTC's does at `ms`. */
function asLocal(ms: number): Date {
  scratch.setTime(ms)
  const [year, month, day] = [scratch.getUTCFullYear(), scratch.getUTCMonth(), scratch.getUTCDate()]
  const [hour, minute, second] = [scratch.getUTCHours(), scratch.getUTCMinutes(), scratch.getUTCSeconds()]
  return new Date(year, month, day, hour, minute, second, scratch.getUTCMilliseconds())
}

/** Gives nested arrays, and drops the lower bounds as the parser does. */
function arrayOf(element: Element): Element {
  return { width: -1, needs: element.needs, reader: (codec) => arrayReader(element, codec.inner ?? codec) }
}

function arrayReader(element: Element, codec: Codec): FieldReader {
  const read = element.reader(codec)
  const { width } = element
  return (bytes, start, end, settings) => {
    const { view } = bytes
    const dimensions = end - start >= 12 ? view.getInt32(start) : -1
    let at = start + 12 + dimensions * 8
    if (dimensions < 0 || dimensions > MAX_DIMENSIONS || at > end) throw malformed('array')
    const readLevel = (level: number): unknown[] => {
      const length = view.getInt32(start + 12 + level * 8)
      if (length <= 0 || length > (end - at) / 4) throw malformed('array')
      const items = new Array<unknown>(length)
      for (let i = 0; i < length; i++) {
        if (level + 1 < dimensions) {
          items[i] = readLevel(level + 1)
          continue
        }
        const size = at + 4 <= end ? view.getInt32(at) : -2
        at += 4
        if (size !== -1 && (size < 0 || size > end - at || (width >= 0 && size !== width))) throw malformed('array')
        items[i] = size === -1 ? null : read(bytes, at, (at += size), settings)
      }
      return items
    }
    return dimensions === 0 ? [] : readLevel(0)
  }
}
