import assert from 'node:assert/strict'
import { before, test } from 'node:test'
import { type Connection, PoolingDataSource } from '../../../src/index.js'
import { rejectsWith, startRelay, useDatabase } from '../../support/index.js'
import { ask } from '../connection/ask.js'

const db = useDatabase()
const TENANTS = ['cache_a', 'cache_b']
const NAMED = 'select array_agg(name order by name) from pg_prepared_statements where statement like $$%from job%$$'

before(async () => {
  for (const tenant of TENANTS) {
    await db.sql(`create role ${tenant}; create schema ${tenant} authorization ${tenant}; set role ${tenant};
      create type ${tenant}.state as enum ('new', 'done');
      create table ${tenant}.job (state ${tenant}.state, owner text); insert into ${tenant}.job values ('new', '${tenant}');
      reset role`)
  }
  await db.sql(`create function public.enter(tenant text) returns text language sql
    as $$ select set_config('search_path', tenant, true) $$`)
})

const switches: Record<string, (tx: Connection, tenant: string) => Promise<unknown>> = {
  setSchema: (tx, tenant) => tx.setSchema(tenant),
  SET: (tx, tenant) => tx.query(`set search_path = ${tenant}`),
  'SET LOCAL': (tx, tenant) => tx.query(`set local search_path = ${tenant}`),
  set_config: (tx, tenant) => tx.query('select set_config(?, ?, true)', ['search_path', tenant]),
  'a function': (tx, tenant) => tx.query('select public.enter(?)', [tenant]),
  'a script': (tx, tenant) => tx.query(`select 1; set local schema '${tenant}'`),
  'SET ROLE': (tx, tenant) => tx.query(`set local role ${tenant}`),
}

for (const [how, enter] of Object.entries(switches)) {
  test(`a tenant that is chosen by ${how} finds its own statements, at no cost in round trips`, async () => {
    await using relay = await startRelay(db)
    await using conn = await relay.connect()
    const visit = (tenant: string) =>
      conn.transaction(async (tx) => {
        await enter(tx, tenant)
        const read = () => tx.query('select * from job where state = ?', ['new'])
        assert.deepEqual((await read()).rows, [{ state: 'new', owner: tenant }])
        await tx.query('update job set state = ?', ['new'])
      })
    for (const tenant of [...TENANTS, ...TENANTS]) await visit(tenant)
    const named = await ask(conn, NAMED)
    for (const tenant of [...TENANTS, ...TENANTS]) await visit(tenant)
    assert.deepEqual(await ask(conn, NAMED), named)
    if (how === 'SET LOCAL' || how === 'SET ROLE') assert.equal(await relay.roundTripsOf(() => visit(TENANTS[0])), 4)
  })
}

test('a switch that is not awaited, or is taken back, is followed too', async () => {
  await using conn = await db.connect()
  const owner = (on: Connection) => ask(on, 'select owner from job where state = ?', ['new'])
  await conn.setSchema('cache_a')
  for (let i = 0; i < 3; i++) {
    await conn.transaction(async (tx) => {
      assert.equal(await owner(tx), 'cache_a')
      const savepoint = await tx.setSavepoint()
      assert.equal((await Promise.all([tx.query('select public.enter(?)', ['cache_b']), owner(tx)]))[1], 'cache_b')
      await tx.rollback(savepoint)
      assert.equal(await owner(tx), 'cache_a')
    })
  }
})

test('a literal that means the current time is read on each run', async () => {
  await using conn = await db.connect()
  await db.sql('create table log (id int, at timestamptz, stamps timestamptz[])')
  const statement = conn.createStatement()
  const seen = new Set()
  for (let id = 0; id < 3; id++) {
    await conn.query(`insert into log values (?, 'now', '{NOW}')`, [id])
    const [{ now }] = await (await statement.executeQuery(`select (timestamptz 'now')::text as now`)).toArray()
    seen.add(now)
    seen.add(await ask(conn, `select (timestamptz ' Now ')::text`))
  }
  assert.equal(seen.size, 6)
  assert.deepEqual(await db.sql('select count(distinct at)::int, count(distinct stamps)::int from log'), [['3', '3']])
})

