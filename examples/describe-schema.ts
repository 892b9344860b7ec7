// Prints a database's tables, keys and routines, and a Mermaid diagram of them.
//   node --import tsx examples/describe-schema.ts URL [SCHEMA_PATTERN]
import { DatabaseMetaData, DriverManager, SQLException } from 'pgdbc'

interface TableRow {
  TABLE_SCHEM: string
  TABLE_NAME: string
  TABLE_TYPE: string
  REMARKS: string | null
}

interface ColumnRow extends Pick<TableRow, 'TABLE_SCHEM' | 'TABLE_NAME'> {
  COLUMN_NAME: string
  TYPE_NAME: string
  COLUMN_SIZE: number
  DECIMAL_DIGITS: number | null
  IS_NULLABLE: 'YES' | 'NO'
}

interface KeyRow extends Pick<ColumnRow, 'TABLE_SCHEM' | 'TABLE_NAME' | 'COLUMN_NAME'> {
  KEY_SEQ: number
}

interface LinkRow {
  FK_NAME: string
  FKTABLE_SCHEM: string
  FKTABLE_NAME: string
  FKCOLUMN_NAME: string
  PKTABLE_SCHEM: string
  PKTABLE_NAME: string
  PKCOLUMN_NAME: string
}

interface ParameterRow {
  SPECIFIC_NAME: string
  COLUMN_NAME: string
  COLUMN_TYPE: number
  TYPE_NAME: string
}

interface Table {
  name: string
  kind: string
  remarks: string | null
  columns: ColumnRow[]
  primaryKey: string[]
  foreignKeys: { name: string; columns: string[]; parent: string; parentColumns: string[] }[]
}

const TABLE_TYPES = ['TABLE', 'PARTITIONED TABLE', 'FOREIGN TABLE', 'VIEW', 'MATERIALIZED VIEW']
const UNLIMITED = 2147483647

const quoted = (name: string): string => (/^[a-z_][a-z\d_]*$/.test(name) ? name : `"${name.replaceAll('"', '""')}"`)
const pathOf = (schema: string, name: string): string => `${quoted(schema)}.${quoted(name)}`
const tableOf = (row: Pick<TableRow, 'TABLE_SCHEM' | 'TABLE_NAME'>): string => pathOf(row.TABLE_SCHEM, row.TABLE_NAME)

function groupBy<Row>(rows: Row[], keyOf: (row: Row) => string): Map<string, Row[]> {
  const groups = new Map<string, Row[]>()
  for (const row of rows) {
    const group = groups.get(keyOf(row))
    if (group) group.push(row)
    else groups.set(keyOf(row), [row])
  }
  return groups
}

/** Four calls for a whole schema, however many tables it has. */
async function readTables(meta: DatabaseMetaData, schema: string, pattern: string): Promise<Table[]> {
  const tables = await (await meta.getTables(null, pattern, '%', TABLE_TYPES)).toArray<TableRow>()
  const columns = groupBy(await (await meta.getColumns(null, pattern)).toArray<ColumnRow>(), tableOf)
  const keys = groupBy(await (await meta.getPrimaryKeys(null, schema)).toArray<KeyRow>(), tableOf)
  const links = groupBy(await (await meta.getImportedKeys(null, schema)).toArray<LinkRow>(), (row) =>
    pathOf(row.FKTABLE_SCHEM, row.FKTABLE_NAME),
  )
  return tables.map((table) => {
    const name = tableOf(table)
    return {
      name,
      kind: table.TABLE_TYPE.toLowerCase(),
      remarks: table.REMARKS,
      columns: columns.get(name) ?? [],
      primaryKey: (keys.get(name) ?? []).sort((a, b) => a.KEY_SEQ - b.KEY_SEQ).map((row) => row.COLUMN_NAME),
      foreignKeys: [...groupBy(links.get(name) ?? [], (row) => row.FK_NAME)].map(([key, rows]) => ({
        name: key,
        columns: rows.map((row) => row.FKCOLUMN_NAME),
        parent: pathOf(rows[0].PKTABLE_SCHEM, rows[0].PKTABLE_NAME),
        parentColumns: rows.map((row) => row.PKCOLUMN_NAME),
      })),
    }
  })
}

function typeOf({ TYPE_NAME: name, COLUMN_SIZE: size, DECIMAL_DIGITS: scale }: ColumnRow): string {
  if (name === 'numeric' && scale !== null) return `numeric(${size},${scale})`
  return ['varchar', 'bpchar', 'bit', 'varbit'].includes(name) && size !== UNLIMITED ? `${name}(${size})` : name
}

function describeTable(table: Table): string[] {
  const list = (names: string[]): string => `(${names.map(quoted).join(', ')})`
  return [
    `${table.kind} ${table.name}${table.remarks === null ? '' : `  -- ${table.remarks}`}`,
    ...table.columns.map((c) => `  ${quoted(c.COLUMN_NAME)} ${typeOf(c)}${c.IS_NULLABLE === 'NO' ? ' not null' : ''}`),
    ...(table.primaryKey.length > 0 ? [`  primary key ${list(table.primaryKey)}`] : []),
    ...table.foreignKeys.map((k) => `  foreign key ${list(k.columns)} references ${k.parent} ${list(k.parentColumns)}`),
    '',
  ]
}

