import type { Settings } from '../../config/settings.js'
import type { Pooler } from '../pooler/pooler.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import { Hints } from './hints.js'
import { PlanBans } from './plan-guard.js'
import type { Approach, Prepared } from './prepared.js'
import type { Binding, SqlText } from './request.js'
import type { Resolution } from './resolution.js'

/** One SQL text is kept for at most this many combinations of parameter types and settings for literals. */
const MAX_VARIANTS = 16
/** What the server holds for a statement, roughly: its parse trees and a plan. */
const BYTES_PER_CHARACTER = 16
const BYTES_PER_PARAMETER = 700
/** A statement that would take more than this share of the cache's size is not kept, so that it cannot empty it. */
const LARGEST_SHARE = 1 / 8

/** Above this size, reading a result in binary saves more than describing its statement first may cost. */
const LARGE_RESULT_BYTES = 32 * 1024

interface Entry {
  readonly prepared: Prepared
  readonly shelf: Shelf
  /** Undefined if it has no literals. */
  readonly literals: string | undefined
  readonly bytes: number
  lastUsed: number
  /** How many more times it runs without a name, for `prepareThreshold`. */
  unnamedRuns: number
}

/** The statements that were parsed under one search path and role. */
interface Shelf {
  readonly names: string
  readonly entries: Map<string, Entry[]>
  /** Set once the path is known to have one schema, so that no table on it can come to hide another. */
  hasOneSchema: boolean
}

/** The session's described statements, by what the server resolved them under. The least recently used goes first. */
export class StatementCache {
  readonly bans: PlanBans
  readonly hints: Hints
  readonly #settings: Settings
  readonly #resolution: Resolution
  readonly #pooler: Pooler
  readonly #entries = new Map<Prepared, Entry>()
  readonly #shelves = new Map<string, Shelf>()
  /** Random, so that two clients of one pooled backend cannot take each other's statements for their own. */
  readonly #prefix = `pgdbc_${Math.random().toString(36).slice(2, 8)}_`
  #shelf: Shelf | undefined
  /** Names that the server still holds, which the next describe closes. */
  #unwanted: string[] = []
  #bytes = 0
  #named = 0
  #clock = 0

  constructor(settings: Settings, resolution: Resolution, pooler: Pooler) {
    this.#pooler = pooler
    this.#settings = settings
    this.#resolution = resolution
    this.bans = PlanBans.of(settings)
    this.hints = Hints.of(settings)
  }

  /** Whether it keeps anything. On a shared backend, a name may be unknown or lead to another client's old statement. */
  get isOn(): boolean {
    return this.#settings.maxStatements > 0 && !this.#pooler.sharesBackend
  }

  get hasOneSchema(): boolean {
    return this.#currentShelf().hasOneSchema
  }

  set hasOneSchema(value: boolean) {
    this.#currentShelf().hasOneSchema = value
  }

  /** The statement that was described for such a binding under the present settings. */
  find(binding: Binding): Prepared | undefined {
    const entry = this.#entryFor(binding)
    if (entry === undefined || entry.unnamedRuns === 0) return undefined
    entry.lastUsed = ++this.#clock
    return entry.prepared
  }

  /** Whether the statement has to be parsed for each run, and so planned for its values. */
  parsesAnew(prepared: Prepared): boolean {
    return prepared.name === '' || prepared.mayChangeUnseen || this.bans.has(prepared.sql.text)
  }

  approachFor(prepared: Prepared, values: readonly unknown[]): Approach {
    return prepared.approachFor(values, this.parsesAnew(prepared))
  }

  /** Counts a run of a statement that has no name. After `prepareThreshold` it is found no more, and so gets one. */
  ranUnnamed(prepared: Prepared): void {
    const entry = this.#entries.get(prepared)
    if (entry !== undefined && entry.unnamedRuns > 0) entry.unnamedRuns--
  }

  noteSize({ text }: SqlText, resultBytes: number): void {
    const hint = resultBytes > LARGE_RESULT_BYTES ? this.hints.get(text) : undefined
    if (hint !== undefined) hint.suitsText = false
  }

