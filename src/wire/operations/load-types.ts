import type { Line } from '../queue/line.js'
import { type Result, type StoredResult, isStored } from '../rows/result.js'
import { RowShape } from '../rows/row-shape.js'
import { Row } from '../rows/row.js'
import { Execution } from './execution.js'

/** Each round can uncover types one level deeper inside anonymous records. */
const MAX_ROUNDS = 64

/** Reads these types, and all that they contain, from the server into the catalog. */
export async function loadTypes(line: Line, oids: readonly number[]): Promise<void> {
  const { lookup, catalog } = line.types
  const execution = new Execution(line)
  await line.cleanUp((out) => {
    out.parse('', lookup.sql, [])
    out.bindText([`{${oids.join()}}`])
    out.describePortal('')
    out.execute(0)
    out.sync()
  }, execution)
  const cells: (string | null)[][] = []
  for (const result of execution.results.filter(isStored)) {
    forEachRow(result, (row) => cells.push(row.columns.map((_, i) => (row.isNull(i) ? null : row.raw(i).toString()))))
  }
  catalog.add(lookup.parse(cells))
}

/** Loads the types in a result that are unknown or have changed, and gives it their codecs. True if there were any. */
export async function settleTypes(line: Line, result: Result): Promise<boolean> {
  if (!isStored(result) || line.channel.transactions.status === 'failed') return false
  const { registry, catalog } = line.types
  const tried = new Set<number>()
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const wanted = [...typesInDoubt(line, result)].filter((oid) => !tried.has(oid))
    if (wanted.length === 0) break
    for (const oid of wanted) tried.add(oid)
    await loadTypes(line, wanted)
    result.shape = new RowShape(
      result.shape.columns.map((column) =>
        catalog.get(column.typeOid) ? { ...column, codec: registry.codec(column.typeOid) } : column,
      ),
    )
  }
  return tried.size > 0
}

function typesInDoubt(line: Line, result: StoredResult): Set<number> {
  const { columns, needsSurvey } = result.shape
  const doubted = new Set(line.types.registry.toLoad(columns.map(({ typeOid }) => typeOid)))
  if (!needsSurvey) return doubted
  forEachRow(result, (row) => {
    for (const [i, { codec, binary }] of columns.entries()) {
      if (codec.needsSurvey && !row.isNull(i)) codec.survey(row.bytes, row.start(i), row.end(i), binary, doubted)
    }
  })
  return doubted
}

function forEachRow({ shape, store, settings }: StoredResult, visit: (row: Row) => unknown): void {
  const row = new Row(shape.columns, settings)
  for (const { bytes, length } of store.slabs) {
    for (let at = 0; at < length; visit(row)) at = row.moveTo(bytes, at)
  }
}
