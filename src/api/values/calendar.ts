export const MS_PER_DAY = 86_400_000
export const MICROS_PER_DAY = 86_400_000_000
/** The furthest from 1970 that a JavaScript `Date` reaches, in milliseconds. */
export const MAX_DATE_MS = 8.64e15

/** A day of the proleptic Gregorian calendar. Year 0 is 1 BC, and January is month 1. */
export interface CivilDate {
  readonly year: number
  readonly month: number
  readonly day: number
}

const DAYS_PER_400_YEARS = 146_097
/** From 0000-03-01, where a year ends with its leap day, to 1970-01-01. */
const DAYS_BEFORE_EPOCH = 719_468

/** Days since 1970-01-01, or NaN if there is no such date. Unlike `Date`, it covers all of PostgreSQL's years. */
export function epochDayOf(year: number, month: number, day: number): number {
  if (!(month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month))) return NaN
  const marchYear = month <= 2 ? year - 1 : year
  const era = Math.floor(marchYear / 400)
  const yearOfEra = marchYear - era * 400
  const dayOfYear = (((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0) + day - 1
  return era * DAYS_PER_400_YEARS + daysBefore(yearOfEra) + dayOfYear - DAYS_BEFORE_EPOCH
}

export function civilDateOf(epochDay: number): CivilDate {
  const days = epochDay + DAYS_BEFORE_EPOCH
  const era = Math.floor(days / DAYS_PER_400_YEARS)
  const dayOfEra = days - era * DAYS_PER_400_YEARS
  let yearOfEra = Math.min((dayOfEra / 365) | 0, 399)
  if (daysBefore(yearOfEra) > dayOfEra) yearOfEra--
  const dayOfYear = dayOfEra - daysBefore(yearOfEra)
  const sinceMarch = ((5 * dayOfYear + 2) / 153) | 0
  const month = sinceMarch < 10 ? sinceMarch + 3 : sinceMarch - 9
  return {
    year: era * 400 + yearOfEra + (month <= 2 ? 1 : 0),
    month,
    day: dayOfYear - (((153 * sinceMarch + 2) / 5) | 0) + 1,
  }
}

function daysBefore(yearOfEra: number): number {
  return yearOfEra * 365 + (yearOfEra >> 2) - ((yearOfEra / 100) | 0)
}

function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31
}
