import { DatabaseMetaData as Meta } from '../../api/database-meta-data.js'
import { Types } from '../../api/types.js'
import { Oid } from '../../wire/types/oid.js'
import { bool, choose, DATABASE, firstOf, int, outputs, remarks, short } from '../catalog-sql.js'
import { isGiven, type Path, type Search } from '../search.js'
import { BUILT_IN_FACTS, type ModifierKind } from '../type-facts.js'
import { baseIs, RADIX, SCALE, SERIAL_NAME, SIZE, SOURCE_CODE, typed } from '../type-facts-sql.js'

const NUMBERS = [Types.SMALLINT, Types.INTEGER, Types.BIGINT, Types.REAL, Types.DOUBLE, Types.NUMERIC]
const MAX_NUMERIC_DIGITS = 1000
const MAX_CHARACTERS = 10485760

const IS_TABLE_ROW = `exists (select from pg_class where oid = t.typrelid and relkind <> 'c')`
const IS_ARRAY_OF_TABLE_ROWS = `exists (
  select from pg_class where reltype = nullif(t.typelem, 0::oid) and relkind <> 'c')`

/** The type name of `getUDTs` may carry its schema and catalog. A name with a dot of its own is found as well. */
function typesLike(search: Search, path: Path): string {
  const parts = isGiven(path[2]) ? path[2].split('.') : []
  const plain = search.matching(path, 't.typname')
  if (parts.length !== 2 && parts.length !== 3) return plain
  return `(${plain} or ${search.matching([parts.at(-3), parts.at(-2), parts.at(-1)], 't.typname')})`
}

export function userTypes(search: Search, path: Path, codes: readonly number[] | null | undefined): string {
  const item = typed({
    columns: { schema_name: 'n.nspname', own_name: 't.typname' },
    from: 'pg_type own join pg_namespace n on n.oid = own.typnamespace',
    where: `t.typtype in ('c', 'd') and not ${IS_TABLE_ROW} and ${typesLike(search, path)}
      and ${search.seesType('t')}`,
    typeOid: 'own.oid',
  })
  const list = outputs({
    TYPE_CAT: DATABASE,
    TYPE_SCHEM: 'schema_name',
    TYPE_NAME: 'own_name',
    CLASS_NAME: null,
    DATA_TYPE: int('type_code'),
    REMARKS: remarks('pg_type', 'type_oid'),
    BASE_TYPE: short(SOURCE_CODE),
  })
  return `select ${list} from ${item} where ${search.among('type_code', 'number', codes)}
    order by "DATA_TYPE", "TYPE_SCHEM", "TYPE_NAME"`
}

export function superTypes(search: Search, path: Path): string {
  const list = outputs({
    TYPE_CAT: DATABASE,
    TYPE_SCHEM: 'n.nspname',
    TYPE_NAME: 't.typname',
    SUPERTYPE_CAT: DATABASE,
    SUPERTYPE_SCHEM: 'bn.nspname',
    SUPERTYPE_NAME: 'b.typname',
  })
  return `select ${list}
    from pg_type t
      join pg_namespace n on n.oid = t.typnamespace
      join pg_type b on b.oid = t.typbasetype
      join pg_namespace bn on bn.oid = b.typnamespace
    where b.typtype in ('c', 'd', 'e') and ${typesLike(search, path)}
      and ${search.seesType('t')} and ${search.seesType('b')}
    order by "TYPE_SCHEM", "TYPE_NAME"`
}

export function typeInfo(search: Search): string {
  const item = typed({
    columns: { is_serial: 'variant.is_serial', category: 't.typcategory' },
    from: 'pg_type own cross join (values (false), (true)) variant (is_serial)',
    where: `t.typisdefined and t.typtype <> 'p' and t.typelem <> 'pg_catalog.cstring'::regtype
      and not ${IS_TABLE_ROW} and not ${IS_ARRAY_OF_TABLE_ROWS}
      and (not variant.is_serial or t.oid = any('{${[Oid.int2, Oid.int4, Oid.int8].join()}}'::oid[]))
      and pg_is_other_temp_schema(t.typnamespace) is not true and ${search.seesType('t')}`,
    typeOid: 'own.oid',
  })
  const takes = (...kinds: (ModifierKind | undefined)[]): string =>
    `type_code <> ${Types.DISTINCT} and ${baseIs((facts) => kinds.includes(facts.modifier))}`
  const isMoney = `base_oid = ${Oid.money}::oid`
  const quote = choose(`source_code not in (${NUMBERS.join()}) or ${isMoney}`, `''''`)
  const lacksEquality = `category in ('U', 'G')
    and not exists (select from pg_operator where oprname = '=' and oprleft = base_oid)`
  const maxSize = firstOf(
    [
      [takes('numeric'), MAX_NUMERIC_DIGITS],
      [takes('characters'), MAX_CHARACTERS],
      [takes('bits'), MAX_CHARACTERS * 8],
    ],
    SIZE,
  )
  const negativeScales = `${takes('numeric')} and current_setting('server_version_num')::int4 >= 150000`
  const list = outputs({
    TYPE_NAME: choose('is_serial', SERIAL_NAME, 'type_name'),
    DATA_TYPE: int('type_code'),
    PRECISION: int(maxSize),
    LITERAL_PREFIX: quote,
    LITERAL_SUFFIX: quote,
    CREATE_PARAMS: firstOf([
      [takes('numeric'), `'precision,scale'`],
      [takes('characters', 'bits'), `'length'`],
      [takes('seconds', 'interval'), `'precision'`],
    ]),
    NULLABLE: short(choose('is_serial or domain_not_null', Meta.typeNoNulls, Meta.typeNullable)),
    CASE_SENSITIVE: bool(`not ${baseIs((facts) => facts.caseless)}`),
    SEARCHABLE: short(
      firstOf(
        [
          [`category = 'S'`, Meta.typeSearchable],
          [lacksEquality, Meta.typePredNone],
        ],
        Meta.typePredBasic,
      ),
    ),
    UNSIGNED_ATTRIBUTE: bool(`not ${baseIs((facts) => facts.signed)}`),
    FIXED_PREC_SCALE: bool(isMoney),
    AUTO_INCREMENT: bool('is_serial'),
    LOCAL_TYPE_NAME: null,
    MINIMUM_SCALE: short(choose(negativeScales, -MAX_NUMERIC_DIGITS, 0)),
    MAXIMUM_SCALE: short(choose(takes('numeric'), MAX_NUMERIC_DIGITS, SCALE)),
    SQL_DATA_TYPE: int(null),
    SQL_DATETIME_SUB: int(null),
    NUM_PREC_RADIX: int(RADIX),
  })
  const closeness = `array_position('{${[...BUILT_IN_FACTS.keys()].join()}}'::oid[], type_oid)`
  return `select ${list} from ${item} order by "DATA_TYPE", ${closeness}, is_serial, "TYPE_NAME"`
}
