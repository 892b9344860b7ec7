import type { MessageWriter } from '../protocol/message-writer.js'
import type { Prepared } from './prepared.js'
import type { Binding } from './request.js'

/** One SQL text is kept for at most this many combinations of parameter types. */
const MAX_VARIANTS = 16
const MAX_SQL_LENGTH = 256 * 1024

/** The session's named statements. The least recently used one goes first. */
export class StatementCache {
  readonly #capacity: number
  readonly #variants = new Map<string, Prepared[]>()
  /** Random, so that two clients of one pooled backend cannot take each other's statements for their own. */
  readonly #prefix = `pgdbc_${Math.random().toString(36).slice(2, 8)}_`
  /** Names that the server still holds, which the next describe closes. */
  #unwanted: string[] = []
  #size = 0
  #named = 0
  #clock = 0

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  find(binding: Binding): Prepared | undefined {
    const variants = binding.cached ? this.#variants.get(binding.sql.text) : undefined
    if (variants === undefined) return undefined
    for (const prepared of variants) {
      if (!prepared.matches(binding)) continue
      prepared.lastUsed = ++this.#clock
      return prepared
    }
    return undefined
  }

  /** The SQL that is cached under a name. It searches, so it is for tracing only. */
  textOf(name: string): string | undefined {
    return [...this.#variants.values()].flat().find((prepared) => prepared.name === name)?.text
  }

  /** A new name to prepare the statement under, or '' if it is not to be kept. */
  nameFor({ sql, cached }: Binding): string {
    // The server does not notice when the columns of these two change.
    const changeable = sql.keyword === 'fetch' || sql.keyword === 'execute'
    const kept = cached && this.#capacity > 0 && sql.text.length <= MAX_SQL_LENGTH && !changeable
    return kept ? this.uniqueName() : ''
  }

  /** A name that no other statement or cursor of the session has. */
  uniqueName(): string {
    return this.#prefix + (++this.#named).toString(36)
  }

  add(prepared: Prepared): void {
    const siblings = this.#variants.get(prepared.text) ?? []
    if (siblings.length >= MAX_VARIANTS) this.#evictOldest([siblings])
    else if (this.#size >= this.#capacity) this.#evictOldest(this.#variants.values())
    prepared.lastUsed = ++this.#clock
    this.#variants.set(prepared.text, [...(this.#variants.get(prepared.text) ?? []), prepared])
    this.#size++
  }

  /** Whoever still holds the statement can go on using it, as an unnamed one. */
  evict(prepared: Prepared): void {
    const variants = this.#variants.get(prepared.text)
    if (!variants?.includes(prepared)) return
    const others = variants.filter((variant) => variant !== prepared)
    if (others.length > 0) this.#variants.set(prepared.text, others)
    else this.#variants.delete(prepared.text)
    this.#size--
    this.discard(prepared.name)
    prepared.name = ''
  }

  clear(): void {
    for (const prepared of [...this.#variants.values()].flat()) this.evict(prepared)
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

  #evictOldest(groups: Iterable<Prepared[]>): void {
    let oldest: Prepared | undefined
    for (const group of groups) {
      for (const prepared of group) if (oldest === undefined || prepared.lastUsed < oldest.lastUsed) oldest = prepared
    }
    if (oldest !== undefined) this.evict(oldest)
  }
}
