import type { ColumnNames } from '../../api/column-names.js'
import type { ColumnBatch } from '../../api/columns.js'
import { invalidCursorState, notInPrerequisiteState } from '../../api/errors/sql-error.js'
import type { SQLException, SQLWarning } from '../../api/errors/sql-exception.js'
import type { ResultSetMetaData } from '../../api/result-set-meta-data.js'
import { ResultSet } from '../../api/result-set.js'
import type { Statement } from '../../api/statement.js'
import { INSPECT } from '../../api/values/inspect.js'
import { hasInterface, unwrapped } from '../../api/wrapper.js'
import { PgResultSetMetaData } from '../../metadata/pg-result-set-meta-data.js'
import type { Transaction } from '../../wire/queue/transaction-tracker.js'
import { HeapGuard } from '../../wire/rows/heap-guard.js'
import { toObject } from '../../wire/rows/row-reader.js'
import { type RowShape, camelCased } from '../../wire/rows/row-shape.js'
import { badArgument, countOf } from '../base/arguments.js'
import type { RemoteHandles } from '../base/remote-handles.js'
import type { Scope } from '../scope/scope.js'
import type { ParsedSql } from '../sql/parsed-sql.js'
import { GETTERS, GET_OBJECT } from '../values/getters.js'
import { noColumn } from '../values/read-error.js'
import { limitField } from '../values/read-text.js'
import { GatheredColumns } from './gathered-columns.js'
import { Navigation } from './navigation.js'
import { cursorNamesIn } from './refcursors.js'
import { checkFetchDirection } from './result-traits.js'
import type { RowSource } from './row-source.js'

/** What a result needs of its connection. */
export interface ResultScope extends Pick<Scope, 'closed' | 'checkOpen' | 'handles' | 'runner'> {
  readonly session: { settings: { databaseName: string; columnNames?: ColumnNames } }
}

export interface ResultOptions {
  readonly type: number
  /** The SQL that gave it, if the user wrote that. */
  readonly sql?: ParsedSql | undefined
  /** By default SELECT. */
  readonly command?: string | undefined
  readonly statement?: Statement
  readonly holdability?: number
  readonly fetchDirection?: number
  readonly maxFieldSize?: number
  /** The transaction with whose end it closes. */
  readonly transaction?: Transaction | undefined
  /** Why it is less than was asked for. */
  readonly warning?: SQLWarning | undefined
  /** In place of the scope's, for a call whose refcursors have been fetched already. */
  readonly handles?: RemoteHandles | undefined
  /** Told when the user closes it. */
  readonly onClose?: (closed: PgResultSet) => Promise<void>
}

type RowObject = Record<string, unknown>

/** A read-only result. */
export class PgResultSet extends Navigation implements ResultSet {
  protected readonly maxFieldSize: number
  readonly #scope: ResultScope
  readonly #transaction: Transaction | undefined
  readonly #options: ResultOptions
  #fetchDirection: number
  #warning: SQLWarning | null
  #metaData: ResultSetMetaData | undefined
  #closing: Promise<void> | undefined
  /** The columns of the refcursors in the current row. */
  #cursorShapes: ReadonlyMap<string, RowShape> | undefined

