import { quoteIdentifier } from '../../api/quote.js'
import { copied, type Pieces, written } from './mapped-text.js'
import type { ParsedSql } from './parsed-sql.js'
import { readStatements } from './statement-reader.js'

/** The last answer for each statement, since a statement is nearly always asked for the same keys. */
const latest = new WeakMap<ParsedSql, { readonly list: string; readonly result: ParsedSql }>()

/** Adds RETURNING to each write that gives no rows yet. Gives `parsed` itself if there is none, or no column. */
export function withReturning(parsed: ParsedSql, columns: readonly string[] | '*'): ParsedSql {
  if (columns.length === 0) return parsed
  const list = columns === '*' ? columns : columns.map(quoteIdentifier).join(', ')
  const known = latest.get(parsed)
  if (known?.list === list) return known.result

  const pieces: Pieces[] = []
  let from = 0
  for (const { kind, hasReturning, end } of readStatements(parsed.scan())) {
    if (kind !== 'write' || hasReturning) continue
    pieces.push(copied(parsed.text, from, end), written(` RETURNING ${list}`, end))
    from = end
  }
  const result = from === 0 ? parsed : parsed.rewrite([pieces, copied(parsed.text, from, parsed.text.length)])
  latest.set(parsed, { list, result })
  return result
}
