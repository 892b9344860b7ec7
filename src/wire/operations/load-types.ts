import { SQLException } from '../../api/errors/sql-exception.js'
import type { Line } from '../queue/line.js'
import type { Column } from '../rows/column.js'
import { type Result, type StoredResult, isStored } from '../rows/result.js'
import { RowShape } from '../rows/row-shape.js'
import { Row } from '../rows/row.js'
import { Execution } from './execution.js'

/** Each round can uncover types one level deeper inside anonymous records. */
const MAX_ROUNDS = 64

/** Reads these types, and all that they contain, from the server into the catalog. */
export async function loadTypes(line: Line, oids: readonly number[]): Promise<void> {
  const { lookup, catalog } = line.types
  catalog.add(lookup.parse(await readCatalog(line, lookup.sql, `{${oids.join()}}`)))
}

/** The OID of the type with this name, which ends in `[]` for an array; or 0. */
export async function findType(line: Line, name: string): Promise<number> {
  const isArray = name.endsWith('[]')
  const rows = await readCatalog(line, line.types.lookup.byNameSql, isArray ? name.slice(0, -2) : name)
  return Number(rows.at(0)?.at(isArray ? 1 : 0)) || 0
}

async function readCatalog(line: Line, sql: string, parameter: string): Promise<(string | null)[][]> {
  const execution = new Execution(line.session)
  await line.cleanUp((out) => {
    line.writeRiders(out)
    out.parse('', sql, [])
    out.bindText([parameter])
    out.describePortal('')
    out.execute(0)
    out.sync()
  }, execution)
  const cells: (string | null)[][] = []
  for (const result of execution.results.filter(isStored)) {
    forEachRow(result, (row) => cells.push(row.columns.map((_, i) => (row.isNull(i) ? null : row.raw(i).toString()))))
  }
  return cells
}

/** Loads the types in a result that are unknown or have changed, and gives it their codecs. True if they differ. */
export async function settleTypes(line: Line, result: Result): Promise<boolean> {
  if (!isStored(result) || line.channel.transactions.status === 'failed') return false
  const { registry, catalog } = line.types
  const { shape } = result
  const tried = new Set<number>()
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const wanted = [...typesInDoubt(line, result)].filter((oid) => !tried.has(oid))
    if (wanted.length === 0) break
    for (const oid of wanted) tried.add(oid)
    await loadTypes(line, wanted).catch((error: unknown) => {
      if (result.committed && error instanceof SQLException) error.outcomeUnknown = true
      throw error
    })
    const before: readonly Column[] = result.shape.columns
    const columns = before.map((column) =>
      catalog.get(column.typeOid) ? { ...column, codec: registry.codec(column.typeOid) } : column,
    )
    if (columns.some(({ codec }, i) => codec !== before[i].codec)) result.shape = new RowShape(columns)
  }
  return result.shape !== shape
}

/** Whether the rows can be read as they are, with no need for `settleTypes`. */
export function hasSettledTypes(line: Line, result: StoredResult): boolean {
  return typesInDoubt(line, result).size === 0
}

function typesInDoubt(line: Line, result: StoredResult): Set<number> {
  const { columns, holdsRecords } = result.shape
  const { registry } = line.types
  const doubted = new Set(registry.toLoad(columns.map(({ typeOid }) => typeOid)))
  if (!holdsRecords || result.store.count === 0) return doubted
  // Text does not name the types of a composite's attributes, so only the catalog can show that they have changed.
  for (const { typeOid, binary } of columns) {
    if (!binary) for (const oid of registry.compositesIn(typeOid)) doubted.add(oid)
  }
  forEachRow(result, (row) => {
    for (const [i, { codec, binary }] of columns.entries()) {
      if (!binary || !codec.holdsRecords || row.isNull(i)) continue
      try {
        codec.findStaleTypes(row.bytes, row.start(i), row.end(i), binary, doubted)
      } catch {
        // Reading the field fails in the same way, and names the column.
      }
    }
  })
  return doubted
}

function forEachRow({ shape, store, settings }: StoredResult, visit: (row: Row) => unknown): void {
  const row = new Row(shape.columns, settings)
  for (const { bytes, start, end } of store.slabs) {
    for (let at = start; at < end; visit(row)) at = row.moveTo(bytes, at)
  }
}
