// Dates and times for typed setters. Text that is not ISO 8601, such as 'today', is left to the server to read.
import { invalidDatetimeFormat, invalidParameter } from '../../api/errors/sql-error.js'
import { MS_PER_DAY } from '../../api/values/calendar.js'
import { parseDateTime } from '../../api/values/iso-text.js'
import { isDate } from '../../api/values/native-kinds.js'
import { SqlDate } from '../../api/values/sql-date.js'
import { SqlTime } from '../../api/values/sql-time.js'
import { AdaptiveValue } from '../../wire/types/adaptive-value.js'
import { Oid } from '../../wire/types/oid.js'
import { fromTemporal, temporalKind } from '../../wire/types/temporal.js'
import { badValue } from '../base/arguments.js'
import { type Moment, checkZone, dayOf, instantOf, momentOfTime, parseMoment, timeOf, wallClockOf } from './moment.js'
import { snapshot } from './snapshot.js'

/** A moment as the clocks of a zone show it, of which each type takes the part that it can hold. */
class MomentParameter extends AdaptiveValue {
  readonly plain: unknown
  readonly #moment: Moment
  readonly #zone: string | undefined

  constructor(plain: unknown, moment: Moment, zone: string | undefined) {
    super()
    this.plain = plain
    this.#moment = moment
    this.#zone = zone
  }

  valueFor(oid: number): unknown {
    const moment = this.#moment
    const zone = this.#zone
    if (oid === Oid.time || oid === Oid.timetz) return timeOf(moment, zone, oid === Oid.timetz)
    if ((zone === undefined && oid !== Oid.date) || this.plain instanceof SqlTime) return this.plain
    if (oid === Oid.date) return certainDayOf(moment, zone)
    if (oid === Oid.timestamptz) return instantOf(moment, zone)
    return oid === Oid.timestamp ? wallClockOf(moment, zone) : this.plain
  }
}

/** With a zone, the day begins at that zone's midnight. */
export function toDate(value: unknown, zone?: string): SqlDate | AdaptiveValue | string {
  const moment = momentOf(value, zone, 'a date')
  if (typeof moment === 'string') return moment
  if (moment instanceof SqlTime) throw badValue('a date', moment)
  if (zone !== undefined) {
    const day = dayOf(moment, zone)
    return new MomentParameter(day, { date: day, isInstant: false }, zone)
  }
  // Text names its day, whatever offset follows.
  const written = typeof value === 'string' && !isMidnight(moment) ? parseDateTime(value.trim()) : undefined
  return written ? new SqlDate(written.epochDay * MS_PER_DAY) : certainDayOf(moment, undefined)
}

/** A zone gives its offset to a time that has none: the one that it had on 1970-01-01, JDBC's day for a bare time. */
export function toTime(value: unknown, zone?: string): SqlTime | AdaptiveValue | string {
  const given = momentOf(value, zone, 'a time')
  if (typeof given === 'string') return given
  if (given instanceof SqlTime) {
    return zone === undefined || given.offsetSeconds !== null ? given : new ZonedTime(given, zone)
  }
  const time = timeOf(given, zone)
  return zone === undefined && !given.isInstant ? time : new MomentParameter(time, given, zone)
}

/** Not a `MomentParameter`, since 24:00 is a time of its own but the same moment as 00:00. */
class ZonedTime extends AdaptiveValue {
  readonly plain: SqlTime
  readonly #withOffset: SqlTime

  constructor(time: SqlTime, zone: string) {
    super()
    this.plain = time
    this.#withOffset = SqlTime.ofMicroseconds(
      time.toMicroseconds(),
      timeOf(momentOfTime(time), zone, true).offsetSeconds,
    )
  }

  valueFor(oid: number): SqlTime {
    return oid === Oid.timetz ? this.#withOffset : this.plain
  }
}

/** A time with an offset. A `Date` gives its time in UTC. */
export function toTimeWithZone(value: unknown): SqlTime | string {
  const moment = momentOf(value, undefined, 'a time')
  return typeof moment === 'string' || moment instanceof SqlTime ? moment : timeOf(moment, undefined, true)
}

export function toTimestamp(value: unknown, zone?: string): AdaptiveValue | string {
  if (zone === undefined && typeof value === 'string') return value
  const moment = momentOf(value, zone, 'a timestamp')
  if (moment instanceof SqlTime) throw badValue('a timestamp', moment)
  if (typeof moment === 'string') throw invalidDatetimeFormat('Text with a zone argument must be in ISO 8601 form')
  const plain = zone !== undefined ? instantOf(moment, zone) : isDate(value) ? moment.date : value
  return new MomentParameter(plain, moment, zone)
}

/** Refuses to choose a zone for an instant, since the UTC day of a local midnight is often the day before. */
function certainDayOf(moment: Moment, zone: string | undefined): SqlDate {
  if (zone !== undefined || !moment.isInstant || isMidnight(moment)) return dayOf(moment, zone)
  throw invalidParameter('The value is not at UTC midnight, so its day depends on a time zone', {
    hint: 'Use a SqlDate or a string such as 2024-02-29, or give the zone.',
  })
}

function isMidnight(moment: Moment): boolean {
  const clock = wallClockOf(moment)
  return !(Math.abs(clock.getTime() % MS_PER_DAY) > 0 || clock.getMicroseconds() > 0)
}

/** What it gives is beyond the reach of later changes to the value. */
function momentOf(value: unknown, zone: string | undefined, expected: string): Moment | SqlTime | string {
  checkZone(zone)
  if (typeof value === 'string') return parseMoment(value) ?? value
  const kind = isDate(value) ? undefined : temporalKind(value)
  const converted = kind ? fromTemporal(value) : snapshot(value)
  if (converted instanceof SqlTime) return converted
  if (!isDate(converted)) throw badValue(expected, value)
  if (Number.isNaN(converted.getTime())) throw invalidDatetimeFormat('The Date is invalid')
  return { date: converted, isInstant: !(converted instanceof SqlDate) && kind !== 'PlainDateTime' }
}
