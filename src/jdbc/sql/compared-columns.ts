import { type Scanner, words } from './scanner.js'

/** After any other token, a name may be an alias, or part of a larger expression. */
const BEFORE_COLUMN = words('select , . where and or by')
const AFTER_CONDITION = words('and or order limit offset fetch ;')

/**
 * For a query on one table, the column that each parameter (0-based) is compared with, as in `where email = $1`. A
 * parameter that has any other use is left out, and so is a name that could mean something else in the result.
 */
export function readComparedColumns(tokens: Scanner): Map<number, string> {
  const compared = new Map<number, string | undefined>()
  const unclear = new Set<string>()
  let selects = 0
  let before = ''
  let lastName: string | undefined
  let operand: string | undefined
  while (!tokens.atEnd()) {
    const [key, name] = [tokens.key(), tokens.name()]
    const index = tokens.kind === 'parameter' ? Number(tokens.text().slice(1)) - 1 : undefined
    tokens.next()
    if (key === 'select' || key === 'table') selects++
    if (name !== undefined && !BEFORE_COLUMN.has(before)) unclear.add(name)
    if (index !== undefined) {
      const isWhole = !compared.has(index) && (tokens.atEnd() || AFTER_CONDITION.has(tokens.key()))
      compared.set(index, isWhole ? operand : undefined)
    }
    operand = key === '=' ? lastName : undefined
    lastName = name
    before = key
  }
  const columns = new Map<number, string>()
  for (const [index, name] of compared)
    if (selects === 1 && name !== undefined && !unclear.has(name)) columns.set(index, name)
  return columns
}
