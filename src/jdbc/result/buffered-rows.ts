import type { StoredResult } from '../../wire/rows/result.js'
import type { RowShape } from '../../wire/rows/row-shape.js'
import { RowStore } from '../../wire/rows/row-store.js'
import { Row } from '../../wire/rows/row.js'
import { type ReadyRows, readyRowsOf } from './ready-rows.js'
import type { RowSource } from './row-source.js'

const NO_ROWS = new RowStore()
/** What `close` gives, so that a caller can tell that there is nothing to wait for. */
export const CLOSED = Promise.resolve()

/** A result that was read whole. */
export class BufferedRows implements RowSource {
  readonly shape: RowShape
  readonly row: Row
  readonly size: number
  readonly cursorName = undefined
  fetchSize: number
  ready: ReadyRows | undefined
  #store: RowStore

  constructor(result: StoredResult, maxRows = 0, fetchSize = 0) {
    const { shape, store, settings } = result
    this.shape = shape
    this.row = new Row(shape.columns, settings)
    this.size = maxRows > 0 ? Math.min(store.count, maxRows) : store.count
    this.fetchSize = fetchSize
    this.ready = readyRowsOf(result, 0, this.size)
    this.#store = store
  }

  show(number: number): boolean {
    if (number < 1 || number > this.size) return false
    this.#store.show(number - 1, this.row)
    return true
  }

  async load(number: number): Promise<boolean> {
    return number >= 1 && number <= this.size
  }

  async count(): Promise<number> {
    return this.size
  }

  close(): Promise<void> {
    this.#store = NO_ROWS
    this.ready = undefined
    return CLOSED
  }
}
