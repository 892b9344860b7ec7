import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import fc from 'fast-check'
import { parseSql } from '../../../src/jdbc/sql/parse-sql.js'
import { withReturning } from '../../../src/jdbc/sql/with-returning.js'
import { throwsWith } from '../../support/index.js'

const parse = (sql: string, options = {}) =>
  parseSql(sql, { placeholders: true, escapes: true, standardStrings: true, ...options })

/** Text in which nothing is a placeholder, an escape or the end of a statement. */
const OPAQUE = [
  "'?'",
  "'it''s ? {d x};'",
  String.raw`'\'`,
  String.raw`E'\'?;'`,
  String.raw`e'\\'`,
  "E'a' -- ?\n '\\'?'",
  '$$?;$$',
  '$a$ $$ ? $b$ $1 $a$',
  '$é1$?$é1$',
  '"?;"',
  '"a""?"',
  'U&"?"',
  '/* ? /* ; */ ? */',
  "/*/ ' */",
  '-- ?;\n',
  "-- '\r",
  'a$1',
  'a$b$',
  "'😀'",
]

describe('placeholders', () => {
  test('are numbered, and ?? is a question mark', () => {
    for (const [sql, text, count] of [
      ['select ?, ?', 'select $1, $2', 2],
      ["select ?||'x'", "select $1||'x'", 1],
      ['select a ?? ?, a ??| ?, a @?? ?, a???', 'select a ? $1, a ?| $2, a @? $3, a?$4', 4],
      ['select 1 where a=?and b limit?', 'select 1 where a=$1 and b limit $2', 2],
      ['select ?1, ??', 'select $1 1, ?', 1],
      ['select a$1, ?::int -- ?', 'select a$1, $1::int -- ?', 1],
      ['\uFEFF/* c */ select ?', '/* c */ select $1', 1],
      ['\uFEFFselect 1', 'select 1', 0],
      ["select $2, a ? 'k', a ?| $1", "select $2, a ? 'k', a ?| $1", 2],
      ["select ?, 'open ?", "select $1, 'open ?", 1],
      ['select ? /* open ?', 'select $1 /* open ?', 1],
      ['prepare p as select $1', 'prepare p as select $1', 0],
      ['create function f(int) returns int return $1', 'create function f(int) returns int return $1', 0],
    ] as const) {
      assert.deepEqual([parse(sql).text, parse(sql).parameterCount], [text, count])
    }
  })

  test('count only outside strings, names and comments, in any mixture', () => {
    fc.assert(
      fc.property(fc.array(fc.constantFrom('?', '?', ...OPAQUE)), (parts) => {
        let count = 0
        const expected = parts.map((part) => (part === '?' ? `$${++count}` : part))
        const parsed = parse(`select ${parts.join(' , ')}`)
        assert.equal(parsed.text, `select ${expected.join(' , ')}`)
        assert.equal(parsed.parameterCount, count)
        assert.equal(parsed.isScript, false)
      }),
      { seed: 1, numRuns: 500 },
    )
  })

  test('follow standard_conforming_strings', () => {
    const sql = String.raw`select 'a\', ? --', ?`
    assert.equal(parse(sql).text, String.raw`select 'a\', $1 --', ?`)
    assert.equal(parse(sql, { standardStrings: false }).text, String.raw`select 'a\', ? --', $1`)
  })

  test('can be off, and $n still counts', () => {
    const parsed = parse('select a ? $1, b ?? {d x}', { placeholders: false, escapes: false })
    assert.deepEqual([parsed.text, parsed.parameterCount], ['select a ? $1, b ?? {d x}', 1])
  })

  test('come with advice on the usual mistakes', () => {
    throwsWith(() => parse('select 1 where a = $1 and b = ?'), '42601', /mixes \$1 and \?/)
    assert.match(parse('select ?, $1').hint ?? '', /each \? in it is an operator/)
    assert.match(parse("select doc ? 'k' from t").hint ?? '', /\?\?/)
    assert.match(parse("select 1 where a like '%?%'").hint ?? '', /inside quotes/)
    assert.match(parse('select 1 where a = ?', { placeholders: false }).hint ?? '', /prepareStatement/)
    assert.equal(parse('select ? from t where a = ? and b in (?, ?) limit ?').hint, undefined)
  })

  test('are limited to 65,535', () => {
    const select = (count: number) => `select ${Array(count).fill('?').join()}`
    assert.equal(parse(select(65_535)).parameterCount, 65_535)
    assert.match(throwsWith(() => parse(select(65_536)), '54000').hint ?? '', /array/)
    throwsWith(() => parse('select $65536'), '54000')
  })
})

