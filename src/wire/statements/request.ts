import type { RowMode } from '../rows/row-reader.js'
import type { RowShape } from '../rows/row-shape.js'

export type { VerbatimValue } from '../protocol/message-writer.js'

/** What the text of SQL shows of the ways in which caching it, or running it, could change a later result. */
export interface CacheTraits {
  /** Every word and quoted name, as the catalog would spell it. */
  readonly names: ReadonlySet<string>
  /** Those that may be a relation which the search path finds. */
  readonly relations: readonly string[]
  /** The relations that it creates, without their schemas. */
  readonly creates: readonly string[]
  readonly mentionsTemporary: boolean
  /** The parameters (0-based) that are used without a cast, and so take their type from whatever they meet. */
  readonly uncast: ReadonlySet<number>
  /** The parameters that are only ever a whole item of VALUES or SET, and so choose no operator. */
  readonly onlyStored: ReadonlySet<number>
  /** For a plain read of one table, the column that a parameter is compared with, where that is its only use. */
  readonly comparedColumns: ReadonlyMap<number, string>
  /** What its string literals say. The server reads one once, when it parses, under the settings of that moment. */
  readonly literals: readonly string[]
  /** Whether a parse is good for one run only: a literal means the current time, or a conflict target has a parameter. */
  readonly isSingleUse: boolean
  /** Whether the best plan may depend on the values. */
  readonly hasFilter: boolean
  /** Whether running it twice does no harm. */
  readonly isRepeatable: boolean
  /** Whether its RETURNING clause only lists columns, and so makes no record. */
  readonly returnsOnlyColumns: boolean
  /** Whether it may change the settings that its text or its values name. */
  readonly setsSettings: boolean
  /** Whether it runs code that may change any setting. */
  readonly runsRoutine: boolean
  /** Whether it calls, for whatever purpose, a routine that may not be built in. */
  readonly callsRoutine: boolean
}

/** One statement of some SQL, with what it does to its session. */
export interface SqlStep {
  /** The offset after its last token. */
  readonly end: number
  readonly endsTransaction: boolean
  /** The settings that it changes for the session, in lower case; `all` stands for every one. */
  readonly settings: readonly string[]
  /** Whether it gives them their defaults. */
  readonly resets: boolean
  /** What it leaves on the backend beyond its transaction, in words that can open a message. */
  readonly leaves: string | undefined
}

/** SQL as the server gets it, with what the lexer found out about it. */
export interface SqlText {
  readonly text: string
  readonly keyword: string
  readonly kind: 'query' | 'write' | 'rows' | 'transaction' | 'copy' | 'utility'
  readonly isScript: boolean
  readonly commits: boolean
  readonly firstEnd: number
  readonly body: string
  readonly hasReturning: boolean
  readonly traits: CacheTraits
  /** The driver's own SQL has none. */
  readonly steps?: readonly SqlStep[]
}

/** A statement with its parameters. */
export interface Binding {
  readonly sql: SqlText
  /** Nobody changes them any more, so a second run sends the same. */
  readonly values: readonly unknown[]
  /** The type that the caller gave each parameter. For 0, or none, the server infers it. */
  readonly declared: readonly number[]
  /** Whether the statement may come from the cache and go into it. */
  readonly cached: boolean
  /** Set where the caller converts both ways: each value is a `VerbatimValue`, and rows come as text. */
  readonly verbatim?: true
}

/** A statement to run. */
export interface Request extends Binding {
  /** How its rows will be read: as objects or arrays, or with getters from the bytes. */
  readonly mode: RowMode | 'stored'
  /** How many rows of a query to ask for; 0 for all. */
  readonly maxRows: number
  /**
   * For a verbatim statement that has been described: chooses the formats and readers of its columns. Unless
   * `isGuarded`, the server may send rows of other types.
   */
  readonly reshape?: (described: RowShape, isGuarded: boolean) => RowShape
}

export const NO_TYPES: readonly number[] = []

/** Whether, outside a transaction block, the statement may commit some of its work before it ends. */
export function commitsInSteps({ kind, keyword, text }: SqlText): boolean {
  if (keyword === 'call') return true
  // A block commits only by naming that, or through another block or a procedure.
  if (keyword === 'do') return /commit|\bcall\b|\bdo\b.*\bdo\b/is.test(text)
  return kind === 'utility' && keyword !== 'refresh' && /\bconcurrently\b/i.test(text)
}

/** Whether the server may refuse the statement in a transaction block, or behind another statement of its flight. */
export function mustStandAlone(sql: SqlText): boolean {
  if (sql.isScript) return false
  if (commitsInSteps(sql) || /^(?:vacuum|reindex|cluster|discard|do)$/.test(sql.keyword)) return true
  if (sql.kind === 'transaction') return /\bprepared\b/i.test(sql.text)
  return (
    sql.kind === 'utility' &&
    /\b(?:database|tablespace|subscription|system)\b/i.test(sql.text) &&
    /^(?:create|alter|drop)$/.test(sql.keyword)
  )
}

const NO_HAZARDS: CacheTraits = {
  names: new Set(),
  relations: [],
  creates: [],
  mentionsTemporary: false,
  uncast: new Set(),
  onlyStored: new Set(),
  comparedColumns: new Map(),
  literals: [],
  isSingleUse: false,
  hasFilter: false,
  isRepeatable: false,
  returnsOnlyColumns: false,
  setsSettings: false,
  runsRoutine: false,
  callsRoutine: false,
}

/** One statement of the driver's own making, which qualifies its relations and has no hazard but its parameters. */
export function ownSql(text: string, kind: SqlText['kind']): SqlText {
  const uncast = new Set(Array.from(text.matchAll(/\$(\d+)(?![\d:])/g), ([, number]) => Number(number) - 1))
  const setsSettings = /^(?:re)?set |set_config/i.test(text)
  const traits = { ...NO_HAZARDS, uncast, onlyStored: uncast, setsSettings }
  return {
    text,
    body: text,
    keyword: '',
    kind,
    isScript: false,
    commits: false,
    firstEnd: -1,
    hasReturning: false,
    traits,
  }
}

/** Such a statement to run, with its rows stored. Only a query is cached. */
export function ownRequest(text: string, kind: SqlText['kind'], values: readonly unknown[] = []): Request {
  return { sql: ownSql(text, kind), values, declared: NO_TYPES, cached: kind === 'query', mode: 'stored', maxRows: 0 }
}
