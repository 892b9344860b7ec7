import { fileURLToPath } from 'node:url'
import { format, resolveConfig } from 'prettier'
import { IGNORED_PROPERTIES } from '../src/config/foreign-properties.js'
import { CONNECTION_PROPERTIES, POOL_PROPERTIES, type Property } from '../src/config/property-table.js'

/** The page that holds the tables. */
export const MANUAL = fileURLToPath(new URL('../docs/connecting.md', import.meta.url))

const code = (text: string): string => `\`${text}\``

function table(properties: Record<string, Property>): string {
  const rows = Object.entries(properties).map(
    ([name, { type, default: fallback, aliases = [], variable, description }]) => {
      const choices =
        type.choices && !type.choices.includes('true') ? ` One of ${type.choices.map(code).join(', ')}.` : ''
      const others = [...aliases.filter((alias) => !alias.startsWith('PG')), ...(variable ? [`$${variable}`] : [])]
      const meaning = description.replace(/~\/[\w./]*\w|\bpg_\w+(\.conf)?/g, code) + choices
      return [code(name), fallback ? code(fallback) : '', meaning, others.map(code).join(', ')]
    },
  )
  const head = ['Property', 'Default', 'Meaning', 'Other names, variable']
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')
}

/** The page with each part between `<!-- generated: name -->` and `<!-- end -->` written anew. */
export async function withPropertyTables(manual: string): Promise<string> {
  const parts: Record<string, string> = {
    connection: table(CONNECTION_PROPERTIES),
    pool: table(POOL_PROPERTIES),
    ignored: `${IGNORED_PROPERTIES.toSorted().map(code).join(', ')}.`,
  }
  const filled = manual.replace(
    /(<!-- generated: (\w+) -->).*?(<!-- end -->)/gs,
    (_, start: string, name: string, end: string) => [start, parts[name], end].join('\n\n'),
  )
  return format(filled, { ...(await resolveConfig(MANUAL)), filepath: MANUAL })
}
