import { malformed } from '../value-errors.js'
import { emptyArray, type FlatArray, fold, MAX_DIMENSIONS } from './flat-array.js'
import { Scanner } from './scanner.js'

const BOUNDS = /^(?:\[-?\d{1,10}:-?\d{1,10}\]){1,6}=/
const NEEDS_QUOTES = /^$|^null$|["\\{} \t-\r]/i

/** Reads an array as the server prints it. */
export function parseArray(text: string, delimiter: string): FlatArray<string> {
  if (text === '{}') return emptyArray()
  const prefix = BOUNDS.exec(text)?.[0] ?? ''
  const scanner = new Scanner(text, 'array', prefix.length)
  let dimensions = 0
  while (text[prefix.length + dimensions] === '{') if (++dimensions > MAX_DIMENSIONS) throw malformed('array')
  const lengths = new Array<number>(dimensions).fill(0)
  const items: (string | null)[] = []
  const stops = `${delimiter}}`
  const readDimension = (depth: number): void => {
    scanner.expect('{')
    let length = 0
    do {
      if (depth + 1 < dimensions) readDimension(depth + 1)
      else if (scanner.take('"')) items.push(scanner.quoted())
      else {
        const item = scanner.bare(stops)
        items.push(item === 'NULL' ? null : item)
      }
      length++
    } while (scanner.take(delimiter))
    scanner.expect('}')
    if ((lengths[depth] ||= length) !== length) throw malformed('array')
  }
  readDimension(0)
  const lowerBounds = prefix
    ? Array.from(prefix.matchAll(/\[(-?\d+)/g), ([, bound]) => Number(bound))
    : lengths.map(() => 1)
  if (lowerBounds.length !== dimensions) throw malformed('array')
  return scanner.finish({ lengths, lowerBounds, items })
}

/** Prints an array as the server does. */
export function formatArray({ lengths, lowerBounds, items }: FlatArray<string>, delimiter: string): string {
  const quoted = items.map((item) => {
    if (item === null) return 'NULL'
    return NEEDS_QUOTES.test(item) || item.includes(delimiter) ? `"${item.replace(/["\\]/g, '\\$&')}"` : item
  })
  const braces = (members: string[]): string => `{${members.join(delimiter)}}`
  const body = braces(fold(quoted, lengths, braces))
  if (lowerBounds.every((bound) => bound === 1)) return body
  return `${lowerBounds.map((bound, i) => `[${String(bound)}:${String(bound + lengths[i] - 1)}]`).join('')}=${body}`
}
