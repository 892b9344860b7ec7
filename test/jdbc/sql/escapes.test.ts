import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import fc from 'fast-check'
import { quoteIdentifier, quoteLiteral } from '../../../src/api/quote.js'
import { sql } from '../../../src/api/sql.js'
import { enquoteIdentifier, enquoteNCharLiteral, isSimpleIdentifier } from '../../../src/jdbc/sql/enquote.js'
import { escapeFunctionNames } from '../../../src/jdbc/sql/escape-functions.js'
import { parseSql } from '../../../src/jdbc/sql/parse-sql.js'
import { throwsWith, useDatabase } from '../../support/index.js'

const db = useDatabase()
const native = (text: string) => parseSql(text, { placeholders: true, escapes: true, standardStrings: true }).text

/** Each call of a function with its value as text. */
const FUNCTIONS = `
  abs(-3) => 3 | acos(1) => 0 | asin(0) => 0 | atan(0) => 0 | atan2(0, 1) => 0 | ceiling(1.2) => 2 | cos(0) => 1
  cot(1) > 0.64 => true | degrees(pi()) => 180 | exp(0) => 1 | floor(-1.2) => -2 | log(1) => 0 | log10(100) => 2
  mod(7, 4) => 3 | pi() > 3.14 => true | power(2, 5) => 32 | radians(0) => 0 | rand() < 1 => true
  rand(7) = {fn rand(7)} => true | rand(-8) between 0 and 1 => true | round(2.567::float8, 1) => 2.6 | sign(-4) => -1
  sin(0) => 0 | sqrt(9) => 3 | tan(0) => 0 | truncate(2.567::float8, 2) => 2.56
  ascii('A') => 65 | char(66) => B | char_length('é ') => 2 | character_length('é', OCTETS) => 2
  concat('a', 'b') => ab | concat('a', null) is null => true | insert('abcdef', 2, 3, 'X') => aXef | lcase('AB') => ab
  left('abc', 2::bigint) => ab | length(' a  ') => 2 | length('é ', octets) => 2 | locate('c', 'abcc') => 3
  locate('a', 'abca', 2) => 4 | locate('b', 'abca', 3) => 0 | locate(null, 'a', 1) is null => true | ltrim(' a') => a
  octet_length('é') => 2 | position('b' in 'ab') => 2 | position('b' in 'éb', characters) => 2 | repeat('ab', 2) => abab
  replace('aba', 'a', 'c') => cbc | right('abc', 2) => bc | rtrim('a ') = 'a' => true | space(2) = '  ' => true
  substring('abcd', 2, 2) => bc | substring('abcd' from 3) => cd | substring('éab', 3, 1, octets) => a | ucase('a') => A
  curdate() = current_date => true | current_date = current_date => true | curtime() = localtime => true
  current_time() = localtime => true | current_timestamp = now() => true | now() = now() => true
  dayname('2024-03-05') => Tuesday | dayofmonth({d '2024-03-05'}) => 5 | dayofweek('2024-03-03') => 1
  dayofyear('2024-03-05') => 65 | extract(year from {d '2024-03-05'}) => 2024 | hour('04:05:06') => 4
  minute({ts '2024-03-05 04:05:06'}) => 5 | second({t '04:05:59.9'}) => 59 | month('2024-03-05') => 3
  monthname('2024-05-05') => May | quarter('2024-04-05') => 2 | week('2024-03-05') => 10 | year('2024-03-05') => 2024
  timestampadd(SQL_TSI_MONTH, 2 - 1, {d '2024-01-31'}) => 2024-02-29 00:00:00
  timestampadd(SQL_TSI_QUARTER, -1, '2024-04-01') => 2024-01-01 00:00:00
  timestampadd(SQL_TSI_FRAC_SECOND, 2000, {t '01:00:00'}) => 01:00:00.000002
  timestampdiff(SQL_TSI_FRAC_SECOND, {t '01:00:00'}, {t '01:00:00.000002'}) => 2000
  timestampdiff(SQL_TSI_MINUTE, '2024-01-02', '2024-01-01 00:00:01') => -1439
  timestampdiff(SQL_TSI_DAY, {d '2024-01-01'}, {d '2025-01-01'}) => 366 | timestampdiff(week, '2024-01-01', '2024-01-14') => 1
  timestampdiff(SQL_TSI_MONTH, '1024-01-15', '2024-12-15') => 12011 | timestampdiff(SQL_TSI_MONTH, '2024-03-14', '2024-01-15') => -1
  timestampdiff(SQL_TSI_QUARTER, '2024-01-01', '2024-12-31') => 3 | timestampdiff(SQL_TSI_YEAR, '2000-06-02', '2024-06-01') => 23
  database() = current_database() => true | ifnull(null, 'x') => x | user() => postgres
  convert('12', SQL_INTEGER) + 1 => 13 | convert(123, CHAR) => 123 | initcap('ab') => Ab | pg_catalog.length('a ') => 2`
  .trim()
  .split(/ \| |\n +/)
  .map((entry) => entry.split(' => '))

