import type { SqlText } from './request.js'
import { type Resolution, searchable } from './resolution.js'
import type { StatementCache } from './statement-cache.js'

/** The commands after which any cached statement may be gone, or mean something else. */
const OUTDATES_ALL =
  /^(?:ALTER |DROP |DO$|DISCARD (?:ALL|TEMP)|DEALLOCATE|IMPORT|GRANT|REVOKE|CREATE (?!TABLE|VIEW|INDEX|SEQUENCE|MATERIALIZED))/
/** Past this many names of new relations, the whole cache is emptied in place of the statements that mention them. */
const MAX_NAMES = 256

/** What has to be evicted when some of the session's DDL is taken back. */
class Changes {
  readonly #names = new Set<string>()
  #everything = false

  /** Without names, anything may have changed. */
  add(names?: readonly string[]): void {
    this.#everything ||= names === undefined || this.#names.size + names.length > MAX_NAMES
    if (!this.#everything) for (const name of names ?? []) this.#names.add(name)
  }

  mayAffect({ traits }: SqlText): boolean {
    return this.#everything || [...this.#names].some((name) => traits.names.has(name))
  }

  evictFrom(cache: StatementCache): void {
    if (this.#everything) cache.clear()
    else cache.evictMentions(this.#names)
  }
}

/** Follows what the session itself does to the schema and its settings, so that its cache is never behind. */
export class OwnChanges {
  /** Whether the server is sure to print every digit of a float. Undefined until it has been asked. */
  printsFloats: boolean | undefined
  readonly #cache: StatementCache
  readonly #resolution: Resolution
  #uncommitted: Changes | undefined
  #temporary: Changes | undefined
  /** Set by SQL that has changed the resolution while the cache is off, when nobody asks the server for the new one. */
  #hasUnknownResolution = false
  /** The same for SQL that only may have changed it, such as a call of a routine. */
  #mayHaveUnknownResolution = false
  /** Most tags repeat the last, and need no second look. */
  #harmlessCommand = ''

  constructor(cache: StatementCache, resolution: Resolution) {
    this.#cache = cache
    this.#resolution = resolution
  }

  /** Whether `Resolution.names` is sure to stand for the present search path and role. */
  get knowsResolution(): boolean {
    return !this.#resolution.isDoubted && !this.#mayHaveUnknownResolution
  }

  /** Call it as a statement is sent. Returns true if the resolution is in doubt behind it. */
  sending(sql: SqlText, values: readonly unknown[]): boolean {
    const { creates, mentionsTemporary, setsSettings, runsRoutine } = sql.traits
    if ((setsSettings || runsRoutine) && [sql.text, ...values.map(searchable)].some(namesFloatDigits))
      this.printsFloats = false
    if (creates.length > 0) {
      this.#cache.hints.forgetMentions(creates)
      // The server does not notice that a new relation hides the one that a cached statement reads.
      this.#cache.evictMentions(creates)
      ;(this.#uncommitted ??= new Changes()).add(creates)
      if (mentionsTemporary) (this.#temporary ??= new Changes()).add(creates)
    }
    if (!this.#cache.isOn) {
      const isUnreported = this.#resolution.influenceOf(sql, values) === 'unreported'
      this.#hasUnknownResolution ||= setsSettings && isUnreported
      this.#mayHaveUnknownResolution ||= isUnreported
      return false
    }
    const mayTakeBack = this.#resolution.hasUncommitted && (sql.kind === 'transaction' || sql.isScript)
    if (!mayTakeBack && this.#resolution.influenceOf(sql, values) !== 'unreported') return false
    this.#resolution.doubt()
    return true
  }

  /** Whether the SQL may mean other tables here than on a session with the same resolution. */
  mayReadDifferently(sql: SqlText): boolean {
    if (this.#cache.isOn ? this.#resolution.isDoubted : this.#hasUnknownResolution) return true
    return this.#uncommitted?.mayAffect(sql) === true || this.#temporary?.mayAffect(sql) === true
  }

  /** A statement has ended with this command tag. */
  completed(command: string): void {
    if (command === this.#harmlessCommand) return
    if (OUTDATES_ALL.test(command)) {
      this.#cache.clear()
      this.#cache.hints.clear()
      ;(this.#uncommitted ??= new Changes()).add()
      if (command === 'DO') (this.#temporary ??= new Changes()).add()
    } else if (command === 'ROLLBACK') {
      // It may have been to a savepoint, so the rest can still be taken back.
      this.#uncommitted?.evictFrom(this.#cache)
    } else if (command === 'COMMIT') {
      // A temporary table may go with the commit.
      this.#uncommitted?.evictFrom(this.#cache)
      this.#uncommitted = undefined
    } else {
      this.#harmlessCommand = command
    }
  }

  /** The server has no transaction open. Changes that saw no COMMIT ran in auto-commit, or were lost with an error. */
  idle(): void {
    this.#uncommitted?.evictFrom(this.#cache)
    this.#uncommitted = undefined
    this.#resolution.idle()
  }

  /** A reset has been sent. If it is `full`, it also drops temporary tables and restores every setting. */
  reset(full: boolean): void {
    this.#resolution.reset(full)
    this.idle()
    if (!full) return
    this.#hasUnknownResolution = this.#mayHaveUnknownResolution = false
    this.#temporary?.evictFrom(this.#cache)
    this.#temporary = undefined
  }
}

function namesFloatDigits(text: string): boolean {
  return /extra_float_digits/i.test(text)
}
