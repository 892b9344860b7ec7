import { DatabaseMetaData } from '../../api/database-meta-data.js'
import {
  choose,
  COLUMN_DEFAULT,
  DATABASE,
  drawsFromSequence,
  int,
  outputs,
  remarks,
  short,
  yesOrNo,
} from '../catalog-sql.js'
import type { Filter, Path, Search } from '../search.js'
import { OCTET_LENGTH, RADIX, SCALE, SERIAL_NAME, SIZE, SOURCE_CODE, typed } from '../type-facts-sql.js'
import { HAS_ROWS, TABLES } from './tables.js'

/** Whether `c` keeps rows itself or in partitions, so that its system columns have a meaning. */
export const IS_STORED = `c.relkind in ('r', 'p', 'm')`

const NAMES = { schema_name: 'n.nspname', table_name: 'c.relname', column_name: 'a.attname' }
const COLUMN_PATH = { TABLE_CAT: DATABASE, TABLE_SCHEM: 'schema_name', TABLE_NAME: 'table_name' }
const ALLOWS_NULL = 'not (not_null or domain_not_null)'
const NULLABLE = int(choose(ALLOWS_NULL, DatabaseMetaData.columnNullable, DatabaseMetaData.columnNoNulls))

/** The pg_attribute rows `a` of the tables `c` as a typed item, with their names and any further columns. */
export function columnItem(where: string, columns: Readonly<Record<string, string>> = {}, joins = ''): string {
  return typed({
    columns: { ...NAMES, ...columns },
    from: `${TABLES} join pg_attribute a on a.attrelid = c.oid ${joins}`,
    where,
    typeOid: 'a.atttypid',
    modifier: 'a.atttypmod',
  })
}

/** Positions are counted before any column is filtered out, and dropped columns leave no gap. */
function userColumns(where: string, shown: string): string {
  const item = columnItem(`a.attnum > 0 and not a.attisdropped and ${where}`, {
    shown,
    place: 'row_number() over (partition by a.attrelid order by a.attnum)',
    not_null: 'a.attnotnull',
    is_identity: `a.attidentity <> ''`,
    is_generated: `a.attgenerated <> ''`,
    column_default: COLUMN_DEFAULT,
    column_comment: remarks('pg_class', 'a.attrelid', 'a.attnum'),
  })
  return `${item} where shown order by schema_name, table_name, place`
}

const DETAILS = {
  SQL_DATA_TYPE: int(null),
  SQL_DATETIME_SUB: int(null),
  CHAR_OCTET_LENGTH: int(OCTET_LENGTH),
  ORDINAL_POSITION: int('place'),
  IS_NULLABLE: yesOrNo(ALLOWS_NULL),
  SCOPE_CATALOG: null,
  SCOPE_SCHEMA: null,
  SCOPE_TABLE: null,
  SOURCE_DATA_TYPE: short(SOURCE_CODE),
}

export function columns(search: Search, path: Path, column: Filter): string {
  const isSerial = drawsFromSequence('column_default')
  const list = outputs({
    ...COLUMN_PATH,
    COLUMN_NAME: 'column_name',
    DATA_TYPE: int('type_code'),
    TYPE_NAME: `coalesce(${choose(isSerial, SERIAL_NAME)}, type_name)`,
    COLUMN_SIZE: int(SIZE),
    BUFFER_LENGTH: int(null),
    DECIMAL_DIGITS: int(SCALE),
    NUM_PREC_RADIX: int(RADIX),
    NULLABLE,
    REMARKS: 'column_comment',
    COLUMN_DEF: 'column_default',
    ...DETAILS,
    IS_AUTOINCREMENT: yesOrNo(`is_identity or ${isSerial}`),
    IS_GENERATEDCOLUMN: yesOrNo('is_generated'),
  })
  const shown = `${search.like('a.attname', column)} and ${search.seesColumn()}`
  return `select ${list} from ${userColumns(`${HAS_ROWS} and ${search.tablesLike(path)}`, shown)}`
}

export function attributes(search: Search, path: Path, attribute: Filter): string {
  const list = outputs({
    TYPE_CAT: DATABASE,
    TYPE_SCHEM: 'schema_name',
    TYPE_NAME: 'table_name',
    ATTR_NAME: 'column_name',
    DATA_TYPE: int('type_code'),
    ATTR_TYPE_NAME: 'type_name',
    ATTR_SIZE: int(SIZE),
    DECIMAL_DIGITS: int(SCALE),
    NUM_PREC_RADIX: int(RADIX),
    NULLABLE,
    REMARKS: 'column_comment',
    ATTR_DEF: 'column_default',
    ...DETAILS,
  })
  const types = `c.relkind = 'c' and ${search.tablesLike(path)}`
  return `select ${list} from ${userColumns(types, search.like('a.attname', attribute))}`
}

export function pseudoColumns(search: Search, path: Path, column: Filter): string {
  const list = outputs({
    ...COLUMN_PATH,
    COLUMN_NAME: 'column_name',
    DATA_TYPE: int('type_code'),
    COLUMN_SIZE: int(SIZE),
    DECIMAL_DIGITS: int(SCALE),
    NUM_PREC_RADIX: int(RADIX),
    COLUMN_USAGE: `'NO_USAGE_RESTRICTIONS'`,
    REMARKS: null,
    CHAR_OCTET_LENGTH: int(OCTET_LENGTH),
    IS_NULLABLE: `'NO'`,
  })
  const item = columnItem(`a.attnum < 0 and ${IS_STORED} and ${search.tablesLike(path)}
    and ${search.like('a.attname', column)} and ${search.seesColumn()}`)
  return `select ${list} from ${item} order by schema_name, table_name, column_name`
}
