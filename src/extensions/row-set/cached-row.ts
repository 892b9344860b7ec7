import type { RowText } from '../../api/row-sets.js'

/** Values by 0-based column. */
export type Edits = Map<number, string | null>

/** One row of a row set, with what has been done to it since it was read. */
export interface CachedRow {
  /** Undefined for a row that is still to be inserted. */
  original: RowText | undefined
  edits: Edits | undefined
  deleted: boolean
}

export function unchangedRow(original: RowText): CachedRow {
  return { original, edits: undefined, deleted: false }
}

/** What has to be written for the row. One that was inserted and deleted again needs nothing. */
export function operationOf({ original, edits, deleted }: CachedRow): 'insert' | 'update' | 'delete' | undefined {
  if (original === undefined) return deleted ? undefined : 'insert'
  if (deleted) return 'delete'
  return edits && 'update'
}

/** The row as it is now. Columns of a new row that await their defaults are null. */
export function textOf({ original, edits }: Pick<CachedRow, 'original' | 'edits'>, width: number): RowText {
  if (original && !edits) return original
  const text = original ? [...original] : new Array<string | null>(width).fill(null)
  for (const [column, value] of edits ?? []) text[column] = value
  return text
}