describe('escapes', () => {
  test('every function gives its value on the server', async () => {
    const columns = FUNCTIONS.map(([call]) => {
      const [, escape, rest] = /^(.*?)( (?:[<=>+]|is|between) .*)?$/.exec(call) ?? []
      return `({fn ${escape}}${rest || ''})::text`
    })
    const [row] = await db.sql(native(`select ${columns.join(', ')}`))
    assert.deepEqual(
      FUNCTIONS.map(([call], i) => [call, row[i]]),
      FUNCTIONS,
    )
    const tested = FUNCTIONS.map(([call]) => /\w+/.exec(call)?.[0])
    for (const name of Object.values(escapeFunctionNames).flat()) assert.ok(tested.includes(name), name)
  })

  test('a placeholder that is moved or repeated keeps its own value', async () => {
    const text = native(`select ?::text, {fn locate(?, ?, ?)}, {fn insert(?, ?, ?, {fn ucase(?)})}, {fn hour(?)},
      {fn year({fn timestampadd(SQL_TSI_YEAR, ?, ?)})}, {d ?}`)
    const values = ['first', 'a', 'abca', 2, 'abcdef', 2, 3, 'x', '04:05:06', 3, '2020-06-01', '2024-02-29']
    assert.deepEqual(await db.sql(text, values), [['first', '4', 'aXef', '4', '2023', '2024-02-29']])
  })

  test('are translated wherever SQL has them, and nowhere else', () => {
    for (const [text, expected] of [
      [
        "select{D'2024-02-29'},{ ts '2024-02-29 01:02:03' }",
        "select date '2024-02-29',timestamp '2024-02-29 01:02:03'",
      ],
      ["a like 'b'{escape '}'}", "a like 'b'escape '}'"],
      [
        'from {oj a left join {oj b left join c on x} on y}{limit ? offset 2}',
        'from a left join b left join c on x on y limit $1 offset 2',
      ],
      ['{fn ifnull(array[1, 2], f(3, 4) -- )\n)}', 'coalesce(array[1, 2], f(3, 4))'],
      ['{call s."p"(?, {fn now()})};', 'call s."p"($1, now());'],
      ['{call p}', 'call p()'],
      ['{?=call f(?)}', 'select f($1)'],
      ["select '{d x}', $${fn y}$$ -- {t", "select '{d x}', $${fn y}$$ -- {t"],
      ['select {1,2}, {fn constructor(1)}', 'select {1,2}, constructor(1)'],
    ]) {
      assert.equal(native(text), expected)
    }
  })

  test('that are malformed are refused at their place', () => {
    assert.equal(throwsWith(() => native('select {fn abs({fn left(1)})}'), '42601', /2 arguments, not 1/).position, 16)
    throwsWith(() => native("select {d '2024-01-01'"), '42601', /closing brace/)
    throwsWith(() => native('select {fn abs(1}'), '42601', /closing parenthesis/)
    throwsWith(() => native('select {fn}'), '42601', /name of a function/)
    throwsWith(() => native('select {d 2024-01-01}'), '42601', /quoted date/)
    throwsWith(() => native('select {fn timestampadd(fortnight, 1, a)}'), '42601', /SQL_TSI_WEEK/)
    throwsWith(() => native('{? call f()}'), '42601', /\? = call/)
  })

  test('nest 64 deep, and cannot blow up', () => {
    const nested = (open: string, depth: number) => `${open.repeat(depth)}1${')}'.repeat(depth)}`
    assert.equal(native(nested('{fn abs(', 64)), `${'abs('.repeat(64)}1${')'.repeat(64)}`)
    throwsWith(() => native(nested('{fn abs(', 65)), '54000', /64 deep/)
    throwsWith(() => native(nested('{fn locate(a, b, ', 60)), '54000', /expand/)
  })
})

