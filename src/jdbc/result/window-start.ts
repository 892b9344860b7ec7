import type { RowSource } from './row-source.js'

/**
 * The first row of a window of `length` rows that holds row `number`. It reaches the way that the reader seems to be
 * going, which `from` and `to`, the rows of the window before, tell.
 */
export function windowStart(source: RowSource, number: number, length: number, from: number, to: number): number {
  const backwards = number !== to + 1 && (number === from - 1 || number === source.size || source.reverse === true)
  return backwards ? Math.max(number - length + 1, 1) : number
}
