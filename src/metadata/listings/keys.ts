import { DatabaseMetaData as Meta } from '../../api/database-meta-data.js'
import {
  bool,
  byLetter,
  choose,
  DATABASE,
  firstOf,
  KEY_COLUMNS,
  long,
  outputs,
  remarks,
  short,
} from '../catalog-sql.js'
import { isGiven, type Path, type Search } from '../search.js'
import { TABLE_PATH, TABLES } from './tables.js'

const RULES = {
  a: Meta.importedKeyNoAction,
  r: Meta.importedKeyRestrict,
  c: Meta.importedKeyCascade,
  n: Meta.importedKeySetNull,
  d: Meta.importedKeySetDefault,
}

/** Each key column `k` of each index `i` of each table `c`; `x` is the index's own pg_class row. */
const INDEX_COLUMNS = `${TABLES}
  join pg_index i on i.indrelid = c.oid
  join pg_class x on x.oid = i.indexrelid
  cross join unnest(${KEY_COLUMNS}) with ordinality k (number, place)`

function columnName(table: string, number: string): string {
  return `(select attname::text from pg_attribute where attrelid = ${table} and attnum = ${number})`
}

export function primaryKeys(search: Search, path: Path): string {
  const list = outputs({
    ...TABLE_PATH,
    COLUMN_NAME: columnName('c.oid', 'k.number'),
    KEY_SEQ: short('k.place'),
    PK_NAME: 'x.relname',
  })
  return `select ${list} from ${INDEX_COLUMNS}
    where i.indisprimary and c.relkind <> 't' and ${search.tablesNamed(path)}
    order by "TABLE_SCHEM", "TABLE_NAME", "COLUMN_NAME"`
}

export function indexInfo(search: Search, path: Path, unique: boolean): string {
  const kind = firstOf(
    [
      ['i.indisclustered', Meta.tableIndexClustered],
      [`x.relam = (select oid from pg_am where amname = 'hash')`, Meta.tableIndexHashed],
    ],
    Meta.tableIndexOther,
  )
  const list = outputs({
    ...TABLE_PATH,
    NON_UNIQUE: bool('not i.indisunique'),
    INDEX_QUALIFIER: null,
    INDEX_NAME: 'x.relname',
    TYPE: short(kind),
    ORDINAL_POSITION: short('k.place'),
    COLUMN_NAME: choose(
      'k.number = 0',
      'pg_get_indexdef(x.oid, k.place::int4, false)',
      columnName('c.oid', 'k.number'),
    ),
    ASC_OR_DESC: choose(
      `pg_indexam_has_property(x.relam, 'can_order')`,
      choose('(i.indoption[k.place - 1]::int4 & 1) = 1', `'D'`, `'A'`),
    ),
    CARDINALITY: long('greatest(x.reltuples, 0)'),
    PAGES: long('greatest(x.relpages, 0)'),
    FILTER_CONDITION: 'pg_get_expr(i.indpred, i.indrelid)',
    REMARKS: remarks('pg_class', 'x.oid'),
  })
  return `select ${list} from ${INDEX_COLUMNS}
    where i.indisvalid ${unique ? 'and i.indisunique' : ''} and ${search.tablesNamed(path)}
    order by "NON_UNIQUE", "TYPE", "INDEX_NAME", "TABLE_SCHEM", "ORDINAL_POSITION"`
}

/** The foreign keys from the `child` tables to the `parent` tables, ordered by the tables at one end. */
export function foreignKeys(search: Search, parent: Path, child: Path, orderBy: 'PK' | 'FK'): string {
  const deferrability = firstOf(
    [
      ['f.condeferred', Meta.importedKeyInitiallyDeferred],
      ['f.condeferrable', Meta.importedKeyInitiallyImmediate],
    ],
    Meta.importedKeyNotDeferrable,
  )
  const list = outputs({
    PKTABLE_CAT: DATABASE,
    PKTABLE_SCHEM: 'pn.nspname',
    PKTABLE_NAME: 'p.relname',
    PKCOLUMN_NAME: columnName('f.confrelid', 'f.confkey[k.place]'),
    FKTABLE_CAT: DATABASE,
    FKTABLE_SCHEM: 'n.nspname',
    FKTABLE_NAME: 'c.relname',
    FKCOLUMN_NAME: columnName('f.conrelid', 'k.number'),
    KEY_SEQ: short('k.place'),
    UPDATE_RULE: short(byLetter('f.confupdtype', RULES)),
    DELETE_RULE: short(byLetter('f.confdeltype', RULES)),
    FK_NAME: 'f.conname',
    PK_NAME: '(select relname from pg_class where oid = f.conindid)',
    DEFERRABILITY: short(deferrability),
  })
  // The server copies a key for each partition at either end. Only a partition that is asked for shows its copy.
  const ownCopy = isGiven(child[2]) ? '(select confrelid from pg_constraint where oid = f.conparentid)' : 'null'
  // pg_constraint has no index on the referenced table, but pg_depend leads from its indexes to the keys.
  const referring =
    isGiven(parent[2]) && !isGiven(child[2])
      ? `f.oid = any(array(select d.objid from pg_index i join pg_depend d on d.refobjid = i.indexrelid
          where i.indrelid = p.oid and d.refclassid = 'pg_catalog.pg_class'::regclass))`
      : 'true'
  return `select ${list}
    from ${TABLES}
      join pg_constraint f on f.conrelid = c.oid
      join pg_class p on p.oid = f.confrelid
      join pg_namespace pn on pn.oid = p.relnamespace
      cross join unnest(f.conkey) with ordinality k (number, place)
    where f.contype = 'f' and (f.conparentid = 0::oid or f.confrelid = ${ownCopy}) and ${referring}
      and ${search.tablesNamed(parent, 'p', 'pn')} and ${search.tablesNamed(child)}
    order by "${orderBy}TABLE_SCHEM", "${orderBy}TABLE_NAME", "KEY_SEQ", "FKTABLE_SCHEM", "FKTABLE_NAME", "FK_NAME"`
}
