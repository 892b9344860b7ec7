import { badArgument } from '../../jdbc/base/arguments.js'
import { millisecondsOf } from '../../jdbc/scope/call-options.js'
import { inContext } from '../../wire/errors.js'
import type { VerbatimValue } from '../../wire/statements/request.js'
import { prepareValue } from './prepare-value.js'
import type { CustomTypesConfig, QueryArrayConfig, QueryResult } from './query-types.js'
import type { QueryObject } from './turns.js'

/** The arguments of one `query`, checked, and safe from later changes by the caller. */
export interface Statement {
  readonly text: string
  readonly values: readonly VerbatimValue[]
  readonly isNamed: boolean
  /** Whether the server is to refuse a script. */
  readonly isExtended: boolean
  readonly asArrays: boolean
  readonly parsers: CustomTypesConfig | undefined
  readonly timeoutMs: number | undefined
}

/** One result, or several for a script. */
export type Outcome = QueryResult<unknown> | QueryResult<unknown>[]

/** The first argument of `query` as a caller may have given it. */
export type GivenConfig = Partial<QueryArrayConfig> & { callback?: unknown }

const NO_VALUES: readonly VerbatimValue[] = []

export function isQueryObject(source: unknown): source is QueryObject {
  return typeof source === 'object' && typeof (source as Partial<QueryObject> | null)?.submit === 'function'
}

export function configOf(source: unknown): GivenConfig {
  return typeof source === 'string' ? { text: source } : (source ?? {})
}

/** The callback of a `query`, wherever the caller has put it. */
export function callbackOf(source: unknown, second: unknown, third: unknown): unknown {
  if (third) return third
  if (typeof second === 'function') return second
  return typeof source === 'object' ? (source as GivenConfig | null)?.callback : undefined
}

export function statementOf(config: GivenConfig, text: unknown, values: unknown, isLenient: boolean): Statement {
  if (typeof text !== 'string') throw badArgument('SQL, or an object with SQL as its text', config.text, '')
  const given = values ?? config.values ?? NO_VALUES
  if (!Array.isArray(given)) throw badArgument('an array of parameter values', given)
  const prepared = new Array<VerbatimValue>(given.length)
  for (let i = 0; i < given.length; i++) prepared[i] = prepareParameter(given[i], i, isLenient)
  return {
    text: isLenient ? text.toWellFormed() : text,
    values: prepared,
    isNamed: Boolean(config.name),
    isExtended: config.queryMode === 'extended',
    asArrays: config.rowMode === 'array',
    parsers: config.types,
    timeoutMs: timeoutOf(config),
  }
}

export function timeoutOf({ query_timeout: given }: { query_timeout?: unknown }): number | undefined {
  if (!given) return undefined
  return millisecondsOf(typeof given === 'string' ? Number(given) : given, 'query_timeout')
}

/** The arguments of a `query` that has to wait for a client, put beyond the reach of its caller. */
export function keptArguments(source: unknown, values: unknown, isLenient: boolean): [unknown, unknown] {
  const keep = (list: unknown): unknown =>
    Array.isArray(list)
      ? list.map((value: unknown, i) => (typeof value === 'object' ? prepareParameter(value, i, isLenient) : value))
      : list
  if (typeof source !== 'object' || source === null) return [source, keep(values)]
  // Read by name, since a template tag's result has them as getters.
  const { text, name, values: own, callback } = source as GivenConfig
  const config = { ...source, text } as Record<string, unknown>
  if (name) config.name = name
  if (own) config.values = keep(own)
  if (callback) delete config.callback
  return [config, keep(values)]
}

function prepareParameter(value: unknown, index: number, isLenient: boolean): VerbatimValue {
  try {
    return prepareValue(value, isLenient)
  } catch (thrown) {
    throw isLenient ? thrown : inContext(`Cannot bind parameter ${index + 1}`, thrown)
  }
}
