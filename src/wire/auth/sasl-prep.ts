const anyOf = (...ranges: string[]): RegExp => new RegExp(`[${ranges.join('')}]`, 'gu')

// RFC 3454, tables C.1.2 and B.1.
const SPACES = anyOf(String.raw`\u00a0\u1680\u2000-\u200b\u202f\u205f\u3000`)
const INVISIBLE = anyOf(String.raw`\u00ad\u034f\u1806\u180b-\u180d\u200c\u200d\u2060\ufe00-\ufe0f\ufeff`)

const PROHIBITED = '\0'
const RIGHT_TO_LEFT = '\u05d0'
const LEFT_TO_RIGHT = 'a'
const NEUTRAL = '!'

/**
 * PostgreSQL checks a password before it normalises it, and the library after. These are the characters whose class
 * changes on the way, each with one that keeps the class. The prohibited ones are mostly newer than Unicode 3.2.
 */
const STAND_INS: readonly (readonly [characters: RegExp, standIn: string])[] = [
  [
    anyOf(
      String.raw`\u0340-\u0341\u03f9\u10fc\u1d2c-\u1dbf\u2090-\u209c\u213b-\u213c\u2150-\u2152\u2189\u2c7c-\u2d6f`,
      String.raw`\u321d-\u321e\u3244-\u3250\u327c-\u327e\u32cc-\u32cf\u32ff\u3377-\u337a\u33de-\u33df\u33ff`,
      String.raw`\ua69c-\uab69\ufa2e-\ufa2f\ufa6b-\ufad9\ufe10-\ufe19\ufe47-\ufe48\u{10781}-\u{1ccf9}\u{1d4c1}`,
      String.raw`\u{1d6a4}-\u{1d6a5}\u{1d7ca}-\u{1d7cb}\u{1e030}-\u{1fbf9}`,
    ),
    PROHIBITED,
  ],
  [
    anyOf(
      String.raw`\ufb1d\ufb1f\ufb2a-\ufb36\ufb38-\ufb3c\ufb3e\ufb40\ufb41\ufb43\ufb44\ufb46-\ufb4e\ufc5b-\ufc63\ufc90`,
      String.raw`\ufcd9\ufcf2-\ufcf4\ufd3c\ufd3d\ufe70-\ufe74\ufe76-\ufe7f`,
    ),
    RIGHT_TO_LEFT,
  ],
  [
    anyOf(
      String.raw`\u037a\u2135-\u2138\uff9e\uff9f\u{1d6c1}\u{1d6db}\u{1d6fb}\u{1d715}\u{1d735}\u{1d74f}\u{1d76f}`,
      String.raw`\u{1d789}\u{1d7a9}\u{1d7c3}`,
    ),
    LEFT_TO_RIGHT,
  ],
  [anyOf(String.raw`\u20a8\u2100\u2101\u2103\u2105\u2106\u2109\u2116\u2120-\u2122\u2e9f\u2ef3\u2f00-\u2fd5`), NEUTRAL],
]

/** The password as PostgreSQL hashes it for SCRAM: through SASLprep, or as it is where SASLprep refuses it. */
export async function saslPrep(password: string): Promise<string> {
  if (/^\p{ASCII}*$/u.test(password)) return password
  const { default: check } = await import('@mongodb-js/saslprep')
  const mapped = password.replace(SPACES, ' ').replace(INVISIBLE, '')
  const classes = STAND_INS.reduce((text, [characters, standIn]) => text.replace(characters, standIn), mapped)
  try {
    // Kept apart, so that no accent merges with its letter.
    check(Array.from(classes).join(NEUTRAL))
  } catch {
    return password
  }
  return mapped.normalize('NFKC') || password
}
