import { byLetter, choose, DATABASE, firstOf, outputs, remarks } from '../catalog-sql.js'
import type { Filter, Path, Search } from '../search.js'

/** pg_class as `c` with pg_namespace as `n`. */
export const TABLES = 'pg_class c join pg_namespace n on n.oid = c.relnamespace'

/** Whether `c` is something that a query reads rows from. */
export const HAS_ROWS = `c.relkind in ('r', 'p', 'v', 'm', 'f')`

export const TABLE_PATH = { TABLE_CAT: DATABASE, TABLE_SCHEM: 'n.nspname', TABLE_NAME: 'c.relname' }

const IN_TOAST_SCHEMA = `starts_with(n.nspname::text, 'pg_toast')`

/** Table types by where a relation lives and by its relkind. The first that fits applies. */
const TABLE_TYPES: readonly (readonly [string, Readonly<Record<string, string>>])[] = [
  [IN_TOAST_SCHEMA, { t: 'SYSTEM TOAST TABLE', i: 'SYSTEM TOAST INDEX' }],
  [`n.nspname in ('pg_catalog', 'information_schema')`, { r: 'SYSTEM TABLE', v: 'SYSTEM VIEW', i: 'SYSTEM INDEX' }],
  [
    `c.relpersistence = 't'`,
    {
      r: 'TEMPORARY TABLE',
      p: 'TEMPORARY TABLE',
      i: 'TEMPORARY INDEX',
      I: 'TEMPORARY INDEX',
      S: 'TEMPORARY SEQUENCE',
      v: 'TEMPORARY VIEW',
    },
  ],
  [
    'true',
    {
      r: 'TABLE',
      p: 'PARTITIONED TABLE',
      i: 'INDEX',
      I: 'PARTITIONED INDEX',
      S: 'SEQUENCE',
      v: 'VIEW',
      m: 'MATERIALIZED VIEW',
      f: 'FOREIGN TABLE',
      c: 'TYPE',
    },
  ],
]

export function catalogs(search: Search): string {
  return `select ${outputs({ TABLE_CAT: 'datname' })} from pg_database
    where datallowconn and ${search.ifRestricted(`has_database_privilege(oid, 'CONNECT')`)} order by 1`
}

export function schemas(search: Search, catalog: Filter, schema: Filter): string {
  return `select ${outputs({ TABLE_SCHEM: 'n.nspname', TABLE_CATALOG: DATABASE })} from pg_namespace n
    where ${search.matching([catalog, null, schema], 'n.nspname')} and not ${IN_TOAST_SCHEMA}
      and ${search.ifRestricted(`has_schema_privilege(n.oid, 'USAGE, CREATE')`)}
    order by 1`
}

export function tableTypes(): string {
  const names = TABLE_TYPES.flatMap(([, byKind]) => Object.values(byKind).map((name) => `('${name}')`))
  return `select distinct ${outputs({ TABLE_TYPE: 'kind' })} from (values ${names.join()}) kinds (kind) order by 1`
}

export function tables(search: Search, path: Path, types: readonly string[] | null | undefined): string {
  const byPlace = TABLE_TYPES.map(([place, byKind]) => {
    const literals = Object.fromEntries(Object.entries(byKind).map(([kind, name]) => [kind, `'${name}'`]))
    return firstOf([[place, byLetter('c.relkind', literals)]])
  })
  const tableType = `coalesce(${byPlace.join(', ')})`
  const ofType = (column: string): string =>
    choose(
      'c.reloftype <> 0::oid',
      `(select ${column} from pg_type t join pg_namespace tn on tn.oid = t.typnamespace where t.oid = c.reloftype)`,
    )
  const columns = outputs({
    ...TABLE_PATH,
    TABLE_TYPE: tableType,
    REMARKS: choose(`c.relkind = 'c'`, remarks('pg_type', 'c.reltype'), remarks('pg_class', 'c.oid')),
    TYPE_CAT: ofType(DATABASE),
    TYPE_SCHEM: ofType('tn.nspname'),
    TYPE_NAME: ofType('t.typname'),
    SELF_REFERENCING_COL_NAME: null,
    REF_GENERATION: null,
  })
  return `select ${columns} from ${TABLES}
    where ${search.tablesLike(path)} and ${search.among(tableType, 'string', types)}
    order by "TABLE_TYPE", "TABLE_SCHEM", "TABLE_NAME"`
}

export function superTables(search: Search, path: Path): string {
  return `select ${outputs({ ...TABLE_PATH, SUPERTABLE_NAME: 'parent.relname' })}
    from ${TABLES}
      join pg_inherits h on h.inhrelid = c.oid
      join pg_class parent on parent.oid = h.inhparent
      join pg_namespace pn on pn.oid = parent.relnamespace
    where ${HAS_ROWS} and ${search.tablesLike(path)} and ${search.tablesNamed([null, null, null], 'parent', 'pn')}
    order by "TABLE_SCHEM", "TABLE_NAME", h.inhseqno`
}
