import { sqlError } from '../../api/errors/sql-error.js'
import type { SQLException } from '../../api/errors/sql-exception.js'
import { ResultSet } from '../../api/result-set.js'
import { DeferredValue } from '../../wire/deferred-value.js'
import { inContext } from '../../wire/error-context.js'
import type { Row } from '../../wire/rows/row.js'
import type { Session } from '../../wire/session.js'
import { Oid } from '../../wire/types/oid.js'
import type { Context } from '../connection/context.js'
import { INFERRED } from '../values/conversions.js'
import type { KeyedRows } from './keyed-rows.js'
import { PgResultSet, type ResultOptions } from './pg-result-set.js'
import { storeValues } from './store-values.js'
import { type StagedValue, rowOf } from './table-access.js'

const INTEGERS: ReadonlySet<number> = new Set([Oid.int2, Oid.int4, Oid.int8])
const FRACTIONS: ReadonlySet<number> = new Set([Oid.float4, Oid.float8, Oid.numeric])

/** A result whose rows are tied to those of a table by key: it is sensitive, updatable or both. */
export class KeyedResultSet extends PgResultSet {
  readonly #rows: KeyedRows
  readonly #session: Session
  readonly #updatable: boolean
  /** For the insert row while the cursor is on it, and otherwise for the current row. */
  readonly #staged = new Map<string, StagedValue>()
  #onInsertRow = false

  constructor(context: Context, rows: KeyedRows, options: ResultOptions, updatable: boolean) {
    super(context, rows, options)
    this.#rows = rows
    this.#session = context.scope.session
    this.#updatable = updatable
  }

  override getConcurrency(): number {
    this.checkOpen()
    return this.#updatable ? ResultSet.CONCUR_UPDATABLE : ResultSet.CONCUR_READ_ONLY
  }

  override updateRow(): Promise<void> {
    return this.inTurn(async () => {
      this.#checkChangeable('updateRow')
      if (this.#staged.size > 0) await this.#rows.update(this.#staged)
      this.#staged.clear()
    })
  }

  override deleteRow(): Promise<void> {
    return this.inTurn(async () => {
      this.#checkChangeable('deleteRow')
      await this.#rows.delete()
      this.#staged.clear()
    })
  }

  override insertRow(): Promise<void> {
    return this.inTurn(async () => {
      this.#checkUpdatable()
      if (!this.#onInsertRow) throw sqlError('24000', 'insertRow() needs moveToInsertRow() first')
      await this.#rows.insert(this.#staged)
      this.#staged.clear()
    })
  }

  override refreshRow(): Promise<void> {
    return this.inTurn(async () => {
      this.#checkOnResultRow('refreshRow')
      await this.#rows.refresh()
      this.#staged.clear()
    })
  }

  override cancelRowUpdates(): void {
    this.#checkUpdatable()
    this.checkAtRest()
    if (this.#onInsertRow) throw insertRowError('cancelRowUpdates')
    this.#staged.clear()
  }

  override moveToInsertRow(): Promise<void> {
    return this.inTurn(async () => {
      this.#checkUpdatable()
      this.#staged.clear()
      this.#onInsertRow = true
    })
  }

  override moveToCurrentRow(): Promise<void> {
    return this.inTurn(async () => {
      this.#checkUpdatable()
      if (this.#onInsertRow) this.moved()
    })
  }

  override rowUpdated(): boolean {
    this.checkOpen()
    return !this.#onInsertRow && this.#rows.version?.updated === true
  }

  override rowInserted(): boolean {
    this.checkOpen()
    return !this.#onInsertRow && this.#rows.version?.inserted === true
  }

  protected override isHole(): boolean {
    return !this.#onInsertRow && this.#rows.version?.hole !== undefined
  }

  protected override step(): boolean {
    if (!super.step()) return false
    this.moved()
    return true
  }

  protected override moved(): void {
    this.#onInsertRow = false
    if (this.#staged.size > 0) this.#staged.clear()
  }

  protected override locate(column: number | string): number {
    const index = this.#indexOnRow(column)
    const base = this.#staged.size > 0 ? this.#rows.table.columns[index] : null
    const staged = base ? this.#staged.get(base.name) : undefined
    if (staged === undefined && !this.#onInsertRow) {
      this.row = this.#rows.row
      return index
    }
    this.row = this.#rowOfValue(index, staged ? staged.value : null)
    return 0
  }

  protected override stage(column: number | string, value: unknown, declaredOid: number): void {
    this.#checkUpdatable()
    const index = this.#indexOnRow(column)
    const base = this.#rows.table.columns[index]
    const { name, typeOid } = this.#rows.shape.columns[index]
    if (base === null) throw sqlError('42809', `Column "${name}" is read-only: the query computes it`)
    if (!base.writable) throw sqlError('428C9', `Column "${name}" is read-only: the server generates it`)
    // With its own type declared, the server would round a fraction.
    const mayRound = INTEGERS.has(typeOid) && FRACTIONS.has(declaredOid)
    this.#staged.set(base.name, { value, declaredOid: mayRound || value === null ? INFERRED : declaredOid })
  }

  /** A row of one column, from which the getters read a value that is not written yet. */
  #rowOfValue(index: number, value: unknown): Row {
    const { name, typeOid } = this.#rows.shape.columns[index]
    if (value instanceof DeferredValue) {
      throw sqlError('24000', `The stream or LOB for column "${name}" can be read only once the row is written`)
    }
    try {
      return rowOf(storeValues(this.#session, [{ name, typeOid }], [[value]]), 0)
    } catch (thrown) {
      throw inContext(`Cannot read the new value of column "${name}"`, thrown)
    }
  }

  #indexOnRow(column: number | string): number {
    if (this.#onInsertRow) this.checkAtRest()
    else this.checkOnRow()
    if (this.isHole()) throw holeError()
    return this.indexOf(column)
  }

  #checkUpdatable(): void {
    this.checkOpen()
    if (!this.#updatable) throw this.readOnlyError()
  }

  #checkOnResultRow(method: string): void {
    if (this.#onInsertRow) throw insertRowError(method)
    if (this.getRow() === 0) throw this.noRowError()
  }

  #checkChangeable(method: string): void {
    this.#checkUpdatable()
    this.#checkOnResultRow(method)
    if (this.isHole()) throw holeError()
  }
}

function insertRowError(method: string): SQLException {
  return sqlError('24000', `${method}() cannot be called on the insert row`, { hint: 'Call moveToCurrentRow() first.' })
}

function holeError(): SQLException {
  return sqlError('24000', 'The current row has been deleted', { hint: 'Ask rowDeleted() before using a row.' })
}
