const WORDS = new Map([
  ...['1', 'true', 't', 'yes', 'y', 'on'].map((word) => [word, true] as const),
  ...['0', 'false', 'f', 'no', 'n', 'off'].map((word) => [word, false] as const),
])

/** The form in which flags are compared: without case, surrounding spaces or the zeros of `1.00`. */
export function flagOf(text: string): string {
  return text
    .trim()
    .toLowerCase()
    .replace(/^(-?\d+)\.0+$/, '$1')
    .replace(/^-0$/, '0')
}

/** What a flag usually means, if anything. */
export function booleanOf(flag: string): boolean | undefined {
  return WORDS.get(flag)
}
