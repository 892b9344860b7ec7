import { malformed } from '../value-errors.js'
import { isSpelledBy } from './decimal-digits.js'
import { type Int8Mode, integerAs } from './integers.js'

/** No integer with fewer digits is changed by becoming a number. */
const LONG_RUN = 16
const QUOTE = 0x22
const BACKSLASH = 0x5c

/** `JSON.parse`, except that an integer whose digits a number would change is read as an int8 is. */
export function parseJson(text: string, mode: Int8Mode): unknown {
  const value = parse(text)
  if (!hasLongDigitRun(text)) return value
  const spans = changedIntegers(text)
  if (spans.length === 0) return value
  // Parsed again with those integers in quotes, the document has a string wherever the first has one of them.
  let quoted = ''
  let copied = 0
  for (const [start, end] of spans) {
    quoted += `${text.slice(copied, start)}"${text.slice(start, end)}"`
    copied = end
  }
  return restoreIntegers(value, parse(quoted + text.slice(copied)), mode)
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    throw malformed('json')
  }
}

/** Looks at every sixteenth character, since no long run fits between two of those. */
function hasLongDigitRun(text: string): boolean {
  for (let last = LONG_RUN - 1; last < text.length;) {
    let at = last
    while (isDigit(text.charCodeAt(at))) if (last - --at === LONG_RUN) return true
    last = at + LONG_RUN
  }
  return false
}

/** Where those integers are in valid JSON. */
function changedIntegers(text: string): [start: number, end: number][] {
  const spans: [number, number][] = []
  const number = /-?\d+([.eE][\d.eE+-]*)?/y
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code === QUOTE) {
      while (text.charCodeAt(++at) !== QUOTE) if (text.charCodeAt(at) === BACKSLASH) at++
    } else if (isDigit(code) || code === 0x2d) {
      number.lastIndex = at
      const [token = '-', tail]: (string | undefined)[] = number.exec(text) ?? []
      if (!tail && token.length >= LONG_RUN && !isSpelledBy(Number(token), token)) spans.push([at, at + token.length])
      at += token.length - 1
    }
  }
  return spans
}

/** Walks without recursion, since the server accepts deeper documents than the stack does. */
function restoreIntegers(rounded: unknown, quoted: unknown, mode: Int8Mode): unknown {
  type Node = Record<string, unknown>
  const root: Node = { value: rounded }
  const pending: [Node, Node][] = [[root, { value: quoted }]]
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [target, source] = pair
    for (const [key, item] of Object.entries(source)) {
      if (typeof item === 'object' && item !== null) pending.push([target[key] as Node, item as Node])
      else if (typeof item === 'string' && typeof target[key] === 'number') target[key] = integerAs(mode, item)
    }
  }
  return root.value
}

function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39
}
