import { FOREIGN_PROPERTIES, IGNORED_PROPERTIES, type ForeignProperty } from './foreign-properties.js'
import { PROPERTY_ROWS, type PropertyName } from './property-table.js'
import { fold } from './value-types.js'

/** What a name stands for. `spelling` is how it is usually written. */
export type Meaning = { readonly spelling: string } & (
  | { readonly kind: 'property'; readonly name: PropertyName }
  | { readonly kind: 'foreign'; readonly option: ForeignProperty }
  | { readonly kind: 'ignored' }
)

let meanings: Map<string, Meaning> | undefined

function allMeanings(): Map<string, Meaning> {
  meanings ??= new Map(
    [
      ...PROPERTY_ROWS.flatMap(([name, { aliases = [] }]) =>
        [name, ...aliases].map((spelling): Meaning => ({ spelling, kind: 'property', name })),
      ),
      ...Object.entries(FOREIGN_PROPERTIES).map(([spelling, option]): Meaning => ({
        spelling,
        kind: 'foreign',
        option,
      })),
      ...IGNORED_PROPERTIES.map((spelling): Meaning => ({ spelling, kind: 'ignored' })),
    ].map((meaning) => [keyOf(meaning.spelling), meaning]),
  )
  return meanings
}

/** node-postgres's `query_timeout` is in milliseconds and our `queryTimeout` in seconds, so this one `_` counts. */
function keyOf(name: string): string {
  return name.toLowerCase() === 'query_timeout' ? 'query_timeout' : fold(name)
}

export function meaningOf(name: string): Meaning | undefined {
  return allMeanings().get(keyOf(name))
}

/** The known name that is the fewest edits away. */
export function nearestName(name: string): { spelling: string; edits: number } {
  const wanted = fold(name.slice(0, 64))
  let nearest = { spelling: '', edits: Infinity }
  for (const [key, { spelling, kind }] of allMeanings()) {
    const edits = kind === 'ignored' ? Infinity : editDistance(wanted, key)
    if (edits < nearest.edits) nearest = { spelling, edits }
  }
  return nearest
}

/** Insertions, deletions, replacements and swaps of neighbours count one each. */
function editDistance(from: string, to: string): number {
  const rows = [Array.from({ length: to.length + 1 }, (_, column) => column)]
  for (let i = 1; i <= from.length; i++) {
    const row = [i]
    for (let j = 1; j <= to.length; j++) {
      const swapped = i > 1 && j > 1 && from[i - 1] === to[j - 2] && from[i - 2] === to[j - 1]
      const replaced = rows[i - 1][j - 1] + Number(from[i - 1] !== to[j - 1])
      row.push(Math.min(row[j - 1] + 1, rows[i - 1][j] + 1, replaced, swapped ? rows[i - 2][j - 2] + 1 : Infinity))
    }
    rows.push(row)
  }
  return rows[from.length][to.length]
}
