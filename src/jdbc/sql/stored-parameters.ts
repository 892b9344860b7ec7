import { type Scanner, words } from './scanner.js'

const ENDS_LIST = words('from where returning when on select ;')

/** The parameters (0-based) that appear only as a whole value in the rows of VALUES or the assignments of SET. */
export function readStoredParameters(tokens: Scanner): Set<number> {
  const stored = new Set<number>()
  const others = new Set<number>()
  let list: { readonly keyword: string; readonly depth: number } | undefined
  let depth = 0
  let awaitsSet = false
  /** The last three tokens, the latest first. */
  let before: string[] = []
  while (!tokens.atEnd()) {
    const key = tokens.key()
    const index = tokens.kind === 'parameter' ? Number(tokens.text().slice(1)) - 1 : undefined
    tokens.next()
    const next = tokens.key()
    if (key === '(' || key === '[') depth++
    else if (key === ')' || key === ']') depth--
    const opensList: boolean = key === 'values' ? next === '(' : key === 'set' && awaitsSet
    awaitsSet = key === 'update' || (awaitsSet && !opensList)
    if (opensList) list = { keyword: key, depth }
    else if (list && (depth < list.depth || (depth === list.depth && ENDS_LIST.has(key)))) list = undefined

    if (index !== undefined) {
      const endsItem = tokens.atEnd() || next === ',' || next === ')' || ENDS_LIST.has(next)
      const beginsItem =
        list?.keyword === 'values'
          ? depth === list.depth + 1 && (before[0] === '(' || before[0] === ',')
          : depth === list?.depth && before[0] === '=' && (before[2] === 'set' || before[2] === ',')
      ;(beginsItem && endsItem ? stored : others).add(index)
    }
    before = [key, before[0], before[1]]
  }
  for (const index of others) stored.delete(index)
  return stored
}
