import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { test } from 'node:test'
import { inspect } from 'node:util'
import { DriverManager, SQLIntegrityConstraintViolationException, sql } from '../../../src/index.js'
import { rejectsWith, useDatabase } from '../../support/index.js'
import { ask } from './ask.js'

const db = useDatabase()
const latin1 = useDatabase(`encoding 'LATIN1' locale 'C'`)

test('query gives rows, a count, the command and the columns', async () => {
  await using conn = await db.connect()
  assert.equal((await conn.query('create temp table t (id int, name text)')).command, 'CREATE TABLE')
  const inserted = await conn.query('insert into t values (?, ?), (?, ?)', [1, 'a', 2, null])
  assert.deepEqual(inserted, { rows: [], rowCount: 2, command: 'INSERT', columns: [] })
  for (let run = 0; run < 40; run++) {
    const { rows, rowCount, columns } = await conn.query('select * from t where id = any($1) order by id', [[1, 2]])
    assert.deepEqual(rows, [
      { id: 1, name: 'a' },
      { id: 2, name: null },
    ])
    assert.deepEqual([rowCount, columns.map(({ typeName }) => typeName)], [2, ['int4', 'text']])
  }
  assert.deepEqual((await conn.query('select from t')).rows, [{}, {}])
  assert.deepEqual((await conn.query('')).rows, [])
  assert.deepEqual((await conn.query('select 1 a; select 2 b')).rows, [{ b: 2 }])
})

test('the sql tag binds values, nests fragments and quotes names', async () => {
  await using conn = await db.connect()
  const where = sql`where n > ${1} and '{"k":1}'::jsonb ? 'k'`
  const query = sql`select n as ${sql.identifier('a"b')}, ${"'; --"} as s from generate_series(1, ${2}::int) n ${where}`
  assert.deepEqual((await conn.query(query)).rows, [{ 'a"b': 2, s: "'; --" }])
  assert.deepEqual((await conn.query(query, { rowMode: 'array' })).rows, [[2, "'; --"]])
})

test('calls that are not awaited run in order, each with its own answer and the values it was given', async () => {
  await using conn = await db.connect()
  const values = [[0]]
  const calls: Promise<unknown>[] = [conn.query('create temp table t (n serial, v int[])')]
  for (let i = 1; i <= 200; i++) {
    values[0][0] = i
    calls.push(
      i % 50 === 0
        ? rejectsWith(conn.query('select 1 / ?', [0]), '22012')
        : conn.query('insert into t (v) values (?)', values),
    )
  }
  await Promise.all(calls)
  const expected = Array.from({ length: 200 }, (_, i) => i + 1).filter((i) => i % 50 !== 0)
  assert.deepEqual(await ask(conn, 'select array_agg(v[1] order by n) from t'), expected)
})

test('an error has its class, its fields, the position in the caller’s SQL and the caller’s stack', async () => {
  await using conn = await db.connect()
  await conn.query('create temp table t (id int primary key)')
  async function insertTwice() {
    for (;;) await conn.query('insert into t values (?)', [1])
  }
  const error = await rejectsWith(insertTwice(), '23505')
  assert.ok(error instanceof SQLIntegrityConstraintViolationException)
  assert.deepEqual([error.constraint, error.detail], ['t_pkey', 'Key (id)=(1) already exists.'])
  assert.match(error.stack!, /at async insertTwice/)

  const text = 'select ?::int, {fn ucase(?)}, nope'
  async function misspell() {
    const ps = conn.prepareStatement(text)
    ps.setInt(1, 1)
    ps.setString(2, 'a')
    await ps.executeQuery()
  }
  assert.match((await rejectsWith(misspell(), '42703')).stack!, /at async misspell/)
  assert.equal((await rejectsWith(conn.query(text, [1, 'a']), '42703')).position, text.indexOf('nope') + 1)
})

test('bad arguments are refused, and the next call is clean', async () => {
  await using conn = await db.connect()
  const circular: Record<string, unknown> = {}
  circular.self = circular
  await ask(conn, 'select ?::int, ?::jsonb', [1, {}])
  await rejectsWith(conn.query('select ?::int, ?::jsonb', [1, circular]), '22023', /parameter 2/)
  await rejectsWith(conn.query('select ?::int', [undefined]), '22023', /undefined/)
  await rejectsWith(conn.query('select ?::int', []), '22023', /1 parameter, but 0/)
  await rejectsWith(conn.query('select ?::int', 1 as never), '22023', /array/)
  await rejectsWith(conn.query({ text: 'select 1' } as never), '22023', /SQL as a string/)
  await rejectsWith(conn.query('select 1', [], { timeoutMs: -1 }), '22023')
  await rejectsWith(conn.query('select 1', [], { rowMode: 'list' as never }), '22023')
  await rejectsWith(conn.query('select 1', [], AbortSignal.abort() as never), '22023', /\{ signal \}/)
  await assert.rejects(conn.query('select 1 -- \0'), /NUL/)
  await assert.rejects(conn.query('select ?::text', ['a\0b']), /NUL/)
  await assert.rejects(conn.setSchema('a\0b'), /NUL/)
  assert.equal(await ask(conn, 'select ?::int, ?::jsonb', [7, {}]), 7)
})

