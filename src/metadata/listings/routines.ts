import { DatabaseMetaData as Meta } from '../../api/database-meta-data.js'
import { byLetter, choose, DATABASE, int, outputs, remarks, short } from '../catalog-sql.js'
import type { Filter, Path, Search } from '../search.js'
import { OCTET_LENGTH, RADIX, SCALE, SIZE, typed } from '../type-facts-sql.js'

const ROUTINES = 'pg_proc p join pg_namespace n on n.oid = p.pronamespace'
const SPECIFIC_NAME = `p.proname::text || '_' || p.oid::text`
const RETURNS_NOTHING = `p.prorettype = 'pg_catalog.void'::regtype`
const HAS_OUTPUTS = `coalesce(p.proargmodes::text[] && '{o,b,t}'::text[], false)`

/** The relation that describes the rows of a function that returns a set of a composite type. */
const ROW_RELATION = choose(
  `p.proretset and not ${HAS_OUTPUTS}`,
  '(select nullif(typrelid, 0::oid) from pg_type where oid = p.prorettype)',
)

/** A routine's return value (mode `r`), its parameters, and the columns of its table (mode `t`). */
const PARTS = `lateral (
  select 'returnValue' as label, 'r' as mode, 0 as place, p.prorettype as type_id, -1 as type_modifier
  where not (${RETURNS_NOTHING} or ${HAS_OUTPUTS}) and ${ROW_RELATION} is null
  union all
  select coalesce(nullif(p.proargnames[place], ''), '$' || place::text), coalesce(p.proargmodes[place]::text, 'i'),
    place - ${choose(`p.proargmodes[place] = 't'`, 'p.pronargs', 0)}, type_id, -1
  from unnest(coalesce(p.proallargtypes, p.proargtypes::oid[])) with ordinality given (type_id, place)
  union all
  select attname::text, 't', row_number() over (order by attnum), atttypid, atttypmod
  from pg_attribute where attrelid = ${ROW_RELATION} and attnum > 0 and not attisdropped) part`

/** Everyone may run a routine by default, so its schema must be open to the user too. */
function chosen(search: Search, kind: 'p' | 'f', path: Path): string {
  const callable = `has_function_privilege(p.oid, 'EXECUTE') and has_schema_privilege(n.oid, 'USAGE')`
  return `p.prokind = '${kind}' and ${search.matching(path, 'p.proname')} and ${search.ifRestricted(callable)}`
}

export function procedures(search: Search, path: Path): string {
  const list = outputs({
    PROCEDURE_CAT: DATABASE,
    PROCEDURE_SCHEM: 'n.nspname',
    PROCEDURE_NAME: 'p.proname',
    RESERVED1: null,
    RESERVED2: null,
    RESERVED3: null,
    REMARKS: remarks('pg_proc', 'p.oid'),
    PROCEDURE_TYPE: short(choose(RETURNS_NOTHING, Meta.procedureNoResult, Meta.procedureReturnsResult)),
    SPECIFIC_NAME,
  })
  return `select ${list} from ${ROUTINES} where ${chosen(search, 'p', path)}
    order by "PROCEDURE_SCHEM", "PROCEDURE_NAME", "SPECIFIC_NAME"`
}

export function functions(search: Search, path: Path): string {
  const list = outputs({
    FUNCTION_CAT: DATABASE,
    FUNCTION_SCHEM: 'n.nspname',
    FUNCTION_NAME: 'p.proname',
    REMARKS: remarks('pg_proc', 'p.oid'),
    FUNCTION_TYPE: short(choose('p.proretset', Meta.functionReturnsTable, Meta.functionNoTable)),
    SPECIFIC_NAME,
  })
  return `select ${list} from ${ROUTINES} where ${chosen(search, 'f', path)}
    order by "FUNCTION_SCHEM", "FUNCTION_NAME", "SPECIFIC_NAME"`
}

function parts(search: Search, kind: 'p' | 'f', path: Path, column: Filter): string {
  const item = typed({
    columns: {
      schema_name: 'n.nspname',
      routine_name: 'p.proname',
      routine_oid: 'p.oid',
      specific_name: SPECIFIC_NAME,
      part_name: 'part.label',
      part_mode: 'part.mode',
      place: 'part.place::int4',
      type_length: 't.typlen',
    },
    from: `${ROUTINES} cross join ${PARTS}`,
    where: `${chosen(search, kind, path)} and ${search.like('part.label', column)}`,
    typeOid: 'part.type_id',
    modifier: 'part.type_modifier',
  })
  return `${item} order by schema_name, routine_name, specific_name collate pg_catalog."C", part_mode = 't', place`
}

const PART_TYPE = {
  DATA_TYPE: int('type_code'),
  TYPE_NAME: 'type_name',
  PRECISION: int(SIZE),
  LENGTH: int(choose('type_length > 0', 'type_length')),
  SCALE: short(SCALE),
  RADIX: short(RADIX),
}

const PART_PLACE = {
  CHAR_OCTET_LENGTH: int(OCTET_LENGTH),
  ORDINAL_POSITION: int('place'),
  IS_NULLABLE: `''`,
  SPECIFIC_NAME: 'specific_name',
}

export function procedureColumns(search: Search, path: Path, column: Filter): string {
  const { procedureColumnIn: i, procedureColumnInOut: b, procedureColumnOut: o } = Meta
  const list = outputs({
    PROCEDURE_CAT: DATABASE,
    PROCEDURE_SCHEM: 'schema_name',
    PROCEDURE_NAME: 'routine_name',
    COLUMN_NAME: 'part_name',
    COLUMN_TYPE: short(byLetter('part_mode', { i, v: i, b, o })),
    ...PART_TYPE,
    NULLABLE: short(Meta.procedureNullableUnknown),
    REMARKS: null,
    COLUMN_DEF: 'pg_get_function_arg_default(routine_oid, place)',
    SQL_DATA_TYPE: int(null),
    SQL_DATETIME_SUB: int(null),
    ...PART_PLACE,
  })
  return `select ${list} from ${parts(search, 'p', path, column)}`
}

export function functionColumns(search: Search, path: Path, column: Filter): string {
  const { functionColumnIn: i, functionColumnInOut: b, functionColumnOut: o } = Meta
  const list = outputs({
    FUNCTION_CAT: DATABASE,
    FUNCTION_SCHEM: 'schema_name',
    FUNCTION_NAME: 'routine_name',
    COLUMN_NAME: 'part_name',
    COLUMN_TYPE: short(byLetter('part_mode', { i, v: i, b, o, r: Meta.functionReturn, t: Meta.functionColumnResult })),
    ...PART_TYPE,
    NULLABLE: short(Meta.functionNullableUnknown),
    REMARKS: null,
    ...PART_PLACE,
  })
  return `select ${list} from ${parts(search, 'f', path, column)}`
}
