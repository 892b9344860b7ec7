import { checkSqlText, quoteIdentifier, quoteLiteral } from '../../api/quote.js'

/** The server cuts a name short after 63 bytes. */
const SIMPLE_NAME = /^[A-Za-z]\w{0,62}$/

/** The keywords that cannot name a table or a column: categories R and T of `pg_get_keywords()`. */
const RESERVED = new Set(
  `all analyse analyze and any array as asc asymmetric authorization binary both case cast check collate collation
  column concurrently constraint create cross current_catalog current_date current_role current_schema current_time
  current_timestamp current_user default deferrable desc distinct do else end except false fetch for foreign freeze from
  full grant group having ilike in initially inner intersect into is isnull join lateral leading left like limit
  localtime localtimestamp natural not notnull null offset on only or order outer overlaps placing primary references
  returning right select session_user similar some symmetric system_user table tablesample then to trailing true union
  unique user using variadic verbose when where window with`.split(/\s+/),
)

/** JDBC's `enquoteNCharLiteral`. `N'…'` has no form with escapes, so a text with a backslash spells the type out. */
export function enquoteNCharLiteral(text: string): string {
  const literal = quoteLiteral(text)
  return literal.startsWith("'") ? `N${literal}` : `NCHAR${literal}`
}

/** JDBC's `isSimpleIdentifier`: an ASCII letter, then letters, digits and underscores, and no reserved word. */
export function isSimpleIdentifier(name: string): boolean {
  return typeof name === 'string' && SIMPLE_NAME.test(name) && !RESERVED.has(name.toLowerCase())
}

/** JDBC's `enquoteIdentifier`. A name that is rightly quoted already stays as it is. */
export function enquoteIdentifier(name: string, alwaysQuote: boolean): string {
  checkSqlText(name, 'An identifier')
  if (!alwaysQuote && isSimpleIdentifier(name)) return name
  const inner = name.slice(1, -1)
  const isQuoted = name.length > 1 && name === `"${inner}"` && !inner.replaceAll('""', '').includes('"')
  return quoteIdentifier(isQuoted ? inner.replaceAll('""', '"') : name)
}
