import type { StoredResult } from '../../wire/rows/result.js'
import type { RowShape } from '../../wire/rows/row-shape.js'
import { RowStore } from '../../wire/rows/row-store.js'
import { Row } from '../../wire/rows/row.js'
import { type ReadyRows, readyRowsOf } from './ready-rows.js'
import type { ScopedCursor } from './scoped-cursor.js'

/** The base of the sources that hold one page of a server's cursor at a time. */
export abstract class PagedRows<Cursor extends ScopedCursor> {
  shape: RowShape | undefined
  row!: Row
  size: number | undefined
  fetchSize: number
  ready: ReadyRows | undefined
  protected readonly held: Cursor
  protected readonly maxRows: number
  /** The number of rows before this page. */
  protected offset = 0
  #store = new RowStore()
  /** The view for the rows of this page, which becomes `row` once one of them is shown. */
  #view!: Row

  constructor(held: Cursor, fetchSize: number, maxRows: number) {
    this.held = held
    this.maxRows = maxRows || Infinity
    this.fetchSize = fetchSize
  }

  show(number: number): boolean {
    if (!this.holds(number)) return false
    this.#store.show(number - this.offset - 1, (this.row = this.#view))
    return true
  }

  cancel(): Promise<void> {
    return this.held.cancel()
  }

  close(): Promise<void> {
    this.dropPage()
    return this.held.close()
  }

  /** The number of the last row of this page. */
  protected get end(): number {
    return this.offset + this.#store.count
  }

  protected holds(number: number): boolean {
    return number > this.offset && number <= this.end && number <= this.maxRows
  }

  protected dropPage(): void {
    this.offset = 0
    this.ready = undefined
    this.#store = new RowStore()
  }

  protected turnTo(page: StoredResult, offset: number): void {
    const { shape, store, settings } = page
    this.ready = readyRowsOf(page, offset, this.maxRows)
    this.offset = offset
    this.#store = store
    this.#view = new Row(shape.columns, settings)
    this.shape = shape
  }
}
