import { type RowConflict, SyncProviderException } from '../../api/row-sets.js'
import type { Layout } from '../../jdbc/detached/layout.js'
import { textOf } from './cached-row.js'
import type { TargetTable } from './target-table.js'
import type { Clash } from './write-back.js'

const MOST_NAMED = 10

export function describeClash({ change, current }: Clash, layout: Layout, table: TargetTable): RowConflict {
  const { row, number, operation } = change
  return {
    row: number,
    operation,
    reason: operation === 'insert' ? 'duplicate' : current ? 'changed' : 'deleted',
    key: layout.objectOf(row.original ?? textOf(row, layout.width), table.key),
    current: current ? layout.objectOf(current, table.columns) : null,
  }
}

export function conflictError(conflicts: readonly RowConflict[], table: TargetTable): SyncProviderException {
  const named = conflicts.slice(0, MOST_NAMED).map(({ row, reason }) => `row ${row} (${reason})`)
  if (conflicts.length > MOST_NAMED) named.push(`${conflicts.length - MOST_NAMED} more`)
  return new SyncProviderException(
    `Nothing was stored, because of conflicts in ${table.name}: ${named.join(', ')}`,
    conflicts,
  )
}

/** Bases the row on what is stored now. False if nothing is left of it. */
export function settle(
  { change, current }: Clash,
  keep: 'mine' | 'theirs',
  layout: Layout,
  table: TargetTable,
): boolean {
  const { row } = change
  if (current !== undefined) {
    row.original = current
    if (keep === 'theirs') Object.assign(row, { edits: undefined, deleted: false })
    return true
  }
  if (keep === 'theirs' || row.deleted) return false
  if (row.original !== undefined) {
    const text = textOf(row, layout.width)
    const writable = table.columns.filter((column) => layout.description.columns[column].origin?.writable)
    row.edits = new Map(writable.map((column) => [column, text[column]]))
    row.original = undefined
  }
  return true
}
