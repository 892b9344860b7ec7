import { Secret } from './secret.js'

/** How the value of a property is read. */
export interface ValueType<Value> {
  /** Completes "must be …". */
  readonly expected: string
  readonly choices?: readonly string[]
  /** Keeps the value out of messages and of `getPropertyInfo`. */
  readonly secret?: boolean
  /** Gives undefined for a value that does not fit. `warn` takes the rest of a sentence about the property. */
  read(value: unknown, warn: (remark: string) => void): Value | undefined
}

/** Names and choices are compared without case, `_` and `-`. */
export function fold(name: string): string {
  return name.toLowerCase().replace(/[_-]/g, '')
}

/** The trimmed text of a string, number or boolean. */
export function scalarText(value: unknown): string | undefined {
  if (typeof value === 'string') return value.trim()
  return typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean'
    ? String(value)
    : undefined
}

export const text: ValueType<string> = {
  expected: 'a string without NUL characters or unpaired surrogates',
  read(value) {
    if (typeof value === 'number' && Number.isSafeInteger(value)) return String(value)
    return typeof value === 'string' && !value.includes('\0') && value.isWellFormed() ? value : undefined
  },
}

export function secret<Value>(type: ValueType<Value>): ValueType<Secret<Value>> {
  return {
    expected: type.expected,
    secret: true,
    read(value, warn) {
      const read = type.read(value, warn)
      return read === undefined ? undefined : new Secret(read)
    },
  }
}

/** One of `values`, or a spelling in `aliases` that stands for one. */
export function choice<const Value extends string>(
  values: readonly Value[],
  aliases: Readonly<Record<string, Value>> = {},
): ValueType<Value> {
  const spellings = [...values.map((value) => [value, value] as const), ...Object.entries(aliases)]
  return {
    expected: `one of ${values.join(', ')}`,
    choices: values,
    read(value) {
      const wanted = fold(scalarText(value) ?? '')
      return spellings.find(([spelling]) => fold(spelling) === wanted)?.[1]
    },
  }
}

export const flag: ValueType<boolean> = {
  expected: 'true or false',
  choices: ['true', 'false'],
  read(value) {
    const word = scalarText(value) ?? ''
    if (/^(true|on|yes|1)$/i.test(word)) return true
    return /^(false|off|no|0)$/i.test(word) ? false : undefined
  },
}

export function wholeNumber(least: number, most = 2 ** 31 - 1): ValueType<number> {
  return {
    expected: `a whole number from ${String(least)} to ${String(most)}`,
    read(value) {
      const digits = scalarText(value) ?? ''
      return /^\d+$/.test(digits) && Number(digits) >= least && Number(digits) <= most ? Number(digits) : undefined
    },
  }
}

/** An array, or a string with commas. An empty item is null. */
export function list<Item>(type: ValueType<Item>): ValueType<(Item | null)[]> {
  return {
    expected: `${type.expected}, or a list of those`,
    read(value, warn) {
      const given: unknown[] = Array.isArray(value) ? value : typeof value === 'string' ? value.split(',') : [value]
      const items = given
        .map((item) => (typeof item === 'string' ? item.trim() : item))
        .map((item) => (item === '' ? null : type.read(item, warn)))
      return items.length > 0 && items.every((item) => item !== undefined) ? items : undefined
    },
  }
}

function quantity(value: unknown, units: Readonly<Record<string, number>>): number | undefined {
  if (typeof value === 'number') return value >= 0 ? value * (units[''] ?? 1) : undefined
  const match = /^(\d+(?:\.\d*)?|\.\d+) *([a-z]*)$/.exec(scalarText(value)?.toLowerCase() ?? '')
  return match && Object.hasOwn(units, match[2]) ? Number(match[1]) * units[match[2]] : undefined
}

const LONGEST_TIMER_MS = 2 ** 31 - 1
const MS_IN = { '': 1000, ms: 1, s: 1000, sec: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 }

/** Read as whole milliseconds. A positive duration never becomes 0, which means no limit. */
export const duration: ValueType<number> = {
  expected: "seconds (0 or more), or a string with a unit such as '500ms', '30s' or '5min'",
  read(value, warn) {
    const ms = quantity(value, MS_IN)
    if (ms === undefined) return undefined
    if (ms > LONGEST_TIMER_MS) warn('is longer than a timer can wait and is cut to 24.8 days; 0 means no limit')
    return ms === 0 ? 0 : Math.min(Math.max(Math.round(ms), 1), LONGEST_TIMER_MS)
  },
}

const BYTES_IN = {
  ...{ '': 1, b: 1, k: 1e3, kb: 1e3, m: 1e6, mb: 1e6, g: 1e9, gb: 1e9, t: 1e12, tb: 1e12 },
  ...{ kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30, tib: 2 ** 40 },
}

/** Read as bytes, with Infinity for 0 and for pgjdbc's -1. */
export const byteLimit: ValueType<number> = {
  expected: "a number of bytes, or a string with a unit such as '64MiB' or '1GB'",
  read(value) {
    const bytes = scalarText(value) === '-1' ? 0 : quantity(value, BYTES_IN)
    return bytes === undefined ? undefined : Math.ceil(bytes) || Infinity
  },
}

/** A value that only code can give, recognised by `fits`. */
export function codeValue<Value>(expected: string, fits: (value: unknown) => boolean): ValueType<Value> {
  return { expected, read: (value) => (fits(value) ? (value as Value) : undefined) }
}

export function isOptionsObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !(Symbol.iterator in value) && !(value instanceof Promise)
}