describe('the sql tag', () => {
  test('binds values and nests fragments', () => {
    const where = (id: number) => sql`id = ${id} and doc ? ${'k'}`
    const query = sql`select ${[1, 2]} from ${sql.identifier('a"b', 'C')} where ${where(7)} ${sql``}limit${null}`
    assert.equal(query.text, 'select $1 from "a""b"."C" where id = $2 and doc ? $3 limit $4')
    assert.deepEqual(query.values, [[1, 2], 7, 'k', null])
  })

  test('gives the right text each time that a template is used again', () => {
    const select = (part: unknown) => sql`select ${part}, ${0}`
    const made = [1, 2, sql`a`, sql.identifier('b'), sql.identifier('c'), sql`${3} + ${4}`, '"c"'].map(select)
    assert.deepEqual(
      made.map(({ text }) => text.slice('select '.length)),
      ['$1, $2', '$1, $2', 'a, $1', '"b", $1', '"c", $1', '$1 + $2, $3', '$1, $2'],
    )
  })

  test("keeps a fragment's comment from swallowing what follows", () => {
    assert.equal(sql`where ${sql`a -- why`} and b`.text, 'where a -- why\n and b')
    assert.equal(sql`select 1 -${sql`-1`}`.text, 'select 1 - -1')
  })

  test('builds a long list by nesting', () => {
    const values = Array.from({ length: 30_000 }, (_, i) => i)
    const list = values.map((value) => sql`${value}`).reduce((all, next) => sql`${all},${next}`)
    assert.equal(list.text, values.map((i) => `$${i + 1}`).join())
    assert.deepEqual(list.values, values)
  })

  test('refuses what is no template', () => {
    throwsWith(() => sql('select 1' as never), '22023', /template tag/)
    throwsWith(() => sql(['select 1'] as never), '22023', /template tag/)
    throwsWith(() => sql`select '\1'`, '22023', /backslash/)
    throwsWith(() => sql`select ${[sql`a`]}`, '22023', /fragments/)
    throwsWith(() => sql.identifier(), '22023')
  })
})

describe('quoting', () => {
  test('gives the server the same text under either standard_conforming_strings', async () => {
    const unit = fc.constantFrom("'", '\\', '"', '\n', '$', '?', '-', 'é', '😀', 'n')
    const texts = fc.sample(fc.string({ unit }), { seed: 3, numRuns: 200 })
    for (const setting of db.major < 19 ? ['on', 'off'] : ['on']) {
      await db.sql(`alter database ${db.database} set standard_conforming_strings = ${setting}`)
      const rows = texts.map((text) => `select${quoteLiteral(text)}, ${enquoteNCharLiteral(text)}::text`)
      assert.deepEqual(
        await db.sql(rows.join(' union all ')),
        texts.map((text) => [text, text]),
      )
    }
    await db.sql(`alter database ${db.database} reset all`)
  })

  test('refuses NUL and empty names', () => {
    throwsWith(() => quoteLiteral('a\0'), '22023', /NUL/)
    throwsWith(() => quoteIdentifier('a\0'), '22023', /NUL/)
    throwsWith(() => quoteIdentifier(''), '22023', /empty/)
    throwsWith(() => enquoteIdentifier('""', false), '22023', /empty/)
  })

  test('quotes a name only when it must', async () => {
    assert.deepEqual(
      ['Hello', 'a b', '"a""b"', '"a"; --"', '"', 'Select', '1a'].map((name) => enquoteIdentifier(name, false)),
      ['Hello', '"a b"', '"a""b"', '"""a""; --"""', '""""', '"Select"', '"1a"'],
    )
    assert.equal(enquoteIdentifier('Hello', true), '"Hello"')
    const reserved = await db.sql("select word from pg_get_keywords() where catcode in ('R', 'T')")
    assert.deepEqual((reserved.flat() as string[]).filter(isSimpleIdentifier), [])
  })
})
