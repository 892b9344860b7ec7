import assert from 'node:assert/strict'
import { test } from 'node:test'
import { type Connection, PoolingDataSource } from '../../../src/index.js'
import { PlanBans, PlanGuard } from '../../../src/wire/statements/plan-guard.js'
import { useDatabase } from '../../support/index.js'
import { ask } from '../connection/ask.js'

const db = useDatabase()
const named = (conn: Connection, part: string) =>
  conn
    .query<{ n: number }>(
      'select count(*)::int as n from pg_prepared_statements where strpos(statement, ?) > 0',
      [part],
      { prepare: false },
    )
    .then(({ rows }) => rows[0].n)

test('a parameter in a conflict target works on every run, also in a transaction and a batch', async () => {
  await db.sql(`create table staged (k int, stage text); create unique index on staged (k) where stage = 'live'`)
  await using conn = await db.connect()
  const upsert = `insert into staged values (?, 'live') on conflict (k) where stage = ? do nothing`
  await conn.transaction(async (tx) => {
    for (let i = 0; i < 12; i++) await tx.query(upsert, [i % 2, 'live'])
    await tx.prepareStatement(upsert).executeColumns([Array(12).fill(2), Array(12).fill('live')])
  })
  assert.deepEqual(await db.sql('select k from staged order by k'), [['0'], ['1'], ['2']])
})

test('a statement that is slow under its generic plan is planned for its values, on every connection of a pool', async () => {
  // The planner drops the slow branch for a value of 0, and only then. It underrates the branch, so it soon stops asking.
  // The branch is an operator, since SQL that calls a user's function is never given a generic plan.
  await db.sql(`create sequence slow_runs;
    create function slow(int) returns bool language plpgsql cost 0.001 as
      $$ begin perform nextval('slow_runs'), pg_sleep(0.25); return true; end $$;
    create operator @@ (rightarg = int, function = slow);
    create table one as select 1 as id; analyze one`)
  const lines: string[] = []
  await using pool = new PoolingDataSource({ url: db.url, maxPoolSize: 2 })
  pool.setLogWriter({ write: (line: string) => lines.push(line) })
  await using first = await pool.getConnection()
  await using second = await pool.getConnection()
  for (const conn of [first, second]) {
    for (let i = 0; i < 12; i++) assert.equal(await ask(conn, 'select id from one where (@@ 1) or ? = 0', [0]), 1)
  }
  assert.deepEqual(await db.sql('select last_value::int from slow_runs where is_called'), [['2']])
  assert.equal(lines.filter((line) => /plan pid=\d+ .*generic plan.*from one/.test(line)).length, 1)
})

test('the guard takes two slow runs that belong together, and no single stall', () => {
  const verdicts = (runs: [ms: number, value: number, bytes?: number][], wasAlone = true) => {
    const guard = new PlanGuard()
    for (let i = 0; i < 5; i++) guard.isSlowAgain({ workMs: i === 0 ? 50 : 0.3, bytes: 0, wasAlone }, 0, [0])
    return runs.map(([ms, value, bytes = 0]) => guard.isSlowAgain({ workMs: ms, bytes, wasAlone }, 0.1, [value])).at(-1)
  }
  const quick = (value: number) => Array<[number, number]>(20).fill([0.3, value])
  assert.equal(
    verdicts([
      [20, 1],
      [20, 2],
    ]),
    true,
  )
  assert.equal(verdicts([[20, 1], ...quick(2), [20, 1]]), true)
  assert.equal(verdicts([[20, 1]]), false)
  assert.equal(verdicts([[20, 1], ...quick(2), [20, 1]], false), false)
  assert.equal(
    verdicts(
      [
        [8, 1],
        [8, 2],
      ],
      false,
    ),
    false,
  )
  assert.equal(
    verdicts(
      [
        [20, 1],
        [20, 2],
      ],
      false,
    ),
    true,
  )
  assert.equal(verdicts([[20, 1], ...quick(1), [20, 1]]), false)
  assert.equal(verdicts([[20, 1], ...quick(3), [20, 2]]), false)
  assert.equal(
    verdicts([
      [20, 1, 1e6],
      [20, 1, 1e6],
    ]),
    false,
  )
})

test('256 inserts of different sizes leave the server with a few MB', async () => {
  await db.sql('create table wide (a int, b int, c text, d text, e int)')
  await using conn = await db.connect()
  for (let rows = 1; rows <= 256; rows++) {
    const values = Array.from({ length: rows }, () => [1, 2, 'c', 'd', 5]).flat()
    await conn.query(`insert into wide values ${Array(rows).fill('(?, ?, ?, ?, ?)').join()}`, values)
  }
  const held = await ask(
    conn,
    `select sum(total_bytes)::float8 from pg_backend_memory_contexts where name like 'CachedPlan%'`,
  )
  assert.ok(held < 8e6, `${held} bytes`)
})

test('prepare: false, and a plain Statement that is not poolable, name nothing', async () => {
  await using conn = await db.connect()
  const statement = conn.createStatement()
  await conn.query('select ?::int as unnamed', [1], { prepare: false })
  for await (const row of conn.stream('select 2 as unnamed', [], { prepare: false }))
    assert.deepEqual(row, { unnamed: 2 })
  await statement.executeQuery('select 3 as unnamed')
  assert.equal(await named(conn, 'unnamed'), 0)
  statement.setPoolable(true)
  await statement.executeQuery('select 3 as unnamed')
  assert.equal(await named(conn, 'unnamed'), 1)
})

test('prepareThreshold says with which run a statement gets a name', async () => {
  for (const prepareThreshold of [-1, 0, 1, 2, 5]) {
    await using conn = await db.connect({ prepareThreshold })
    const counts = []
    for (let run = 1; run <= 6; run++) {
      assert.equal(await ask(conn, 'select ?::int as counted', [run]), run)
      counts.push(await named(conn, 'counted'))
    }
    assert.deepEqual(
      counts,
      [1, 2, 3, 4, 5, 6].map((run) => Number(prepareThreshold !== 0 && run >= prepareThreshold)),
    )
  }
})

test('a ban ends after a thousand runs, and is far longer if the plan is slow again soon', () => {
  const bans = new PlanBans()
  const lengthOfBan = () => {
    let runs = 0
    for (bans.add('sql'); bans.has('sql'); runs++) bans.ran('sql')
    return runs
  }
  assert.deepEqual([lengthOfBan(), lengthOfBan()], [1000, 16_000])
  for (let i = 0; i < 600; i++) bans.ran('sql')
  assert.equal(lengthOfBan(), 1000)
})
