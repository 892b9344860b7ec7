import { quoteIdentifier } from '../../api/quote.js'
import type { RowSetColumn, RowText } from '../../api/row-sets.js'
import { isSameTable } from '../../jdbc/detached/description.js'
import { qualifiedName } from '../../jdbc/result/keyed-table.js'
import type { Edits } from './cached-row.js'

export interface Command {
  readonly sql: string
  readonly values: RowText
}

/** The table behind a row set's key, and the SQL that writes its rows. Every value is bound as text. */
export class TargetTable {
  readonly name: string
  /** The 0-based columns of the row set that come from the table. */
  readonly columns: readonly number[]
  readonly key: readonly number[]
  /** By column of the row set. */
  readonly #names: readonly string[]

  constructor(columns: readonly RowSetColumn[], key: readonly number[]) {
    const { origin } = columns[key[0]]
    this.name = qualifiedName({ schema: origin?.schema ?? '', name: origin?.table ?? '' })
    this.columns = columns.flatMap((column, i) => (isSameTable(column.origin, origin) ? [i] : []))
    this.key = key
    this.#names = columns.map((column) => (column.origin ? quoteIdentifier(column.origin.name) : ''))
  }

  insert(edits: Edits = new Map()): Command {
    const { names, values } = this.#assignments(edits)
    const row =
      names.length > 0 ? `(${names.join(', ')}) values (${names.map(() => '?').join(', ')})` : 'default values'
    return { sql: `insert into ${this.name} ${row} returning ${this.#list()}`, values }
  }

  update(original: RowText, edits: Edits): Command {
    const { names, values } = this.#assignments(edits)
    const where = this.#unchanged(original)
    const set = names.map((name) => `${name} = ?`).join(', ')
    return {
      sql: `update ${this.name} set ${set} where ${where.sql} returning ${this.#list()}`,
      values: [...values, ...where.values],
    }
  }

  delete(original: RowText): Command {
    const { sql, values } = this.#unchanged(original)
    return { sql: `delete from ${this.name} where ${sql}`, values }
  }

  select(row: RowText): Command {
    const { sql, values } = this.#sameKey(row)
    return { sql: `select ${this.#list()} from ${this.name} where ${sql} limit 1`, values }
  }

  /** The row with the values that one of these commands has returned. */
  merged(row: RowText, returned: RowText): RowText {
    const text = [...row]
    for (const [i, column] of this.columns.entries()) text[column] = returned[i]
    return text
  }

  #list(): string {
    return this.columns.map((column) => this.#names[column]).join(', ')
  }

  #assignments(edits: Edits): { names: string[]; values: RowText } {
    const sorted = [...edits].sort(([one], [other]) => one - other)
    return { names: sorted.map(([column]) => this.#names[column]), values: sorted.map(([, value]) => value) }
  }

  #sameKey(row: RowText): Command {
    const terms = this.key.map((column) => {
      return `${this.#names[column]} ${row[column] === null ? 'is null' : `= ${this.#parameterLike(column)}`}`
    })
    return { sql: terms.join(' and '), values: this.key.flatMap((column) => row[column] ?? []) }
  }

  /**
   * The server prints both sides, so its settings cancel out. Comparing text also serves types that have no equality,
   * such as json, and notices what equality ignores, such as letter case in citext.
   */
  #unchanged(original: RowText): Command {
    const key = this.#sameKey(original)
    const expected = this.columns.map((column) => this.#parameterLike(column)).join(', ')
    return {
      sql: `${key.sql} and row(${this.#list()})::pg_catalog.text = row(${expected})::pg_catalog.text collate pg_catalog."C"`,
      values: [...key.values, ...this.columns.map((column) => original[column])],
    }
  }

  /** A parameter of the column's type, which need not be named. The planner drops the CASE. */
  #parameterLike(column: number): string {
    return `case when false then ${this.#names[column]} else ? end`
  }
}