  constructor(scope: ResultScope, source: RowSource, options: ResultOptions) {
    super(source, options.type !== ResultSet.TYPE_FORWARD_ONLY)
    this.maxFieldSize = options.maxFieldSize ?? 0
    this.#scope = scope
    this.#transaction = options.transaction
    this.#options = options
    this.#fetchDirection = options.fetchDirection ?? ResultSet.FETCH_FORWARD
    this.#warning = options.warning ?? null
    if (this.#fetchDirection === ResultSet.FETCH_REVERSE) source.reverse = true
    if (source.shape?.holdsCursors && this.handles.describeCursors) this.prepareRow = () => this.#describeCursors()
  }

  /** Closes a result for its statement, which is not told. */
  static discard(result: PgResultSet): Promise<void> {
    result.dropAnswers()
    return (result.#closing ??= result.source.close())
  }

  /** For a row set, which copies a result. */
  static insideOf(result: PgResultSet): { scope: ResultScope; source: RowSource; sql: ParsedSql | undefined } {
    return { scope: result.#scope, source: result.source, sql: result.#options.sql }
  }

  static cancelFetch(result: PgResultSet): Promise<void> | undefined {
    return result.source.cancel?.()
  }

  protected get handles(): RemoteHandles {
    return this.#options.handles ?? this.#scope.handles
  }

  async toArray<Row = RowObject>(): Promise<Row[]> {
    const rows: unknown[] = []
    const heap = new HeapGuard()
    await this.readOn(() => {
      if (this.isHole()) return true
      this.#readObject(rows)
      heap.add(this.row)
      return true
    })
    return rows as Row[]
  }

  [Symbol.asyncIterator](): AsyncIterator<RowObject> {
    return {
      next: async () => {
        const rows: unknown[] = []
        if (this.step() && !this.isHole()) this.#readObject(rows)
        else await this.readOn(() => this.isHole() || this.#readObject(rows).length === 0)
        return rows.length > 0 ? { value: rows[0] as RowObject, done: false } : { value: undefined, done: true }
      },
      return: async () => {
        // A scrollable result is still of use after a loop is left.
        if (this.#options.type === ResultSet.TYPE_FORWARD_ONLY) await this.close()
        return { value: undefined, done: true }
      },
    }
  }

  async fetchColumns(rows: number): Promise<ColumnBatch> {
    const most = countOf(rows, 'number of rows', 1)
    let gathered: GatheredColumns | undefined
    await this.readOn(() => {
      if (!this.isHole()) (gathered ??= new GatheredColumns(this.#shape(), most, this.maxFieldSize)).add(this.row)
      return gathered?.rowCount !== most
    })
    return (gathered ?? new GatheredColumns(this.#shape(), 0, 0)).finish()
  }

  async updateRow(): Promise<void> {
    throw this.readOnlyError()
  }

  async deleteRow(): Promise<void> {
    throw this.readOnlyError()
  }

  async insertRow(): Promise<void> {
    throw this.readOnlyError()
  }

  async refreshRow(): Promise<void> {
    throw this.readOnlyError()
  }

  cancelRowUpdates(): void {
    throw this.readOnlyError()
  }

  async moveToInsertRow(): Promise<void> {
    throw this.readOnlyError()
  }

  async moveToCurrentRow(): Promise<void> {
    throw this.readOnlyError()
  }

  rowUpdated(): boolean {
    this.checkOpen()
    return false
  }

  rowInserted(): boolean {
    this.checkOpen()
    return false
  }

  rowDeleted(): boolean {
    this.checkOpen()
    return this.isHole()
  }

  findColumn(label: string): number {
    this.checkOpen()
    if (typeof label !== 'string') throw badArgument('a column label', label)
    return this.indexOf(label) + 1
  }

  getMetaData(): ResultSetMetaData {
    this.checkOpen()
    const { databaseName } = this.#scope.session.settings
    return (this.#metaData ??= new PgResultSetMetaData(
      this.#shape().columns,
      this.#scope.runner,
      databaseName,
      this.#options.sql?.mayAddNulls,
    ))
  }

  getCommandName(): string {
    this.checkOpen()
    return this.#options.command ?? 'SELECT'
  }

  getRowCount(): number | null {
    this.checkOpen()
    return this.source.size ?? null
  }

  getStatement(): Statement | null {
    this.checkOpen()
    return this.#options.statement ?? null
  }

  getCursorName(): string | null {
    this.checkOpen()
    return this.source.cursorName ?? null
  }

  getType(): number {
    this.checkOpen()
    return this.#options.type
  }

  getConcurrency(): number {
    this.checkOpen()
    return ResultSet.CONCUR_READ_ONLY
  }

  getHoldability(): number {
    this.checkOpen()
    return this.#options.holdability ?? ResultSet.HOLD_CURSORS_OVER_COMMIT
  }

  getFetchDirection(): number {
    this.checkOpen()
    return this.#fetchDirection
  }

  setFetchDirection(direction: number): void {
    if (checkFetchDirection(direction) !== ResultSet.FETCH_FORWARD && this.getType() === ResultSet.TYPE_FORWARD_ONLY) {
      throw invalidCursorState('A forward-only result is fetched only forward')
    }
    this.checkOpen()
    this.#fetchDirection = direction
    this.source.reverse = direction === ResultSet.FETCH_REVERSE
  }

  getFetchSize(): number {
    this.checkOpen()
    return this.source.fetchSize
  }

  setFetchSize(rows: number): void {
    this.checkOpen()
    this.source.fetchSize = countOf(rows, 'fetch size')
  }

  getWarnings(): SQLWarning | null {
    this.checkOpen()
    return this.#warning
  }

  clearWarnings(): void {
    this.checkOpen()
    this.#warning = null
  }

  async close(): Promise<void> {
    if (this.#closing !== undefined) return this.#closing.catch(() => undefined)
    await Promise.all([PgResultSet.discard(this), this.#options.onClose?.(this)])
  }

  isWrapperFor(type: object | string): boolean {
    return hasInterface(this, { ResultSet }, type)
  }

  unwrap(type: object | string): this {
    return unwrapped(this, type)
  }

  isClosed(): boolean {
    return this.#closing !== undefined || this.#scope.closed || this.#transaction?.ended === true
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  [INSPECT](): string {
    if (this.isClosed()) return 'ResultSet <closed>'
    const labels = this.source.shape?.columns.map(({ name }) => name) ?? []
    return `ResultSet <${labels.join(', ')}; row ${this.getRow()}> (read it with next(), for await or toArray())`
  }

  protected checkOpen(): void {
    if (!this.isClosed()) return
    this.#scope.checkOpen()
    if (this.#closing !== undefined) throw notInPrerequisiteState('The result set is closed')
    throw notInPrerequisiteState('The result set was closed by the end of its transaction', {
      hint: 'To read on after a commit, set the property holdability=hold, or ask for ResultSet.HOLD_CURSORS_OVER_COMMIT.',
    })
  }

  protected locate(column: number | string): number {
    if (isIndexUpTo(column, this.readableColumns) && !this.isClosed()) return column - 1
    this.checkOnRow()
    return this.indexOf(column)
  }

  /** V8 soon stops inlining in a loop with many getters, so this is kept small. */
  protected override answer(column: number | string, getter: number): unknown {
    const slot = Number.isInteger(column) ? this.slots[((column as number) - 1) * GETTERS + getter] : -1
    if (!(slot >= 0) || this.#scope.closed || this.#transaction?.ended) return this.decode(column, getter)
    const value = this.answers[this.answersAt + slot]
    this.lastWasNull = value === null
    return value
  }

  protected override ready(column: number | string, getter: number): unknown {
    const { ahead, answers } = this
    if (ahead === undefined || this.isClosed()) return undefined
    const { habits, plan } = ahead
    const question = (isIndexUpTo(column, habits.columns.length) ? column - 1 : this.indexOf(column)) * GETTERS + getter
    if (this.slots !== plan.slots) habits.asked[question]++
    const slot = plan.slots[question]
    if (slot < 0) return undefined
    const value = answers[this.answersAt + slot]
    // Each call gives an object of its own.
    if (getter >= GET_OBJECT) answers[this.answersAt + slot] = undefined
    this.lastWasNull = value === null
    return value
  }

  protected stage(_column: number | string, _value: unknown, _declaredOid: number): void {
    throw this.readOnlyError()
  }

  protected override cursorNamed(name: string): ResultSet {
    return this.handles.cursor(name, this.#cursorShapes?.get(name))
  }

  /** Whether the current row has been deleted, and so has no values. */
  protected isHole(): boolean {
    return false
  }

  /** The column's 0-based index. */
  protected indexOf(column: number | string): number {
    const shape = this.#shape()
    if (isIndexUpTo(column, shape.columns.length)) return column - 1
    const index = typeof column === 'string' ? shape.indexOf(column) : -1
    if (index < 0) throw noColumn(column, shape)
    return index
  }

  /** `getObject` and `getMetaData` cannot wait for the server, so the move to the row asks for them. */
  async #describeCursors(): Promise<void> {
    const names = this.isHole() ? [] : cursorNamesIn(this.row)
    // Reading the cursor meets the same error, and whoever does not read it needs none.
    this.#cursorShapes = await this.handles.describeCursors?.(names).catch(() => undefined)
  }

  #shape(): RowShape {
    const { shape } = this.source
    if (shape !== undefined) return shape
    throw invalidCursorState('The columns of the refcursor are not known: it was not open when its row was reached')
  }

  #readObject(into: unknown[]): unknown[] {
    const { row, maxFieldSize } = this
    const { columns } = row
    const shape = this.#shape()
    const isCamel = this.#scope.session.settings.columnNames === 'camel'
    if (maxFieldSize === 0 && columns === shape.columns) {
      shape.reader(isCamel ? 'camel' : 'object', 1)(
        row.bytes,
        row.offset,
        row.end(columns.length - 1),
        row.settings,
        into,
      )
    } else {
      const values = columns.map(({ typeOid }, i) =>
        row.isNull(i) ? null : limitField(row.value(i), typeOid, maxFieldSize),
      )
      into.push(toObject(isCamel ? camelCased(columns) : columns, values))
    }
    return into
  }

  protected readOnlyError(): SQLException {
    this.checkOpen()
    const hint = this.#options.warning?.message ?? 'Make the statement with ResultSet.CONCUR_UPDATABLE.'
    return invalidCursorState('The result set is read-only', { hint })
  }
}

function isIndexUpTo(column: unknown, count: number): column is number {
  return typeof column === 'number' && (column | 0) === column && column >= 1 && column <= count
}
