/** A finite decimal as 0.`digits` × 10^`point`. `digits` has no zero at either end, and is empty for zero. */
export interface DecimalDigits {
  readonly negative: boolean
  readonly digits: string
  readonly point: number
  /** How many decimals were written, zeros included. */
  readonly scale: number
}

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,6}))?$/i

export function decimalDigits(text: string): DecimalDigits | undefined {
  const match: (string | undefined)[] | null = DECIMAL.exec(text)
  if (!match) return undefined
  const [, sign, whole = '', fraction = '', exponent = '0'] = match
  const all = whole + fraction
  let first = 0
  let end = all.length
  while (first < end && all[first] === '0') first++
  while (end > first && all[end - 1] === '0') end--
  return {
    negative: sign === '-',
    digits: all.slice(first, end),
    point: first === end ? 0 : whole.length - first + Number(exponent),
    scale: Math.max(0, fraction.length - Number(exponent)),
  }
}

/** Whether the shortest decimal of `value` is the number that `text` spells. */
export function isSpelledBy(value: number, text: string): boolean {
  const [ours, theirs] = [decimalDigits(String(value)), decimalDigits(text)]
  return ours !== undefined && ours.digits === theirs?.digits && ours.point === theirs.point
}
