import { type ReadAhead, ReadingHabits } from '../../wire/rows/read-ahead.js'
import type { StoredResult } from '../../wire/rows/result.js'
import { getterReaders } from '../values/getters.js'

/** The rows of a result or a page whose answers were read ahead. */
export interface ReadyRows {
  /** The numbers of its first and last rows in the whole result. */
  readonly first: number
  readonly last: number
  readonly ahead: ReadAhead
}

/** `offset` rows come before these. Undefined if none is ready: a statement's first result only starts the learning. */
export function readyRowsOf(result: StoredResult, offset: number, maxRows: number): ReadyRows | undefined {
  const { shape, store, settings } = result
  // Only a shape that the server has confirmed will be met again.
  if (shape.description !== undefined) shape.habits ??= new ReadingHabits(shape.columns, getterReaders)
  // Codecs and settings can change after the rows have come.
  const { ahead } = store
  if (ahead?.habits.columns !== shape.columns || ahead.settings !== settings) return undefined
  return { first: offset + 1, last: Math.min(offset + ahead.rowCount, maxRows), ahead }
}