test('text that cannot be sent is refused', () => {
  throwsWith(() => parse("select '\0'"), '22023', /NUL/)
  throwsWith(() => parse(Buffer.from('select 1', 'utf16le').toString()), '22023', /UTF-16/)
  throwsWith(() => parse("select '\ud800'"), '22023', /surrogate/)
  throwsWith(() => parse(undefined as never), '22023', /must be a string/)
})

describe('statements', () => {
  test('have a kind', () => {
    for (const [kind, statements] of Object.entries({
      query: [
        ' /* c */ (SELECT 1) union (select 2)',
        'values (1)',
        'table t',
        'select 1 as into, t.into from t for update',
        'with update as (select 1), delete (a) as (select 2) select * from update',
        'with a as (select 1) (select * from a)',
        'with a as (select * from t for update) table a',
      ],
      write: [
        'insert into t select 1',
        'Update t set a = 1',
        'merge into t using s on true when matched then delete',
        'with a as (select 1) delete from t',
        'with a as not materialized (delete from t returning *) select * from a',
        'with a as (with b as (select 1) insert into t table b) select 1',
      ],
      rows: ['show all', 'explain insert into t values (1)', 'fetch c', 'execute p', 'call p()', 'select 1; select 2'],
      transaction: ['begin', 'start transaction', 'end', 'release s', "prepare transaction 'x'", "commit prepared 'x'"],
      copy: ['copy t (a) from stdin', 'COPY (select a from t) TO STDOUT', 'select 1; copy t from stdin'],
      utility: [
        '',
        '; -- c',
        'select 1 into t',
        'with a as (select 1) select * into t from a',
        "copy (select 1 from stdin) to '/f'",
        'prepare transaction as select 1',
        'create table t as select 1',
      ],
    })) {
      for (const sql of statements) assert.equal(parse(sql).kind, kind, sql)
    }
    assert.deepEqual([parse('((SELECT 1))').keyword, parse('').keyword], ['select', ''])
  })

  const holds = (fact: 'isScript' | 'commits' | 'locksRows' | 'mayMergeRows', yes: string[], no: string[]) => {
    for (const sql of yes) assert.equal(parse(sql)[fact], true, sql)
    for (const sql of no) assert.equal(parse(sql)[fact], false, sql)
  }
  const atomic =
    'create or replace function f() returns int begin atomic select case when true then 1 end; select 2; end'

  test('split only where the server splits', () => {
    holds(
      'isScript',
      ['select 1;select 2', `${atomic}; select 1`, 'create procedure p() begin atomic end; select 1', 'begin; end'],
      [';select 1;; -- c', `${atomic};`, 'create rule r as on insert to t do (notify a; notify b)', 'do $$ ; $$'],
    )
  })

  test('commit', () => {
    holds(
      'commits',
      ['commit', 'select 1; END', "prepare transaction 'x'", "commit prepared 'x'"],
      ['rollback', atomic, "select 'commit'", 'create temp table t () on commit drop'],
    )
  })

  test('lock rows', () => {
    holds(
      'locksRows',
      ['table t for update', 'select * from (table t for no key update) s', 'table t for key share'],
      ['select substring(a for 2) from t', "select 'for update'"],
    )
  })

  test('may merge rows', () => {
    holds(
      'mayMergeRows',
      [
        `with ${'q'.repeat(70)} as (select 1) table ${'q'.repeat(63)}`,
        'select a.id from t a join t b using (id)',
        'select a.id from t a, t b',
        '(table t) union all (table t)',
        'select id from t group by id',
        'select distinct on (a) id from t',
        'select * from (table t) s',
        'with "c" as (table t) select * from C',
        'with c as (table t) table c',
        'select id, unnest(tags) from t',
      ],
      [
        'select id, (select max(v) from a, b) from t order by a, b',
        'select a is distinct from b, extract(year from d) from t where id in (select 1 union select 2)',
        'with c as (select 1 from a join b on true) select * from t where id in (table c)',
        '(select id, t.join from t) order by 1, 2',
      ],
    )
  })

  test('leave session state behind', () => {
    for (const [sql, keyword] of [
      ['begin', 'BEGIN'],
      ['select 1; set role x; listen a', 'SET'],
      ['declare c cursor with hold for select 1', 'DECLARE'],
      ['create global temporary table t ()', 'CREATE TEMP'],
      ['create or replace temp view v as select 1', 'CREATE TEMP'],
      ['create table if not exists pg_temp.t ()', 'CREATE TEMP'],
      ['select 1 into temp t', 'SELECT INTO TEMP'],
      ['create table temp (temp int)', undefined],
      ['update t set a = 1', undefined],
      ["rollback prepared 'x'", undefined],
    ] as const) {
      assert.equal(parse(sql).sessionKeyword, keyword, sql)
    }
  })

  test('have a body that can be nested', () => {
    assert.equal(parse("select ';' -- a\n ; /* b */ ;").body, "select ';'")
    assert.equal(parse('; select ?;').body, '  select $1')
  })
})