async function describeRoutines(meta: DatabaseMetaData, schema: string, pattern: string): Promise<string[]> {
  const { functionColumnInOut, functionColumnOut, functionColumnResult, functionReturn } = DatabaseMetaData
  const { procedureColumnInOut, procedureColumnOut } = DatabaseMetaData
  const lines = []
  for (const kind of ['function', 'procedure']) {
    const isFunction = kind === 'function'
    const routines = await (isFunction ? meta.getFunctions(null, pattern) : meta.getProcedures(null, pattern))
    const columns = await (isFunction
      ? meta.getFunctionColumns(null, pattern)
      : meta.getProcedureColumns(null, pattern))
    const parts = groupBy(await columns.toArray<ParameterRow>(), (row) => row.SPECIFIC_NAME)
    const modes: Partial<Record<number, string>> = isFunction
      ? { [functionColumnInOut]: 'inout ', [functionColumnOut]: 'out ' }
      : { [procedureColumnInOut]: 'inout ', [procedureColumnOut]: 'out ' }
    const list = (rows: ParameterRow[]): string =>
      rows.map((row) => `${modes[row.COLUMN_TYPE] ?? ''}${row.COLUMN_NAME} ${row.TYPE_NAME}`).join(', ')

    for (const routine of await routines.toArray<Record<string, string>>()) {
      const own = parts.get(routine.SPECIFIC_NAME) ?? []
      const value = own.find((row) => isFunction && row.COLUMN_TYPE === functionReturn)
      const table = own.filter((row) => isFunction && row.COLUMN_TYPE === functionColumnResult)
      const parameters = own.filter((row) => row !== value && !table.includes(row))
      const set = Number(routine.FUNCTION_TYPE) === DatabaseMetaData.functionReturnsTable ? 'setof ' : ''
      const result = table.length > 0 ? ` returns table (${list(table)})` : value && ` returns ${set}${value.TYPE_NAME}`
      const name = pathOf(schema, routine[`${kind.toUpperCase()}_NAME`])
      lines.push(`${kind} ${name}(${list(parameters)})${result ?? ''}`, '')
    }
  }
  return lines
}

function diagram(tables: Table[]): string[] {
  // Mermaid has no escapes, so what its grammar does not take in a name is replaced.
  const label = (text: string): string => `"${text.replaceAll('"', "'").replace(/[%\\\p{Cc}]/gu, '_')}"`
  const word = (text: string): string =>
    text
      .replaceAll('"', '')
      .replace(/\W/g, '_')
      .replace(/^\d|^[pfu]k$/i, '_$&')
  const lines = ['```mermaid', 'erDiagram']
  for (const { name, columns, primaryKey, foreignKeys } of tables) {
    lines.push(`  ${label(name)} {`)
    for (const { COLUMN_NAME: column, TYPE_NAME: type } of columns) {
      const isForeign = foreignKeys.some((key) => key.columns.includes(column))
      const marks = [...(primaryKey.includes(column) ? ['PK'] : []), ...(isForeign ? ['FK'] : [])]
      lines.push(`    ${word(type)} ${word(column)} ${marks.join(', ')}`.trimEnd())
    }
    lines.push('  }')
    for (const key of foreignKeys) {
      const optional = columns.some((c) => key.columns.includes(c.COLUMN_NAME) && c.IS_NULLABLE === 'YES')
      lines.push(`  ${label(key.parent)} ${optional ? '|o' : '||'}--o{ ${label(name)} : ${label(key.name)}`)
    }
  }
  return [...lines, '```']
}

async function describe(url: string, schemaPattern: string | undefined): Promise<void> {
  await using conn = await DriverManager.getConnection(url)
  const meta = conn.getMetaData()
  const everyTable: Table[] = []
  console.log(`${conn.getCatalog()} on ${meta.getDatabaseProductName()} ${meta.getDatabaseProductVersion()}\n`)
  for (const { TABLE_SCHEM: schema } of await (await meta.getSchemas(null, schemaPattern)).toArray<TableRow>()) {
    if (schemaPattern === undefined && /^(pg_|information_schema$)/.test(schema)) continue
    const pattern = schema.replace(/[\\%_]/g, `${meta.getSearchStringEscape()}$&`)
    const tables = await readTables(meta, schema, pattern)
    for (const line of [...tables.flatMap(describeTable), ...(await describeRoutines(meta, schema, pattern))]) {
      console.log(line)
    }
    everyTable.push(...tables)
  }
  console.log(everyTable.length > 0 ? diagram(everyTable).join('\n') : 'There are no tables to draw.')
}

const url = process.argv.at(2)
if (url === undefined) {
  console.error('Usage: node --import tsx examples/describe-schema.ts URL [SCHEMA_PATTERN]')
  process.exitCode = 2
} else {
  await describe(url, process.argv.at(3)).catch((error: unknown) => {
    if (!(error instanceof SQLException)) throw error
    console.error(`${error.sqlState}: ${error.message}`)
    process.exitCode = 1
  })
}
