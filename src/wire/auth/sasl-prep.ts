/**
 * Characters that normalisation would hide from the library's checks: those newer than Unicode 3.2 that have a
 * decomposition, and two prohibited marks. PostgreSQL checks before it normalises, so it does see them.
 */
const REFUSED_BEFORE_NORMALISING = new RegExp(
  [
    '[',
    String.raw`\u0340-\u0341\u03f9\u10fc\u1d2c-\u1dbf\u2090-\u209c\u213b-\u213c\u2150-\u2152`,
    String.raw`\u2189\u2c7c-\u2d6f\u321d-\u321e\u3244-\u3250\u327c-\u327e\u32cc-\u32cf\u32ff`,
    String.raw`\u3377-\u337a\u33de-\u33df\u33ff\ua69c-\uab69\ufa2e-\ufa2f\ufa6b-\ufad9\ufe10-\ufe19`,
    String.raw`\ufe47-\ufe48\u{10781}-\u{1ccf9}\u{1d4c1}\u{1d6a4}-\u{1d6a5}\u{1d7ca}-\u{1d7cb}\u{1e030}-\u{1fbf9}`,
    ']',
  ].join(''),
  'u',
)

/** The password as PostgreSQL hashes it for SCRAM: through SASLprep, or as it is where SASLprep refuses it. */
export async function saslPrep(password: string): Promise<string> {
  if (/^\p{ASCII}*$/u.test(password) || REFUSED_BEFORE_NORMALISING.test(password)) return password
  const { default: prepare } = await import('@mongodb-js/saslprep')
  try {
    return prepare(password) || password
  } catch {
    return password
  }
}
