import { choose, outputs, yesOrNo } from '../catalog-sql.js'
import type { Filter, Path, Search } from '../search.js'
import { HAS_ROWS, TABLE_PATH, TABLES } from './tables.js'

/** An object whose list is NULL has the built-in defaults. */
const TABLE_GRANTS = `aclexplode(coalesce(
  c.relacl, acldefault((${choose(`c.relkind = 'S'`, `'s'`, `'r'`)})::pg_catalog."char", c.relowner)))`

const GRANT = {
  GRANTOR: 'pg_get_userbyid(g.grantor)',
  GRANTEE: choose('g.grantee = 0::oid', `'PUBLIC'`, 'pg_get_userbyid(g.grantee)'),
  PRIVILEGE: 'g.privilege_type',
  IS_GRANTABLE: yesOrNo(`g.is_grantable or (g.grantee <> 0::oid and pg_has_role(g.grantee, c.relowner, 'USAGE'))`),
}

export function tablePrivileges(search: Search, path: Path): string {
  return `select ${outputs({ ...TABLE_PATH, ...GRANT })} from ${TABLES} cross join ${TABLE_GRANTS} g
    where (${HAS_ROWS} or c.relkind = 'S') and ${search.tablesLike(path)}
    order by "TABLE_SCHEM", "TABLE_NAME", "PRIVILEGE", "GRANTEE", "GRANTOR"`
}

export function columnPrivileges(search: Search, path: Path, column: Filter): string {
  return `select ${outputs({ ...TABLE_PATH, COLUMN_NAME: 'a.attname', ...GRANT })}
    from ${TABLES}
      join pg_attribute a on a.attrelid = c.oid
      cross join lateral (
        select grantor, grantee, privilege_type, bool_or(is_grantable) as is_grantable
        from (select * from ${TABLE_GRANTS} union all select * from aclexplode(a.attacl)) grants
        where privilege_type in ('SELECT', 'INSERT', 'UPDATE', 'REFERENCES')
        group by grantor, grantee, privilege_type) g
    where ${HAS_ROWS} and a.attnum > 0 and not a.attisdropped and ${search.tablesNamed(path)}
      and ${search.like('a.attname', column)} and ${search.seesColumn()}
    order by "TABLE_SCHEM", "TABLE_NAME", "COLUMN_NAME", "PRIVILEGE", "GRANTEE", "GRANTOR"`
}
