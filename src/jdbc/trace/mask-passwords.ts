import { Scanner } from '../sql/scanner.js'

const MENTION = /passw(?:or)?d|:\/\/[^\s/@:]{0,256}:[^\s@]{0,4096}@/i

/** Whether the text has the word "password", or a URL with credentials. */
export function mentionsPassword(text: string): boolean {
  return MENTION.test(text)
}

/**
 * SQL that mentions a password loses every string and comment. Nothing less would do: the secret may be a role's
 * option, a column's value, part of a connection string, or inside the body of a DO block.
 */
export function maskPasswords(sql: string, standardStrings: boolean): string {
  if (!mentionsPassword(sql)) return sql
  let masked = ''
  let end = 0
  const tokens = new Scanner(sql, standardStrings)
  while (!tokens.atEnd()) {
    const gap = sql.slice(end, tokens.start)
    const isText = tokens.kind === 'string' || tokens.kind === 'unclosed'
    masked += (gap.trim() === '' ? gap : ' ') + (isText ? "'***'" : tokens.text())
    end = tokens.end
    tokens.next()
  }
  return masked
}
