import { isDeferred } from '../deferred-value.js'
import type { Codec } from '../types/codec.js'
import { beneathDomains } from '../types/decoded-array.js'
import { Oid } from '../types/oid.js'
import { isUsersType } from '../types/type-names.js'
import { isDecimal, numberText } from '../types/value-kinds.js'

/**
 * How far a parameter's cached type can be trusted for one value. Another connection may have retyped the column that
 * it was inferred from, and the server would then cast the value, where a new statement would write it for the new type.
 * - `settled`: a cast to any other type gives what writing for that type gives, or fails.
 * - `text`: its text means the same under whichever type the server infers now, or is refused.
 * - `probed`: another type could cut its text, as `date` does a timestamp, or misread its bytes. None takes both.
 * - `unknown`: only a new description will do.
 */
export type Trust = 'settled' | 'text' | 'probed' | 'unknown'

/** The most that an array can have. A deeper value, which may be circular, is left for its codec to refuse. */
const MAX_DIMENSIONS = 6
const INTEGER = /^(?:0|-?[1-9]\d{0,18})$/
const UUID = /^[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-[\da-f]{4}-[\da-f]{12}$/

/** The judge of the values of one parameter. `keepsOperators` says that no retyped column can give it another one unseen. */
export function trustFor(
  codec: Codec,
  sendsBinary: boolean,
  isRead: boolean,
  keepsOperators: boolean,
): (value: unknown) => Trust {
  const isSettled = settledValuesOf(codec, isRead, keepsOperators)
  const { type, inner } = beneathDomains(codec)
  const hasOnlyText =
    codec.writeBinary === undefined || codec.holdsRecords || type.oid === Oid.json || type.oid === Oid.jsonb
  const listsNumbers = type.kind === 'array' && inner?.type.oid !== Oid.bool
  return (value) => {
    if (sendsBinary && !hasOnlyText && holdsNull(value)) return 'probed'
    if (value === null || isSettled(value)) return 'settled'
    if (typeof value === 'number') return isSpelledAlike(value) ? 'text' : 'unknown'
    if (typeof value !== 'object') return 'text'
    if (isDeferred(value)) return 'unknown'
    if (hasOnlyText || isDecimal(value) || isDayAsInstant(codec, value)) return 'text'
    if (listsNumbers && Array.isArray(value) && value.every((item) => item === null || typeof item !== 'object'))
      return 'text'
    return sendsBinary ? 'probed' : 'unknown'
  }
}

/** Under `array_nulls = off`, the text of an array has no way to say NULL. */
export function holdsNull(value: unknown, levels = MAX_DIMENSIONS): boolean {
  return levels > 0 && Array.isArray(value) && value.some((item) => item === null || holdsNull(item, levels - 1))
}

/** For a parameter that may give a computed column its type, which would then outlast that of the table's column. */
export function neverSettled(judge: (value: unknown) => Trust): (value: unknown) => Trust {
  return (value) => {
    const trust = judge(value)
    return trust === 'settled' ? 'text' : trust
  }
}

/** The value as text for a type that the server has yet to infer. It throws where the cached type refuses the value. */
export function openText(codec: Codec, value: unknown): string {
  const text = codec.toText(value)
  if (isDayAsInstant(codec, value)) return value.toISOString()
  // 1 is `t` to a boolean, which no other type would read as 1.
  if (codec.builtin !== undefined || typeof value === 'object') return text
  return typeof value === 'boolean' ? String(value) : (numberText(value) ?? text)
}

/** A plain `Date` for a `date`. Its ISO text is right for that, for both timestamp types and for text. */
function isDayAsInstant({ type, builtin }: Codec, value: unknown): value is Date {
  if (type.oid !== Oid.date || builtin !== undefined || !(value instanceof Date) || value.constructor !== Date)
    return false
  return value.getUTCFullYear() >= 1 && value.getUTCFullYear() <= 9999
}

function settledValuesOf(given: Codec, isRead: boolean, keepsOperators: boolean): (value: unknown) => boolean {
  // An enum or a domain that is no longer its column's is cast without a word, and then refuses some later value.
  if (isUsersType(given) && !isRead) return () => false
  const { type, inner } = beneathDomains(given)
  if (type.kind === 'enum') return (value) => typeof value === 'string'
  if (type.kind === 'array' && inner !== undefined) {
    const isSettled = settledValuesOf(inner, isRead, keepsOperators)
    return (value) => Array.isArray(value) && value.every((item) => item === null || isSettled(item))
  }
  switch (type.oid) {
    case Oid.int2:
    case Oid.int4:
    case Oid.int8:
      // The codec refuses a number that does not fit, before anything is sent. It does not look at a string.
      return (value) => (typeof value === 'string' ? spellsInteger(value, given.width * 8) : typeof value !== 'object')
    case Oid.text:
    case Oid.varchar:
      // Trailing spaces count in text, and not in char(n). Case counts in a comparison of text, and not of citext.
      return (value) => keepsOperators && typeof value === 'string' && !value.endsWith(' ')
    case Oid.bool:
      // A cast spells it `true` for text, but `t` for other types of strings.
      return (value) => isRead && typeof value === 'boolean'
    case Oid.uuid:
      return (value) => typeof value === 'string' && UUID.test(value)
    case Oid.bytea:
      return (value) => typeof value === 'object' && !isDeferred(value)
    default:
      return () => false
  }
}

function spellsInteger(text: string, bits: number): boolean {
  return INTEGER.test(text) && (text.length < 5 || BigInt.asIntN(bits, BigInt(text)) === BigInt(text))
}

/** A number that goes into a text column is spelled by the server, which turns to exponents sooner than JavaScript. */
function isSpelledAlike(value: number): boolean {
  const size = Math.abs(value)
  return size === 0 || (size >= 1e-4 && size < 1e15) || !Number.isFinite(size)
}
