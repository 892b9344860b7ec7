import { Types } from '../api/types.js'
import { Oid } from '../wire/types/oid.js'
import { choose, firstOf } from './catalog-sql.js'
import { BUILT_IN_FACTS, KIND_FACTS, type ModifierKind, type TypeFacts, UNLIMITED } from './type-facts.js'

// The facts of `type-facts.ts` as SQL, so that a listing is one query and an ordinary result.

/** One fact of the built-in type with this oid, or NULL. */
function factOf(oid: string, pick: (facts: TypeFacts) => string | number | undefined): string {
  const known = [...BUILT_IN_FACTS].filter(([, facts]) => pick(facts) !== undefined)
  const oids = known.map(([key]) => key).join()
  const values = known.map(([, facts]) => pick(facts)).join()
  return `(array[${values}])[array_position('{${oids}}'::oid[], ${oid})]`
}

/** Whether the row's underlying type is a built-in one that passes the test. */
export function baseIs(test: (facts: TypeFacts) => boolean | undefined): string {
  const oids = [...BUILT_IN_FACTS].filter(([, facts]) => test(facts)).map(([oid]) => oid)
  return `base_oid = any('{${oids.join()}}'::oid[])`
}

function isArray(type: string): string {
  return `${type}.typinput = 'pg_catalog.array_in'::regproc`
}

function codeOf(type: string): string {
  const byKind = firstOf(
    [
      [isArray(type), KIND_FACTS.array.code],
      [`${type}.typtype = 'e'`, KIND_FACTS.enum.code],
      [`${type}.typtype = 'd'`, KIND_FACTS.domain.code],
      [`${type}.typtype = 'c'`, KIND_FACTS.composite.code],
    ],
    KIND_FACTS.base.code,
  )
  return `coalesce(${factOf(`${type}.oid`, (facts) => facts.code)}, ${byKind})`
}

/** The bare name of a type on the search path, and `"schema"."name"` for any other. */
function nameOf(type: string): string {
  const quoted = (name: string): string => `'"' || replace(${name}::text, '"', '""') || '"'`
  const schema = `(select nspname from pg_namespace where oid = ${type}.typnamespace)`
  return choose(
    `pg_type_is_visible(${type}.oid)`,
    `${type}.typname::text`,
    `${quoted(schema)} || '.' || ${quoted(`${type}.typname`)}`,
  )
}

interface TypedSource {
  /** Expressions over `from`, by the name that they get. */
  readonly columns: Readonly<Record<string, string>>
  readonly from: string
  readonly where: string
  readonly typeOid: string
  readonly modifier?: string
}

/**
 * A FROM item named `item`, with one row for each of the source's. The declared type is `t` to the source's
 * expressions, and is followed down through domains and arrays. Beside the source's columns the item has:
 *
 * - `type_oid`, `type_name` and `type_code` of the declared type;
 * - `source_code`, the code of the first type that is no domain, and `domain_not_null`;
 * - `base_oid` and `modifier` of the type at the bottom.
 *
 * Each row makes its own descent, so the cost follows the rows that are selected and not the size of pg_type.
 */
export function typed({ columns, from, where, typeOid, modifier = '-1' }: TypedSource): string {
  const own = Object.entries(columns).map(([name, expression]) => `${expression} as ${name}`)
  const isDomain = `t.typtype = 'd'`
  const next = firstOf([
    [isDomain, 't.typbasetype'],
    [isArray('t'), 't.typelem'],
  ])
  // Compared by equality, `step` makes the planner expect few descents; otherwise it would compile the query with JIT.
  const descent = `t.oid as base_oid, ${next} as next_oid, ${choose(`${isDomain} or ${isArray('t')}`, 1, 0)} as step`
  const sourceCode = choose(`not ${isDomain}`, codeOf('t'))
  return `(with recursive descent as (
      select ${own.join(', ')}, t.oid as type_oid, ${nameOf('t')} as type_name, ${codeOf('t')} as type_code,
        ${sourceCode} as source_code, t.typnotnull as domain_not_null,
        greatest(${modifier}, t.typtypmod) as modifier, ${descent}
      from ${from} join pg_type t on t.oid = ${typeOid} where ${where}
      union all
      select ${Object.keys(columns).join(', ')}, type_oid, type_name, type_code,
        coalesce(source_code, ${sourceCode}), domain_not_null or (source_code is null and t.typnotnull),
        greatest(modifier, t.typtypmod), ${descent}
      from descent join pg_type t on t.oid = next_oid where step = 1)
    select * from descent where step = 0) item`
}

// Expressions over the columns of a `typed` item.

const declares = (kind: ModifierKind): string => `modifier >= 0 and ${baseIs((facts) => facts.modifier === kind)}`
const BARE_SIZE = `coalesce(${factOf('base_oid', (facts) => facts.size)}, ${UNLIMITED})`

export const SIZE = firstOf(
  [
    [declares('characters'), 'modifier - 4'],
    [declares('bits'), 'modifier'],
    [declares('numeric'), '(modifier - 4) >> 16'],
    [declares('seconds'), `${BARE_SIZE} - 6 + ${choose('modifier = 0', -1, 'modifier')}`],
  ],
  BARE_SIZE,
)

/** NULL for a numeric that takes any scale. */
export const SCALE = firstOf(
  [
    [declares('numeric'), '(((modifier - 4) & 2047) # 1024) - 1024'],
    [`base_oid = ${Oid.numeric}::oid`, null],
    [declares('seconds'), 'modifier'],
    [declares('interval'), 'least(modifier & 65535, 6)'],
  ],
  `coalesce(${factOf('base_oid', (facts) => facts.scale)}, 0)`,
)

export const RADIX = choose(
  baseIs((facts) => facts.modifier === 'bits'),
  2,
  10,
)

const BYTES_IN_CHARACTER = '(select pg_encoding_max_length(pg_char_to_encoding(getdatabaseencoding())))'

/** The most bytes in a value of a character type. */
export const OCTET_LENGTH = choose(
  `source_code in (${[Types.CHAR, Types.VARCHAR].join()})`,
  choose(declares('characters'), `(modifier - 4) * ${BYTES_IN_CHARACTER}`, BARE_SIZE),
)

/** For a domain, the code of what it is built on in the end. */
export const SOURCE_CODE = choose(`type_code = ${Types.DISTINCT}`, 'source_code')

/** The shorthand for an integer type whose default comes from a sequence. */
export const SERIAL_NAME = firstOf([
  [`type_oid = ${Oid.int2}::oid`, `'smallserial'`],
  [`type_oid = ${Oid.int4}::oid`, `'serial'`],
  [`type_oid = ${Oid.int8}::oid`, `'bigserial'`],
])
