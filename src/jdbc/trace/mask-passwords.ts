import { nodeUtil } from '../../config/lazy-builtins.js'
import { Scanner } from '../sql/scanner.js'

const MENTION = /passw(?:or)?d|:\/\/[^\s/@:]{0,256}:[^\s@]{0,4096}@/i

/** Whether the text has the word "password", or a URL with credentials. */
export function mentionsPassword(text: string): boolean {
  return MENTION.test(text)
}

/** The same for a bound value, such as an object for a jsonb parameter. */
export function holdsPassword(value: unknown): boolean {
  if (typeof value === 'string') return mentionsPassword(value)
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false
  return mentionsPassword(nodeUtil().inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null }))
}

/**
 * SQL that mentions a password loses every string and comment. Nothing less would do: the secret may be a role's
 * option, a column's value, part of a connection string, or inside the body of a DO block.
 */
export function maskPasswords(sql: string, standardStrings: boolean): string {
  return mentionsPassword(sql) ? maskStrings(sql, standardStrings) : sql
}

/** The SQL without its strings and comments, and without a password that was put in double quotes by mistake. */
export function maskStrings(sql: string, standardStrings: boolean): string {
  let masked = ''
  let end = 0
  let followsPassword = false
  const tokens = new Scanner(sql, standardStrings)
  while (!tokens.atEnd()) {
    const gap = sql.slice(end, tokens.start)
    const isText =
      tokens.kind === 'string' || tokens.kind === 'unclosed' || (followsPassword && tokens.text().endsWith('"'))
    followsPassword = tokens.key() === 'password'
    masked += (gap.trim() === '' ? gap : ' ') + (isText ? "'***'" : tokens.text())
    end = tokens.end
    tokens.next()
  }
  return masked
}