const LITERALS = [
  [`timezone = 'Asia/Tokyo'`, `extract(epoch from timestamptz '2020-05-05 10:00')`],
  [`datestyle = 'ISO, DMY'`, `date '04/03/2024' - date '2024-01-01'`],
  [`intervalstyle = sql_standard`, `extract(epoch from interval '-1 2:00:00')`],
  [`array_nulls = off`, `('{NULL}'::text[])[1] is null`],
  [`transform_null_equals = on`, `1 = null`],
  [`extra_float_digits = -3`, `(1 / 3::float8)::text`],
]

for (const [setting, expression] of LITERALS) {
  test(`a literal is read under ${setting}, and not so for the next borrower`, async () => {
    await using fresh = await db.connect({ maxStatements: 0 })
    await using pool = new PoolingDataSource({ url: db.url, maxPoolSize: 1 })
    const text = `select ${expression}`
    const usual = await ask(fresh, text)
    await fresh.query(`set ${setting}`)
    const changed = await ask(fresh, text)
    assert.notDeepEqual(changed, usual)
    for (let i = 0; i < 2; i++) {
      await using conn = await pool.getConnection()
      assert.deepEqual(await ask(conn, text), usual)
      await conn.query(`set ${setting}`)
      assert.deepEqual(await ask(conn, text), changed)
    }
  })
}

test("each borrower's temporary table is its own, and hides a lasting one only while it exists", async () => {
  await db.sql(`create table scratch (v text); insert into scratch values ('lasting')`)
  await using pool = new PoolingDataSource({ url: db.url, maxPoolSize: 1 })
  for (const [type, value] of [
    ['float8', 1.5],
    ['numeric', '1234567890123456.5'],
    ['bool', true],
    ['text', 'yes'],
  ]) {
    await pool.transaction(async (tx) => {
      assert.equal(await ask(tx, 'select v from scratch'), 'lasting')
      await tx.query(`create temp table scratch (v ${type})`)
      await tx.query('insert into scratch values (?)', [value])
      assert.equal(await ask(tx, 'select v from scratch'), value)
    })
  }
})

test('a temporary sequence hides a lasting one that a literal names', async () => {
  await db.sql('create sequence counter start 100')
  await using conn = await db.connect()
  await conn.query('create temp table other ()')
  const next = () =>
    Promise.all([`nextval('counter')`, `nextval('Counter'::regclass)`].map((call) => ask(conn, `select ${call}::int`)))
  assert.deepEqual(await next(), [100, 101])
  await conn.query('create temp sequence counter')
  assert.deepEqual(await next(), [1, 2])
})

test('a table that another connection puts earlier on the path is found', async () => {
  await db.sql(`create table public.rate (v text); insert into public.rate values ('shared')`)
  await using conn = await db.connect()
  await conn.query('set search_path = cache_a, public')
  for (let i = 0; i < 2; i++) assert.equal(await ask(conn, 'select v from rate'), 'shared')
  await db.sql(`create table cache_a.rate as select 7 as v`)
  assert.equal(await ask(conn, 'select v from rate'), 7)
})

test('a NULL does not get the type of an earlier value', async () => {
  await using conn = await db.connect()
  await conn.query('select ?', [1])
  assert.equal((await conn.query('select ?', [null])).columns[0].typeName, 'text')

  await db.sql(`create function which(int) returns text language sql as $$ select 'int' $$;
    create function which(text) returns text language sql as $$ select 'text' $$`)
  await using fresh = await db.connect({ maxStatements: 0 })
  for (const value of [1, 1, null]) {
    assert.equal(await ask(conn, 'select which(?)', [value]), await ask(fresh, 'select which(?)', [value]))
  }
  assert.equal(await ask(conn, 'select which(?)', [null]), 'text')
})

test('a composite is read with the names that its attributes have now', async () => {
  await db.sql('create type public.pair as (a int, b int)')
  await using conn = await db.connect()
  for (let i = 0; i < 2; i++) assert.deepEqual(await ask(conn, 'select (1, 2)::pair'), { a: 1, b: 2 })
  await db.sql('alter type public.pair rename attribute b to c')
  assert.deepEqual(await ask(conn, 'select (1, 2)::pair'), { a: 1, c: 2 })
})

test("a type's name follows a change of role, with or without the cache", async () => {
  for (const maxStatements of [256, 0]) {
    await using conn = await db.connect({ maxStatements })
    const name = async () =>
      (await conn.prepareStatement('select null::cache_a.state').getMetaData())?.getColumnTypeName(1)
    assert.equal(await name(), '"cache_a"."state"')
    await conn.query('do $$ begin set role cache_a; end $$')
    assert.equal(await name(), 'state')
  }
})

