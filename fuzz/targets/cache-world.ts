// What the `cache` target draws from: types and their values, statements, DDL and settings.

/** Two of the schemas are named for roles, so that SET ROLE moves the default search path too. */
export const SCHEMAS = ['public', 'alice', 'bob'] as const
export const ROLES = ['alice', 'bob'] as const

const INSTANT = new Date('2020-05-05T10:00:00.123Z')
const MIDNIGHT = new Date('2020-05-05T00:00:00Z')

/** Each type has values that some other type would read in another way. The first is its text. `@` is a schema. */
export const VALUES: Readonly<Record<string, readonly [string, ...unknown[]]>> = {
  bool: ['yes', true, 1, '0'],
  int2: ['007', 7, 40_000],
  int4: ['12', 12, 1.5, 16_777_217, 2 ** 31],
  int8: ['9007199254740993', 9_007_199_254_740_993n, 3],
  oid: ['12', 4_294_967_295],
  float4: ['0.1', 0.1, 16_777_217],
  float8: ['1234567890123456', 0.1 + 0.2, 1e21, NaN, -0],
  numeric: ['1.50', '1234567890123456.789', 1.5, 10n ** 20n],
  'numeric(6,2)': ['1.005', 2.675],
  money: ['1.50', '$2.00'],
  text: ['plain', ' 12 ', '', 'NULL', 5, true],
  'varchar(4)': ['ab  ', 'abcde'],
  'char(6)': ['ab  ', 'ab'],
  citext: ['Plain', 'PLAIN'],
  name: ['plain', 'n'.repeat(70)],
  'bit(3)': ['101', 'x5'],
  inet: ['10.0.0.1', '10.0.0.1/8'],
  cidr: ['10.1', '10.0.0.1'],
  uuid: ['A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', 'a0eebc999c0b4ef8bb6d6bb9bd380a11'],
  bytea: ['\\x41', Buffer.from('AB'), 'a\\\\b'],
  date: ['01/02/03', '2020-05-05 23:30', MIDNIGHT],
  timestamp: ['2020-05-05 10:00+09', '01/02/03 04:05', INSTANT],
  timestamptz: ['2020-05-05 10:00', '2020-05-05 10:00 EST', INSTANT],
  time: ['10:00+09', '10:00:00.5'],
  timetz: ['10:00+02', '2020-05-05 10:00'],
  interval: ['-1 2:03:04', '10:00', '36 hours'],
  json: ['{"b": 1,  "a": 1.0}', { a: 1, b: 'x' }, [1, 2], 5],
  jsonb: ['{"b": 1,  "a": 1.0}', { a: 2, b: 'y' }, ['1'], true],
  'int4[]': ['{01,NULL}', [1, 2], [1.5]],
  'float8[]': ['{1234567890123456}', [0.1 + 0.2]],
  'text[]': ['{a,NULL}', ['01', null]],
  int4range: ['[1,2]', 'empty'],
  numrange: ['[1,2]', '(1.5,)'],
  '@.mood': ['ok', 'sad', 'glad'],
  '@.mood[]': ['{ok}', ['sad', 'glad']],
  '@.code': ['1', 1.5, '007', 500],
  '@.pair': ['(1,x)', { a: 1, b: 'x' }, { a: 1.5, b: '01', c: null }],
}

/** Types that PostgreSQL casts into each other unasked, which is where a stale parameter type goes unnoticed. */
export const FAMILIES: readonly (readonly string[])[] = [
  ['int2', 'int4', 'int8', 'oid', 'float4', 'float8', 'numeric', 'numeric(6,2)', 'money', '@.code'],
  ['text', 'varchar(4)', 'char(6)', 'name', 'bool'],
  ['text', 'citext'],
  ['date', 'timestamp', 'timestamptz'],
  ['time', 'timetz', 'interval', 'timestamptz'],
  ['json', 'jsonb', 'text'],
  ['inet', 'cidr', 'text'],
  ['int4[]', 'float8[]', 'text[]', 'jsonb'],
  ['@.mood', '@.mood[]', '@.code', '@.pair', 'text'],
  ['@.mood'],
  ['@.pair'],
  Object.keys(VALUES),
]

export function literal(value: unknown): string {
  return `'${String(value).replaceAll("'", "''")}'`
}

/** A temporary table takes no type of a schema, or dropping it could wait for the other connection's DDL. */
function typeIn(schema: string, type: string): string {
  return schema === 'pg_temp' && type.startsWith('@') ? 'text' : type.replace('@', schema)
}

function table(schema: string, type: string): string {
  return `create table ${schema}.t (id int, v ${typeIn(schema, type)}, stage text default 'open');
    create unique index on ${schema}.t (id) where stage = 'open'`
}

