import { SQLException } from '../../api/errors/sql-exception.js'
import { nextTurn } from '../../api/real-timers.js'
import type { OutputSettings } from '../types/codec.js'
import { heapRefusal } from './heap-guard.js'
import type { RowMode } from './row-reader.js'
import { RowShape } from './row-shape.js'
import type { RowStore } from './row-store.js'

/** What one statement gave. */
export interface Result {
  readonly command: string
  /** The rows returned or changed. */
  readonly rowCount: number
  /** Undefined for a statement that returns no rows. */
  shape: RowShape | undefined
  /** The rows as they travelled, unless they were decoded as they came. */
  readonly store: RowStore | undefined
  /** The rows, if they were decoded as they came. */
  readonly rows: unknown[] | undefined
  settings: OutputSettings
  /** True if the statement's work is committed, whatever goes wrong in reading its rows. */
  readonly committed?: boolean
}

/** A result with rows as they travelled. */
export interface StoredResult extends Result {
  shape: RowShape
  readonly store: RowStore
}

export function isStored(result: Result): result is StoredResult {
  return result.shape !== undefined && result.store !== undefined
}

/** About 10 ms of decoding. */
const BYTES_PER_TURN = 2 * 1024 * 1024

/** A result's rows as objects or arrays. The event loop gets turns during a large one. */
export async function decodeRows(result: Result, mode: RowMode): Promise<unknown[]> {
  if (result.rows !== undefined || !isStored(result)) return result.rows ?? []
  const rows: unknown[] = []
  const read = result.shape.reader(mode, result.store.count)
  let decoded = 0
  let sinceTurn = 0
  for (const { bytes, start, end } of result.store.slabs) {
    if (sinceTurn > BYTES_PER_TURN) {
      await nextTurn()
      sinceTurn = 0
    }
    const length = end - start
    try {
      read(bytes, start, end, result.settings, rows)
      const refusal = heapRefusal((decoded += length), length, rows.length)
      if (refusal !== undefined) throw refusal
    } catch (error) {
      if (result.committed && error instanceof SQLException) error.outcomeUnknown = true
      throw error
    }
    sinceTurn += length
  }
  return rows
}

/** The same for the driver's own use, which custom codecs must not shape. */
export function decodeOwnRows(result: Result, mode: RowMode): Promise<unknown[]> {
  const columns = result.shape?.columns ?? []
  if (!columns.some(({ codec }) => codec.builtin !== undefined)) return decodeRows(result, mode)
  const shape = new RowShape(columns.map((column) => ({ ...column, codec: column.codec.builtin ?? column.codec })))
  return decodeRows({ ...result, shape }, mode)
}

/** Row objects for the driver's own use. */
export function builtinRows<Row>(result: Result): Promise<Row[]> {
  return decodeOwnRows(result, 'object') as Promise<Row[]>
}
