import { fractionMicros } from './iso-text.js'

export interface IntervalFields {
  readonly months: number
  readonly days: number
  readonly microseconds: bigint
}

type Match = (string | undefined)[] | null

const N = String.raw`([+-]?\d{1,19})`
const SECONDS = String.raw`([+-]?\d{1,19}(?:\.\d{1,6})?)`
const CLOCK = String.raw`([+-]?)(\d{1,19}):(\d\d):(\d\d(?:\.\d{1,6})?)`
// Each of these meets text that has a space added at its end.
const POSTGRES = new RegExp(`^(?:${N} years? )?(?:${N} mons? )?(?:${N} days? )?(?:${CLOCK} )?$`)
const VERBOSE = new RegExp(
  `^@ (?:0 |(?:${N} years? )?(?:${N} mons? )?(?:${N} days? )?(?:${N} hours? )?(?:${N} mins? )?(?:${SECONDS} secs? )?)(ago )?$`,
)
const ISO_8601 = new RegExp(`^P(?=.{3})(?:${N}Y)?(?:${N}M)?(?:${N}D)?(?:T(?:${N}H)?(?:${N}M)?(?:${SECONDS}S)?)? $`)
const SQL_STANDARD = new RegExp(String.raw`^(?:([+-]?)(\d{1,10})-(\d\d?) )?(?:${N} )?(?:${CLOCK} )?$`)

/** Reads the output of any IntervalStyle. No text is in two styles with different meanings, so none need be named. */
export function parseInterval(text: string): IntervalFields | undefined {
  const padded = `${text} `
  const postgres: Match = POSTGRES.exec(padded)
  if (postgres) return fieldsOf(postgres, signed(postgres[4], timeOf(postgres.slice(5))))
  const units: Match = ISO_8601.exec(padded) ?? VERBOSE.exec(padded)
  if (!units) return parseSqlStandard(padded)
  const { months, days, microseconds } = fieldsOf(units, timeOf(units.slice(4)))
  return units[7] ? { months: 0 - months, days: 0 - days, microseconds: -microseconds } : { months, days, microseconds }
}

function parseSqlStandard(padded: string): IntervalFields | undefined {
  const match: Match = SQL_STANDARD.exec(padded)
  if (!match) return undefined
  const [, monthSign, years = '0', months = '0', days = '0', timeSign] = match
  if (timeSign === undefined && days !== '0') return undefined
  const size = Number(years) * 12 + Number(months)
  return {
    months: monthSign === '-' ? 0 - size : size,
    days: Number(days) + 0,
    // A time without a sign of its own shares that of the days.
    microseconds: signed(timeSign === '' ? days[0] : timeSign, timeOf(match.slice(6))),
  }
}

function fieldsOf([, years = '0', months = '0', days = '0']: (string | undefined)[], time: bigint): IntervalFields {
  return { months: Number(years) * 12 + Number(months) + 0, days: Number(days) + 0, microseconds: time }
}

function timeOf([hours = '0', minutes = '0', seconds = '0']: (string | undefined)[]): bigint {
  const [whole, fraction = ''] = seconds.split('.')
  const wholeSeconds = BigInt(hours) * 3600n + BigInt(minutes) * 60n + BigInt(whole)
  return wholeSeconds * 1_000_000n + signed(whole[0], BigInt(fractionMicros(fraction)))
}

function signed(sign: string | undefined, size: bigint): bigint {
  return sign === '-' ? -size : size
}