const sample = (schema: string, type: string) => `${literal(VALUES[type][0])}::${typeIn(schema, type)}`
const view = (schema: string, type: string) => `create view ${schema}.w as select ${sample(schema, type)} as v`
const routine = (schema: string, type: string) =>
  `create function ${schema}.f(x ${typeIn(schema, type)}) returns text language sql
    as $$ select '${schema} ' || x::text $$`

/** Makes the database anew. A schema whose type is null gets no table, view or function. */
export function setUp(types: readonly (string | null)[]): string {
  const schemas = SCHEMAS.map((schema, index) => {
    const type = types[index]
    const common = `drop schema if exists ${schema} cascade; create schema ${schema};
      create type ${schema}.mood as enum (${index === 1 ? `'ok', 'sad'` : `'sad', 'ok'`});
      create domain ${schema}.code as ${index === 1 ? 'numeric' : 'int4'};
      create type ${schema}.pair as (a int4, b text)`
    if (type === null) return common
    const row = `insert into ${schema}.t values (1, ${sample(schema, type)}), (${2 + index}, null)`
    return [common, table(schema, type), row, view(schema, type), routine(schema, type)].join('; ')
  })
  return schemas.join('; ')
}

/** What lasts from case to case. `put` and `run` hide from the driver what they do. */
export const TOOLS = `create schema tools;
  create extension citext schema pg_catalog;
  create function tools.put(name text, value text, local bool) returns int language plpgsql
    as $$ begin perform set_config(name, value, local); return 1; end $$;
  create function tools.run(command text) returns int language plpgsql as $$ begin execute command; return 1; end $$;
  create function tools.contents(schemas text[] default '{${SCHEMAS.join()}}') returns setof text language plpgsql as $$
    declare each_one regclass;
    begin
      for each_one in select to_regclass(s || '.t') from unnest(schemas) s loop
        continue when each_one is null;
        return query execute format('select %L || t::text from %s t order by 1', regexp_replace(each_one::text, '_[0-9]+', ''), each_one);
      end loop;
    end $$`

/** In these, `:id` is a new id, `:key` a small one that may exist, `:v` a value and `:open` that word. */
export const READS: readonly string[] = [
  'select * from t order by id',
  'select v from t where id = :key',
  'select id from t where v = :v order by id',
  'select id from t where v >= :v order by id',
  'select id from t where v in (:v, :v) order by id',
  'select id from t where :v is null or v = :v order by id',
  'select coalesce(v, :v) as v from t order by id',
  'select v from t where id = 1 union all select :v',
  'select t from t order by id',
  'select t::text from t order by id',
  'select array_agg(v order by id) from t',
  'select * from public.t order by id',
  'select * from w',
  'select v = :v as same from w',
  'select f(:v)',
  'select f(v) from t order by id',
  `select id from t where v = 'sad' order by id`,
  `select '{sad}'::mood[] as v from t`,
  'select :v as v',
  'select :v::mood as v, enum_range(null::mood)',
  'select :v::code as v',
  'select :v::pair as v',
]

export const WRITES: readonly string[] = [
  'insert into t (id, v) values (:id, :v)',
  'insert into t values (:id, :v) returning *',
  'insert into t (id, v) values (:id, :v), (:id, :v)',
  'insert into public.t (id, v) values (:id, :v)',
  'insert into t (id, v) select :id, :v',
  'update t set v = :v where id = :key',
  'update t set v = coalesce(:v, v) where id = :key returning v',
  'update t set stage = default where v = :v',
  'delete from t where v = :v',
  `update t set v = 'sad' where id = :key`,
  'with put as (insert into t (id, v) values (:id, :v) returning id) select * from put',
  `insert into t (id, v) values (:key, :v) on conflict (id) where stage = 'open' do update set v = excluded.v`,
  'insert into t (id, v) values (:key, :v) on conflict (id) where stage = :open do nothing',
  'merge into t using (select 1) s on id = :key when matched then update set v = :v',
]