test('RETURNING is added where a write has none', () => {
  for (const [sql, text] of [
    ["insert into t values ('returning'); -- c", `insert into t values ('returning') RETURNING "a""b", "C"; -- c`],
    ['update t set a = t.returning -- c', 'update t set a = t.returning RETURNING "a""b", "C" -- c'],
    [
      'with d as (delete from s returning *) insert into t table d',
      'with d as (delete from s returning *) insert into t table d RETURNING "a""b", "C"',
    ],
    ['set a = 1; delete from t;', 'set a = 1; delete from t RETURNING "a""b", "C";'],
  ]) {
    const parsed = withReturning(parse(sql), ['a"b', 'C'])
    assert.deepEqual([parsed.text, parsed.hasReturning], [text, true])
  }
  assert.equal(withReturning(parse('delete from t where a = ?'), '*').text, 'delete from t where a = $1 RETURNING *')
  for (const sql of ['delete from t returning a', 'select 1', 'with d as (delete from t) select 1', 'drop table t']) {
    assert.equal(withReturning(parse(sql), '*'), parse(sql))
  }
})

test("positions lead back to the caller's SQL, in characters", () => {
  const sql = "\uFEFFupdate t set a = '😀', b = ?, c = {fn locate(first, second)}, d = e ?? last"
  const parsed = withReturning(parse(sql), '*')
  const positionIn = (text: string, part: string) => Array.from(text.slice(0, text.indexOf(part))).length + 1
  for (const [sent, typed = sent] of [
    ['update'],
    ['b ='],
    ['$1', '?'],
    ['strpos', '{'],
    ['first'],
    ['second'],
    ['last'],
  ]) {
    assert.equal(parsed.originalPosition(positionIn(parsed.text, sent)), positionIn(sql, typed), sent)
  }
  assert.equal(parse('select ? +').originalPosition(12), 11)
})

describe('the cache', () => {
  test('answers again, for each set of options apart', () => {
    assert.equal(parse('select ?'), parse('select ?'))
    assert.equal(parse('select ?', { placeholders: false }).text, 'select ?')
  })

  test('is bounded by count and by size', () => {
    for (const [count, padding] of [
      [4096, ''],
      [11, ' '.repeat(200_000)],
    ] as const) {
      const first = parse('select 0')
      for (let i = 1; i <= count; i++) parse(`values (${i})${padding}`)
      assert.notEqual(parse('select 0'), first)
    }
  })
})

test('any text is read to its end or refused with an SQLException', () => {
  const part = fc.constantFrom(...'\' " $ $$ \\ ? { } ( ) , ; /* */ -- \n e fn d call = locate $1 with'.split(' '), ' ')
  fc.assert(
    fc.property(fc.array(part, { maxLength: 30 }), (parts) => {
      const sql = parts.join('')
      assert.equal(parse(sql, { placeholders: false, escapes: false }).text, sql)
      try {
        const parsed = parse(sql)
        assert.ok(parsed.originalPosition(parsed.text.length) <= sql.length + 1)
      } catch (error) {
        assert.match(String(error), /^SQL\w*Exception/)
      }
    }),
    { seed: 2, numRuns: 3000 },
  )
})