  /** The SQL that is cached under a name. It searches, so it is for tracing only. */
  textOf(name: string): string | undefined {
    return [...this.#entries.keys()].find((prepared) => prepared.name === name)?.sql.text
  }

  /** Whether a description of this statement would be kept. */
  keeps(binding: Binding): boolean {
    const { keyword } = binding.sql
    // The server does not notice when the columns of these two change.
    if (!binding.cached || !this.isOn || this.#resolution.isDoubted || keyword === 'fetch' || keyword === 'execute') {
      return false
    }
    return sizeOf(binding) <= this.#settings.maxStatementsBytes * LARGEST_SHARE
  }

  /** Evicts any description of the statement, and gives the name for a new one, or '' if it is to have none. */
  makeWayFor(binding: Binding): string {
    const old = this.#entryFor(binding)
    if (old !== undefined) this.evict(old.prepared)
    const isDue = this.#settings.prepareThreshold <= 1 || (old !== undefined && old.unnamedRuns <= 1)
    return this.keeps(binding) && !binding.sql.traits.isSingleUse && isDue ? this.uniqueName() : ''
  }

  /** A name that no other statement or cursor of the session has. */
  uniqueName(): string {
    return this.#prefix + (++this.#named).toString(36)
  }

  add(prepared: Prepared, binding: Binding): void {
    const { text, traits } = prepared.sql
    const { maxStatements, maxStatementsBytes, prepareThreshold } = this.#settings
    const bytes = sizeOf(binding)
    const siblings = this.#currentShelf().entries.get(text) ?? []
    if (siblings.length >= MAX_VARIANTS) this.#evictOldest(siblings)
    while (this.#entries.size >= maxStatements || this.#bytes + bytes > maxStatementsBytes) {
      this.#evictOldest(this.#entries.values())
    }
    const shelf = this.#currentShelf()
    const literals = traits.literals.length > 0 ? this.#resolution.literals : undefined
    const unnamedRuns = prepared.name === '' && !traits.isSingleUse ? prepareThreshold - 1 : Infinity
    const entry = { prepared, shelf, literals, bytes, lastUsed: ++this.#clock, unnamedRuns }
    shelf.entries.set(text, [...(shelf.entries.get(text) ?? []), entry])
    this.#shelves.set(shelf.names, shelf)
    this.#entries.set(prepared, entry)
    this.#bytes += bytes
  }

  /** Whoever still holds the statement can go on using it, as an unnamed one. */
  evict(prepared: Prepared): void {
    const entry = this.#entries.get(prepared)
    if (entry === undefined) return
    const { entries, names } = entry.shelf
    const others = entries.get(prepared.sql.text)?.filter((variant) => variant !== entry) ?? []
    if (others.length > 0) entries.set(prepared.sql.text, others)
    else entries.delete(prepared.sql.text)
    if (entries.size === 0) this.#shelves.delete(names)
    this.#entries.delete(prepared)
    this.#bytes -= entry.bytes
    this.discard(prepared.name)
    prepared.name = ''
  }

  /** Evicts the statements that mention one of these names. */
  evictMentions(names: Iterable<string>): void {
    for (const name of names) {
      for (const prepared of this.#entries.keys()) {
        const { traits, text } = prepared.sql
        // The driver's own SQL has no list of names.
        if (traits.names.size > 0 ? traits.names.has(name) : text.includes(`"${name}"`)) this.evict(prepared)
      }
    }
  }

  clear(): void {
    for (const prepared of this.#entries.keys()) this.evict(prepared)
    this.#shelf = undefined
  }

  /** Has a name closed that did not make it into the cache. */
  discard(name: string): void {
    if (name !== '') this.#unwanted.push(name)
  }

  /** Writes the closes that are due ahead of what `write` writes, where no error can make the server skip them. */
  withCloses(out: MessageWriter, write: () => void): void {
    for (const name of this.#unwanted) out.closeStatement(name)
    write()
    this.#unwanted = []
  }

  #entryFor(binding: Binding): Entry | undefined {
    if (!binding.cached || this.#resolution.isDoubted) return undefined
    const variants = this.#currentShelf().entries.get(binding.sql.text)
    if (variants === undefined) return undefined
    for (const entry of variants) {
      const readsAlike = entry.literals === undefined || entry.literals === this.#resolution.literals
      if (readsAlike && entry.prepared.matches(binding)) return entry
    }
    return undefined
  }

  #currentShelf(): Shelf {
    const { names } = this.#resolution
    if (this.#shelf?.names === names) return this.#shelf
    return (this.#shelf = this.#shelves.get(names) ?? { names, entries: new Map(), hasOneSchema: false })
  }

  #evictOldest(entries: Iterable<Entry>): void {
    let oldest: Entry | undefined
    for (const entry of entries) if (oldest === undefined || entry.lastUsed < oldest.lastUsed) oldest = entry
    if (oldest !== undefined) this.evict(oldest.prepared)
  }
}

function sizeOf({ sql, values }: Binding): number {
  return sql.text.length * BYTES_PER_CHARACTER + values.length * BYTES_PER_PARAMETER
}
