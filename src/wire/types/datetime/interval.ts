import { parseInterval } from '../../../api/values/interval-text.js'
import { Interval } from '../../../api/values/interval.js'
import type { Bytes } from '../../protocol/bytes.js'
import type { CodecParts } from '../define-codec.js'
import { fromTemporal } from '../temporal.js'
import { malformed, refusal } from '../value-errors.js'
import { infinitySign } from './instant-of.js'

export const interval: CodecParts = {
  width: 16,
  readBinary,
  textOfBinary: (bytes, start, end) => readBinary(bytes, start, end).toString(),
  parse,
  normalize: (text) => parse(text).toString(),
  toText: (value) => (typeof value === 'string' ? value : inputText(intervalOf(value))),
  writeBinary(value, out) {
    // What a leading minus applies to depends on IntervalStyle.
    if (typeof value === 'string' && (value.startsWith('-') || !parseInterval(value))) return false
    const { months, days, microseconds } = typeof value === 'string' ? Interval.from(value) : intervalOf(value)
    out.int64(microseconds)
    out.int32(days)
    out.int32(months)
    return true
  },
}

function readBinary({ view }: Bytes, start: number, end: number): Interval {
  if (end - start !== 16) throw malformed('interval')
  const value = new Interval(view.getInt32(start + 12), view.getInt32(start + 8), view.getBigInt64(start))
  return value.isFinite() ? value : value.months > 0 ? Interval.INFINITY : Interval.NEGATIVE_INFINITY
}

function parse(text: string): Interval {
  if (infinitySign(text)) return Interval.from(text)
  const fields = parseInterval(text)
  if (!fields) throw malformed('interval')
  return new Interval(fields.months, fields.days, fields.microseconds)
}

function intervalOf(value: unknown): Interval {
  const given = value instanceof Interval ? value : fromTemporal(value)
  if (given instanceof Interval) return given
  throw refusal(value, 'interval', "Pass an Interval, a Temporal.Duration or a string such as '90 minutes'.")
}

/** A sign on every part means the same under every IntervalStyle, and whole units are never rounded. */
function inputText(value: Interval): string {
  if (!value.isFinite()) return value.toString()
  const time = value.microseconds
  const counts = {
    mons: value.months,
    days: value.days,
    hours: time / 3_600_000_000n,
    secs: (time / 1_000_000n) % 3600n,
    usecs: time % 1_000_000n,
  }
  return Object.entries(counts)
    .map(([unit, count]) => `${count < 0 ? '' : '+'}${String(count)} ${unit}`)
    .join(' ')
}