/** Each setting with its values, and the statements whose meaning it changes. */
export const SETTINGS: Readonly<Record<string, { values: readonly string[]; statements: readonly string[] }>> = {
  search_path: { values: ['alice', 'bob', 'public', 'alice, public', 'bob, alice', 'public, pg_temp'], statements: [] },
  role: { values: [...ROLES, 'none'], statements: ['select current_user, current_schema'] },
  timezone: {
    values: ['UTC', 'Pacific/Kiritimati', 'Pacific/Pago_Pago'],
    statements: [
      `select timestamptz '2020-05-05 10:00' as v`,
      `select date 'today' = current_date as v`,
      `select timestamptz 'now' = now() as v, :key::int`,
      `select ' NOW '::timestamp = localtimestamp as v`,
      `select ('{now}'::timestamptz[])[1] = now() as v`,
      `insert into t (id, v) values (:id, '2020-05-05 10:00')`,
      `insert into t (id, stage) values (:id, (timestamptz 'now' = now())::text)`,
    ],
  },
  datestyle: {
    values: ['ISO, MDY', 'ISO, DMY', 'ISO, YMD', 'German'],
    statements: [`select date '01/02/03' as v`, `insert into t (id, v) values (:id, '01/02/03')`],
  },
  intervalstyle: {
    values: ['postgres', 'sql_standard', 'iso_8601'],
    statements: [`select interval '-1 2:03:04' as v`, `select (interval '36 hours')::text as v`],
  },
  timezone_abbreviations: {
    values: ['Default', 'Australia'],
    statements: [`select timestamptz '2020-05-05 10:00 EST' as v`],
  },
  array_nulls: { values: ['on', 'off'], statements: [`select '{a,NULL}'::text[] as v`] },
  standard_conforming_strings: { values: ['on', 'off'], statements: [`select 'a\\tb' as v`] },
  transform_null_equals: { values: ['on', 'off'], statements: ['select id from t where v = null order by id'] },
  extra_float_digits: { values: ['1', '0', '-3'], statements: ['select (0.1::float8 + 0.2)::text as v, pi()'] },
  bytea_output: { values: ['hex', 'escape'], statements: [`select 'AB'::bytea::text as v, 'AB'::bytea as w`] },
  default_text_search_config: {
    values: ['pg_catalog.english', 'pg_catalog.simple'],
    statements: [`select to_tsvector('the cats') as v`],
  },
}

/** DDL on the objects of schema `s`, by subject. Much of it fails in some states, and must then fail alike. */
export const DDL: Readonly<Record<string, readonly ((s: string, type: string) => string)[]>> = {
  retype: [
    (s, type) => `alter table ${s}.t alter v type ${typeIn(s, type)} using null`,
    (s, type) => `alter table ${s}.t alter v type ${typeIn(s, type)} using ${sample(s, type)}`,
    (s, type) => `alter table ${s}.t alter v type ${typeIn(s, type)} using v::text::${typeIn(s, type)}`,
  ],
  columns: [
    (s, type) => `alter table ${s}.t add extra ${typeIn(s, type)} default ${sample(s, type)}`,
    (s) => `alter table ${s}.t drop if exists extra`,
    (s) => `alter table ${s}.t rename extra to more`,
    (s, type) => `alter table ${s}.t drop if exists v, add v ${typeIn(s, type)}`,
  ],
  tables: [
    (s, type) => `drop table if exists ${s}.t; ${table(s, type)}`,
    (s, type) => table(s, type),
    (s) => `drop table ${s}.t`,
  ],
  views: [
    (s, type) => `drop view if exists ${s}.w; ${view(s, type)}`,
    (s, type) => `create or replace view ${s}.w as select ${sample(s, type)} as v, 2 as more`,
    (s) => `drop view ${s}.w`,
  ],
  functions: [
    (s, type) => routine(s, type),
    (s, type) => `drop function if exists ${s}.f; ${routine(s, type)}`,
    (s, type) => `drop function if exists ${s}.f; create function ${s}.f(x text) returns ${typeIn(s, type)}
      language sql as $$ select ${sample(s, type)} $$`,
  ],
  types: [
    (s) => `alter type ${s}.mood add value if not exists 'glad' before 'ok'`,
    (s) => `alter type ${s}.mood rename value 'sad' to 'glad'`,
    (s) => `drop type ${s}.mood cascade; create type ${s}.mood as enum ('glad', 'ok', 'sad')`,
    (s) => `alter domain ${s}.code add check (value::text <> '500') not valid`,
    (s, type) => `drop domain ${s}.code cascade; create domain ${s}.code as ${type.startsWith('@') ? 'text' : type}`,
    (s) => `alter type ${s}.pair add attribute c text`,
    (s) => `alter type ${s}.pair drop attribute if exists c`,
    (s) => `alter type ${s}.pair alter attribute a type numeric`,
  ],
  policies: [
    (s) => `alter table ${s}.t enable row level security`,
    (s) => `alter table ${s}.t disable row level security`,
    (s) => `create policy odd on ${s}.t to alice using (id % 2 = 1) with check (true)`,
  ],
}

export const TEMPORARY_DDL: readonly ((type: string) => string)[] = [
  (type) => `create temp table t (id int unique, v ${typeIn('pg_temp', type)}, stage text default 'open')`,
  (type) => `create temp table t (id int unique, v ${typeIn('pg_temp', type)}, stage text) on commit drop`,
  (type) => `select 1 as id, ${sample('pg_temp', type)} as v, text 'open' as stage into temp t`,
  (type) => `alter table if exists pg_temp.t alter v type ${typeIn('pg_temp', type)} using null`,
  (type) => view('pg_temp', type),
  () => 'drop table if exists pg_temp.t',
  () => 'discard temp',
]
