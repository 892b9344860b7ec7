import { epochDayOf, MS_PER_DAY } from '../../../api/values/calendar.js'
import { SqlTimestamp } from '../../../api/values/sql-timestamp.js'

const [PLUS, DASH, POINT, ZERO, COLON] = [0x2b, 0x2d, 0x2e, 0x30, 0x3a]
const SHORTEST = '2000-01-01 00:00:00'.length

/** Reads the usual text of a timestamp straight from its bytes. Gives undefined for any rarer form. */
export function readIsoTimestamp(buffer: Buffer, start: number, end: number): SqlTimestamp | undefined {
  if (end - start < SHORTEST || buffer[start + 4] !== DASH || buffer[start + 13] !== COLON) return undefined
  const year = pair(buffer, start) * 100 + pair(buffer, start + 2)
  let seconds = pair(buffer, start + 11) * 3600 + pair(buffer, start + 14) * 60 + pair(buffer, start + 17)
  let at = start + SHORTEST
  let fraction = 0
  if (at < end && buffer[at] === POINT) {
    at++
    for (let unit = 100_000; unit >= 1 && at < end && buffer[at] >= ZERO && buffer[at] < COLON; unit /= 10) {
      fraction += (buffer[at++] - ZERO) * unit
    }
  }
  if (at < end) {
    const sign = buffer[at] === PLUS ? 1 : buffer[at] === DASH ? -1 : NaN
    if (end - at === 6 && buffer[at + 3] === COLON) seconds -= sign * pair(buffer, at + 4) * 60
    else if (end - at !== 3) return undefined
    seconds -= sign * pair(buffer, at + 1) * 3600
  }
  const day = epochDayOf(year, pair(buffer, start + 5), pair(buffer, start + 8))
  const time = day * MS_PER_DAY + seconds * 1000 + Math.floor(fraction / 1000)
  return Number.isNaN(time) ? undefined : new SqlTimestamp(time, fraction % 1000)
}

/** Two digits, or NaN. */
function pair(buffer: Buffer, at: number): number {
  const tens = buffer[at] - ZERO
  const ones = buffer[at + 1] - ZERO
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? tens * 10 + ones : NaN
}