test('an enum literal means the label that has its name now', async () => {
  await db.sql(`create type phase as enum ('open', 'it''s'); create table task (id int, phase phase);
    insert into task values (1, 'open'), (2, 'it''s')`)
  await using conn = await db.connect()
  const conditions = [
    `= 'open'`,
    `= $q$open$q$`,
    `= any ('{open}')`,
    `<> 'it''s'`,
    `<> E'it\\'s'`,
    `= 'op' -- on\n'en'`,
  ]
  const ids = () => Promise.all(conditions.map((each) => ask(conn, `select id from task where phase ${each}`)))
  for (let i = 0; i < 3; i++) assert.deepEqual(await ids(), [1, 1, 1, 1, 1, 1])
  await db.sql(`alter type phase rename value 'open' to 'old'`)
  await rejectsWith(conn.query(`select id from task where phase = 'open'`), '22P02')
  await db.sql(`alter type phase rename value 'it''s' to 'open'; alter type phase rename value 'old' to 'it''s'`)
  assert.deepEqual(await ids(), [2, 2, 2, 2, 2, 2])
})

test('a literal that is no enum label leaves its statement named', async () => {
  await using conn = await db.connect()
  const sql = `select owner from cache_a.job where owner = 'cache_a'`
  for (let i = 0; i < 4; i++) await conn.query(sql)
  const runs = 'select (generic_plans + custom_plans)::int from pg_prepared_statements where statement = ?'
  assert.equal(await ask(conn, runs, [sql]), 3)
})

test("a new overload is found by a query that calls the function on a table's rows", async () => {
  await db.sql(`create table amount as select 1 as v;
    create function kind(numeric) returns text language sql as $$ select 'numeric' $$`)
  await using conn = await db.connect()
  for (let i = 0; i < 3; i++) assert.equal(await ask(conn, 'select kind(v) from amount'), 'numeric')
  await db.sql(`create function kind(int) returns text language sql as $$ select 'int' $$`)
  assert.equal(await ask(conn, 'select kind(v) from amount'), 'int')
})

test('an overload whose result has no binary format fails no more than one run', async () => {
  await db.sql(`create function odd(int8) returns int language sql as 'select 1'`)
  await using conn = await db.connect()
  const run = () => ask(conn, 'select odd(1)')
  for (let i = 0; i < 3; i++) await run()
  await db.sql(`create function odd(int4) returns aclitem language sql as $$ select '=r/postgres'::aclitem $$`)
  await run().catch(() => undefined)
  assert.equal(await run(), '=r/postgres')
})

test('a literal needs no right to read the labels of enums', async (t) => {
  await db.sql('revoke select on pg_enum from public')
  t.after(() => db.sql('grant select on pg_enum to public'))
  await using conn = await db.connect()
  await conn.query('set role cache_a')
  for (let i = 0; i < 3; i++) assert.equal(await ask(conn, `select owner from job where state = 'new'`), 'cache_a')
})

test("a statement that is pipelined behind a switch gets the new tenant's types, also with an enum literal", async () => {
  await using conn = await db.connect()
  for (const tenant of [TENANTS[0], ...TENANTS, ...TENANTS]) {
    await conn.transaction(async (tx) => {
      await tx.query('select 1')
      const [, { rows }] = await Promise.all([
        switches.set_config(tx, tenant),
        tx.query(`select * from job where state = 'new'`),
      ])
      assert.deepEqual(rows, [{ state: 'new', owner: tenant }])
    })
  }
})

test("what a connection's very first statement changes ends with its transaction", async () => {
  await db.sql('create table draft (v int)')
  const create = 'create temp table draft (v text) on commit drop'
  const firsts = [
    create,
    `drop table if exists other; ${create}`,
    `do $$ begin ${create}; end $$`,
    'set local role cache_a',
  ]
  const typeOfColumn = 'select pg_typeof(coalesce(max(v), ?))::text from draft'
  await db.sql('create table cache_a.draft (v text); grant select on cache_a.draft to cache_a')
  for (const first of firsts) {
    await using conn = await db.connect()
    const inTransaction = (change: string) =>
      conn.transaction((tx) => tx.query(change).then(() => ask(tx, typeOfColumn, ['1'])))
    assert.equal(await inTransaction(first), 'text')
    assert.equal(await inTransaction('select 1'), 'integer', first)
  }
})
