import { programLimitExceeded } from '../../api/errors/sql-error.js'
import type { CacheTraits, SqlStep } from '../../wire/statements/request.js'
import { readCacheTraits } from './cache-traits.js'
import { type Effects, readEffects } from './effects.js'
import type { MappedText, Pieces } from './mapped-text.js'
import { Scanner } from './scanner.js'
import { type SqlKind, readStatements } from './statement-reader.js'
import { readSteps } from './steps.js'

/** The protocol counts parameters in 16 bits. */
const MAX_PARAMETERS = 65_535

/** SQL as the server gets it, and what the driver needs to know about it. Immutable, and shared between connections. */
export class ParsedSql {
  /** What the server gets. */
  readonly text: string
  /** `text` without the semicolons around it and the comments after it. Every character keeps its position. */
  readonly body: string
  /** How many values it takes: the highest `$n`. */
  readonly parameterCount: number = 0
  /** The first keyword in lower case, or `''`. */
  readonly keyword: string = ''
  /** Whether it holds more than one statement. */
  readonly isScript: boolean = false
  /** A script is `copy` if any statement is. Otherwise it has its first statement's kind, with `rows` for `query`. */
  readonly kind: SqlKind = 'utility'
  /** Whether some statement is COMMIT, END, PREPARE TRANSACTION or COMMIT PREPARED. */
  readonly commits: boolean = false
  /** Whether some statement begins or ends a transaction, or sets or returns to a savepoint. */
  readonly marksBoundary: boolean = false
  /** The 0-based index of the first statement that ends a transaction, in whatever way; or -1. */
  readonly firstEnd: number = -1
  /** The first statement that changes session or transaction state, in capitals: `BEGIN`, `SET`, `CREATE TEMP`. */
  readonly sessionKeyword: string | undefined
  /** Whether it has FOR UPDATE, FOR SHARE or their kin. */
  readonly locksRows: boolean = false
  /** Whether a write gives rows: by its own RETURNING, or as a query behind a WITH that writes. */
  readonly hasReturning: boolean = false
  /** Whether a query's rows may not map one to one to the rows of a table. */
  readonly mayMergeRows: boolean = false
  /** Whether an outer join or a grouping set may bring NULL into a column that its table declares NOT NULL. */
  readonly mayAddNulls: boolean = false
  /** What to add to a syntax error or to a wrong number of values. */
  readonly hint: string | undefined
  /** The `standard_conforming_strings` that it was read under. */
  readonly standardStrings: boolean
  readonly #mapped: MappedText
  #effects: Effects | undefined
  #steps: readonly SqlStep[] | undefined
  #traits: CacheTraits | undefined

  /** `mapped` is PostgreSQL's own SQL: its placeholders and escapes are translated already. */
  constructor(mapped: MappedText, standardStrings: boolean, hint: string | undefined) {
    this.#mapped = mapped
    this.standardStrings = standardStrings
    this.text = mapped.text
    this.hint = hint

    const tokens = this.scan()
    const firstToken = tokens.start
    while (tokens.key() === ';') tokens.next()
    const start = tokens.start
    let end = 0
    let index = 0
    for (const statement of readStatements(tokens)) {
      if (end === 0) {
        this.keyword = statement.keyword
        this.kind = statement.kind
      } else {
        this.isScript = true
        if (statement.kind === 'copy') this.kind = 'copy'
        else if (this.kind === 'query') this.kind = 'rows'
      }
      this.parameterCount = Math.max(this.parameterCount, statement.parameterCount)
      this.commits ||= statement.commits
      this.marksBoundary ||= statement.kind === 'transaction' && statement.keyword !== 'release'
      this.sessionKeyword ??= statement.sessionKeyword
      this.locksRows ||= statement.locksRows
      this.hasReturning ||= statement.hasReturning
      this.mayMergeRows ||= statement.mayMergeRows
      this.mayAddNulls ||= statement.mayAddNulls
      if (statement.endsTransaction && this.firstEnd < 0) this.firstEnd = index
      index++
      end = statement.end
    }
    const hasLeadingSemicolon = start > firstToken && end > 0
    this.body = hasLeadingSemicolon
      ? this.text.slice(0, start).replace(/./gsu, ' ') + this.text.slice(start, end)
      : this.text.slice(0, end)

    if (this.parameterCount > MAX_PARAMETERS) {
      const message = `The SQL has ${String(this.parameterCount)} parameters, and PostgreSQL takes at most 65535`
      throw programLimitExceeded(message, {
        hint: 'Bind many values as one array, as in "where id = any(?)" or "select * from unnest(?::int[], ?::text[])".',
      })
    }
  }

  /** What it may do besides giving rows. It is read on first use. */
  get effects(): Effects {
    return (this.#effects ??= readEffects(this.scan(), this))
  }

  /** What each statement does to its session. Only a pooler makes that matter, so it is read on first use. */
  get steps(): readonly SqlStep[] {
    return (this.#steps ??= readSteps(this.scan(), this.scan()))
  }

  get traits(): CacheTraits {
    return (this.#traits ??= readCacheTraits(this))
  }

  /** The SQL as the caller wrote it. */
  get original(): string {
    return this.#mapped.original
  }

  /** Maps the server's position in `text`, in characters from 1, to the same place in the caller's SQL. */
  originalPosition(position: number): number {
    return this.#mapped.originalPosition(position)
  }

  /** A scanner on the first token of `text`. */
  scan(): Scanner {
    return new Scanner(this.text, this.standardStrings)
  }

  /** Other SQL, made from pieces of `text`, whose positions still lead back to the caller's SQL. */
  rewrite(pieces: Pieces): ParsedSql {
    return new ParsedSql(this.#mapped.rewrite(pieces), this.standardStrings, this.hint)
  }
}