test('65,535 parameters work, and one more is refused with a hint', async () => {
  await using conn = await db.connect()
  const counting = (n: number) => `select cardinality(array[${'?::int,'.repeat(n).slice(0, -1)}])`
  for (const n of [32_768, 65_535]) assert.equal(await ask(conn, counting(n), Array(n).fill(1)), n)
  const error = await rejectsWith(conn.query(counting(65_536), Array(65_536).fill(1)), '54000')
  assert.match(error.hint!, /array/)
})

test('odd column names are harmless, and all are reachable', async () => {
  await using conn = await db.connect()
  const text = `select '{"x":1}'::json as "__proto__", 2 as "constructor", 3 as "a""b", 4 as d, 5 as d, 6 as "\\\n}"
    from generate_series(1, ?::int)`
  for (const count of [1, 100]) {
    const [row] = (await conn.query(text, [count])).rows
    assert.equal(Object.getPrototypeOf(row), Object.prototype)
    assert.deepEqual(Object.entries(row), [
      ['__proto__', { x: 1 }],
      ['constructor', 2],
      ['a"b', 3],
      ['d', 4],
      ['\\\n}', 6],
    ])
  }
  assert.deepEqual((await conn.query(text, [1], { rowMode: 'array' })).rows[0].slice(3, 5), [4, 5])
})

test('rows are read where code generation is forbidden', () => {
  const script = `
    const { DriverManager } = await import(${JSON.stringify(new URL('../../../src/index.ts', import.meta.url).href)})
    const conn = await DriverManager.getConnection(${JSON.stringify(db.url)})
    console.log(JSON.stringify((await conn.query('select n from generate_series(1, 100) n')).rows[99]))
    await conn.close()`
  const flags = ['--disallow-code-generation-from-strings', '--import', 'tsx', '--input-type=module', '-e', script]
  assert.equal(execFileSync(process.execPath, flags, { encoding: 'utf8' }).trim(), '{"n":100}')
})

test('a result past maxResultBuffer is 54000, even one without end', async () => {
  await using conn = await db.connect({ maxResultBuffer: 100_000 })
  await rejectsWith(conn.query(`select repeat('x', 200000)`), '54000', /setFetchSize/)
  await rejectsWith(conn.query(`select repeat('x', 100000), generate_series(1, 1000000000)`), '54000')
  assert.equal(await ask(conn, 'select 1'), 1)
})

test('COPY through an ordinary call is a clean error', async () => {
  await using conn = await db.connect()
  await conn.query('create temp table t (id int)')
  for (const text of ['copy t from stdin', 'copy t to stdout', 'insert into t values (1); copy t from stdin']) {
    await rejectsWith(conn.query(text), '0A000', /COPY/)
    await rejectsWith(conn.createStatement().execute(text), '0A000', /COPY/)
  }
  assert.equal(await ask(conn, 'select count(*)::int from t'), 0)
})

test('a LATIN1 database gives the same strings', async () => {
  await using conn = await latin1.connect()
  const { rows } = await conn.query(`select ?::text as "é", length(?::text) as n, 'ß' as s`, ['Grüße ÿ', 'üü'])
  assert.deepEqual(rows, [{ é: 'Grüße ÿ', n: 2, s: 'ß' }])
  await rejectsWith(conn.query('select ?::text', ['€']), '22P05')
})

test('notices become warnings, up to a limit', async () => {
  await using conn = await db.connect()
  await conn.query(`do $$ begin for i in 1..2000 loop raise notice 'n%', i; end loop; end $$`)
  const messages = []
  for (let warning = conn.getWarnings(); warning; warning = warning.getNextWarning()) messages.push(warning.message)
  assert.deepEqual([messages.length, messages[0], messages[999]], [1001, 'n1', 'n1000'])
  assert.match(messages[1000], /dropped/)
  conn.clearWarnings()
  assert.equal(conn.getWarnings(), null)
})

test('a connection prints briefly, and without its password', async () => {
  await using conn = await DriverManager.getConnection(db.url, 'postgres', 'hunter2')
  const rs = await conn.createStatement().executeQuery('select 1 as one')
  assert.match(inspect(conn), /^Connection <postgres at jdbc:postgresql:.*, backend \d+>$/)
  assert.match(inspect(rs), /^ResultSet <one;/)
  const everything = inspect([conn, rs, rs.getStatement()], { customInspect: false, depth: 12, showHidden: true })
  assert.doesNotMatch(everything + JSON.stringify(conn), /hunter2/)
})
