import type { Column } from '../../wire/rows/column.js'
import { decodeRows, isStored, type Result, type StoredResult } from '../../wire/rows/result.js'
import { RowShape } from '../../wire/rows/row-shape.js'
import type { FieldReader } from '../../wire/types/codec.js'
import { readString } from '../../wire/types/read-string.js'
import type { CustomTypesConfig, FieldDef, QueryResult } from './query-types.js'

/** The commands whose tag has a count. */
const COUNTED: ReadonlySet<string> = new Set(['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'MERGE', 'FETCH', 'MOVE', 'COPY'])

/** A result of text rows as node-postgres gives it. */
export async function readResult(
  result: Result,
  parsers: CustomTypesConfig,
  asArrays: boolean,
): Promise<QueryResult<unknown>> {
  const [command] = result.command.split(' ', 1)
  return {
    command: command || null,
    rowCount: COUNTED.has(command) ? result.rowCount : null,
    oid: command === 'INSERT' ? 0 : null,
    rows: isStored(result) ? await readRows(result, parsers, asArrays) : [],
    fields: result.shape?.columns.map(fieldOf) ?? [],
  }
}

async function readRows(result: StoredResult, parsers: CustomTypesConfig, asArrays: boolean): Promise<unknown[]> {
  const columns = result.shape.columns.map((column) => {
    const parse = parsers.getTypeParser(column.typeOid, 'text')
    const readText: FieldReader = (bytes, start, end) => parse(readString(bytes, start, end))
    return { ...column, codec: { ...column.codec, readText } }
  })
  const parsed = { ...result, shape: new RowShape(columns) }
  const names = columns.map(({ name }) => name)
  if (asArrays || new Set(names).size === names.length) return decodeRows(parsed, asArrays ? 'array' : 'object')
  // Of two columns with one name, our readers keep the first, and node-postgres the last.
  const rows = (await decodeRows(parsed, 'array')) as unknown[][]
  return rows.map((values) => Object.fromEntries(names.map((name, i) => [name, values[i]])))
}

function fieldOf({ name, tableOid, columnNumber, typeOid, typeSize = -1, typeModifier }: Column): FieldDef {
  return {
    name,
    tableID: tableOid,
    columnID: columnNumber,
    dataTypeID: typeOid,
    dataTypeSize: typeSize,
    dataTypeModifier: typeModifier,
    format: 'text',
  }
}
