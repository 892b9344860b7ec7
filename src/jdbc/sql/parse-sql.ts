import { checkSqlText } from '../../api/quote.js'
import { copied, MappedText } from './mapped-text.js'
import { ParsedSql } from './parsed-sql.js'
import { placeholderStyle } from './placeholder-style.js'
import { Scanner } from './scanner.js'
import { type ParseOptions, Translator } from './translator.js'

const MAX_CACHED_STATEMENTS = 4096
/** Counts the caller's SQL and the server's, at up to two bytes a character. */
const MAX_CACHED_CHARACTERS = 4 * 1024 * 1024
/** A longer text is not cached, so that one script cannot push out every statement. */
const MAX_CACHED_LENGTH = MAX_CACHED_CHARACTERS / 4
/** How many times longer escapes may make the SQL. It keeps the work linear where an escape repeats an argument. */
const MAX_EXPANSION = 64
/** No-break, typographic and zero-width spaces, and the byte-order mark. */
const INVISIBLE = /[\u00A0\u2000-\u200B\u202F\u3000\uFEFF]/

/** One map for each combination of options, so that a hit builds no key. */
const caches: (Map<string, ParsedSql> | undefined)[] = []
let cachedStatements = 0
let cachedCharacters = 0

/** Translates placeholders and escapes and tells what the SQL does, in time linear in its length. Cached. */
export function parseSql(sql: string, options: ParseOptions): ParsedSql {
  const slot = (options.placeholders ? 1 : 0) | (options.escapes ? 2 : 0) | (options.standardStrings ? 4 : 0)
  return caches[slot]?.get(sql) ?? remember(slot, sql, parse(sql, options))
}

function remember(slot: number, sql: string, parsed: ParsedSql): ParsedSql {
  const length = sql.length + parsed.text.length
  if (length > MAX_CACHED_LENGTH) return parsed
  // Starting afresh costs each busy statement one more parse, and spares every hit the upkeep of an order.
  if (cachedStatements === MAX_CACHED_STATEMENTS || cachedCharacters + length > MAX_CACHED_CHARACTERS) {
    caches.length = cachedStatements = cachedCharacters = 0
  }
  const cache = (caches[slot] ??= new Map<string, ParsedSql>())
  cache.set(sql, parsed)
  cachedStatements++
  cachedCharacters += length
  return parsed
}

function parse(sql: string, { placeholders, escapes, standardStrings }: ParseOptions): ParsedSql {
  checkSqlText(sql, 'The SQL')
  let start = 0
  while (sql[start] === '\uFEFF') start++
  const tokens = new Scanner(sql, standardStrings, start)
  const firstToken = tokens.start
  const style = /\?|\$\d/.test(sql) ? placeholderStyle(sql, tokens, placeholders) : undefined
  const numbersMarks = placeholders && style?.isNumbered === false

  let mapped = MappedText.of(sql)
  if (numbersMarks || (escapes && sql.includes('{'))) {
    const translator = new Translator(sql, { placeholders: numbersMarks, escapes, standardStrings }, firstToken)
    mapped = mapped.rewrite([copied(sql, start, firstToken), translator.translate()], sql.length * MAX_EXPANSION)
  } else if (start > 0) mapped = mapped.rewrite(copied(sql, start, sql.length))
  return new ParsedSql(mapped, standardStrings, invisibleHint(mapped.text, standardStrings) ?? style?.hint)
}

/** SQL that was pasted from a web page, or joined from files, can fail for a character that no message shows. */
function invisibleHint(text: string, standardStrings: boolean): string | undefined {
  if (!INVISIBLE.test(text)) return undefined
  const tokens = new Scanner(text, standardStrings)
  while (!tokens.atEnd()) {
    const found = tokens.kind === 'word' ? INVISIBLE.exec(tokens.text()) : null
    tokens.next()
    if (!found) continue
    const code = found[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')
    return `The SQL has the invisible character U+${code}, which PostgreSQL reads as a letter and not as a space.`
  }
  return undefined
}
