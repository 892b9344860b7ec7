import assert from 'node:assert/strict'
import { beforeEach, test } from 'node:test'
import { eventually, rejectsWith, startRelay, useDatabase } from '../../support/index.js'
import { ask, storedIds } from './ask.js'

const db = useDatabase()
const REPLACING = ['rollback and chain', 'abort work and chain', 'select 1; rollback; begin']

beforeEach(() =>
  db.sql('drop table if exists t; create table t (id int primary key); create schema if not exists other'),
)

for (const undo of ['rollback', 'rollback to s', 'rollback work to savepoint s', ...REPLACING]) {
  test(`the schema and a subscription outlast "${undo}"`, async () => {
    await using conn = await db.connect()
    const heard: unknown[] = []
    await conn.query('begin; savepoint s')
    await conn.setSchema('other')
    await conn.listen('news', (news) => void heard.push(news))
    await conn.query(undo)
    assert.equal(await conn.getSchema(), 'other')
    await conn.query('rollback')
    await db.sql('notify news')
    await eventually(() => heard.length === 1)
    assert.equal(await conn.getSchema(), 'other')
  })
}

test('the schema outlasts a commit that fails and a script that fails, and is not set again after a commit', async () => {
  await using conn = await db.connect()
  await conn.query(
    'begin; create temp table d (id int unique deferrable initially deferred); insert into d values (1), (1)',
  )
  await conn.setSchema('other')
  await rejectsWith(conn.query('commit'), '23505')
  assert.equal(await conn.getSchema(), 'other')

  await conn.setAutoCommit(false)
  await conn.query('select 1')
  await conn.setSchema('public')
  await rejectsWith(conn.query('rollback; begin; select 1 / 0'), '22012')
  await conn.query('rollback')
  assert.equal(await conn.getSchema(), 'public')

  await conn.query('select 1')
  await conn.setSchema('public')
  await conn.query('set search_path = other; commit')
  await conn.query('select 1')
  await conn.rollback()
  assert.equal(await conn.getSchema(), 'other')
})

for (const end of [...REPLACING, 'commit and chain']) {
  test(`what ended with "${end}" is refused without harm to the new transaction`, async () => {
    await using conn = await db.connect()
    await conn.setAutoCommit(false)
    const savepoint = await conn.setSavepoint()
    const statement = conn.createStatement()
    statement.setFetchSize(1)
    const rs = await statement.executeQuery('select generate_series(1, 5)')
    await conn.query(end)
    await conn.query('insert into t values (1)')
    await rejectsWith(rs.toArray(), '55000')
    await rejectsWith(conn.rollback(savepoint), '3B000')
    await conn.commit()
    assert.deepEqual(await storedIds(db), [1])
  })
}

test('a return to a savepoint ends no transaction', async () => {
  await using conn = await db.connect()
  await conn.setAutoCommit(false)
  const rs = await conn.createStatement().executeQuery('select 1 as n')
  await conn.query('savepoint s; rollback to s; rollback transaction to s')
  assert.deepEqual(await rs.toArray(), [{ n: 1 }])
})

test('SQL can neither end the transaction of transaction() nor shed its modes', async () => {
  await using conn = await db.connect()
  await conn.transaction(async (tx) => {
    await tx.query('insert into t values (1)')
    for (const text of ['commit', 'end', 'rollback', `prepare transaction 'x'`, ...REPLACING]) {
      await rejectsWith(tx.query(text), '2D000')
      await rejectsWith(tx.createStatement().execute(text), '2D000')
      await rejectsWith(tx.stream(text).next(), '2D000')
    }
    await tx.query('savepoint s; insert into t values (2); rollback to s')
    assert.equal(await tx.transaction((inner) => inner.isReadOnly(), { readOnly: true }), true)
  })
  await rejectsWith(
    conn.transaction((tx) => tx.query('begin').then(() => tx.query('insert into t values (3)')), { readOnly: true }),
    '25006',
  )
  await rejectsWith(
    conn.transaction(() => 0, null as never),
    '22023',
  )
  assert.deepEqual(await storedIds(db), [1])
})

test('a script that has committed never says that nothing was', async () => {
  await using conn = await db.connect()
  await conn.query('abort; begin; insert into t values (1); commit')
  const late = await rejectsWith(conn.query('begin; insert into t values (2); commit; select 1 / 0'), '22012')
  const early = await rejectsWith(conn.query('begin; select 1 / 0; commit'), '22012')
  const refused = await rejectsWith(conn.query('commit; insert into t values (3)'), '25P02')
  assert.deepEqual([late.outcomeUnknown, early.outcomeUnknown, refused.outcomeUnknown], [true, false, true])
  assert.deepEqual([await storedIds(db), await ask(conn, 'select 1')], [[1, 2, 3], 1])
})

test('a link that drops during a script that leaves its transaction leaves the outcome unknown', async () => {
  await using relay = await startRelay(db)
  const conn = await relay.connect()
  await conn.query('begin')
  relay.cutAfter(0)
  assert.equal((await rejectsWith(conn.query('rollback; insert into t values (1)'), '08006')).outcomeUnknown, true)
})

test('a write is not called undone when the types of its rows cannot be loaded', async () => {
  await using conn = await db.connect()
  await db.sql(`create type mood as enum ('ok'); create role reads_no_types; grant all on t to reads_no_types`)
  await db.sql('revoke select on pg_type from public')
  await conn.query('set role reads_no_types')
  const error = await rejectsWith(conn.query(`insert into t values (1); select 'ok'::mood`), '42501')
  assert.deepEqual([error.outcomeUnknown, await storedIds(db)], [true, [1]])
  await db.sql('grant select on pg_type to public')
})

test('semicolons inside a rule, a routine or a block do not mislead as to where a transaction ends', async () => {
  await using conn = await db.connect()
  const script = `create temp view v as select 1 as id;
    create rule r as on insert to v do instead (insert into t values (new.id); insert into t values (-new.id));
    create function pg_temp.two() returns int language sql begin atomic select 1; select 2; end;
    do $$ begin insert into v values (pg_temp.two()); end $$;`
  await conn.transaction((tx) => tx.query(script))
  assert.deepEqual(await storedIds(db), [-2, 2])
})
