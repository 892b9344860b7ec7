import assert from 'node:assert/strict'
import { beforeEach, test } from 'node:test'
import { Connection, type SQLException } from '../../../src/index.js'
import { rejectsWith, startRelay, useDatabase } from '../../support/index.js'
import { ask, storedIds, untilAsleep } from './ask.js'

const db = useDatabase()
const insert = (conn: Connection, id: number) => conn.query('insert into t values (?)', [id])

beforeEach(() =>
  db.sql('drop table if exists t; create table t (id int primary key); create schema if not exists "Other"'),
)

for (const end of ['commit', 'setAutoCommit', 'SQL'] as const) {
  test(`a commit by ${end} after a caught error rejects, with that error as its cause`, async () => {
    await using conn = await db.connect()
    await conn.setAutoCommit(false)
    await insert(conn, 1)
    const first = await rejectsWith(insert(conn, 1), '23505')
    await rejectsWith(insert(conn, 2), '25P02')
    const ending = end === 'commit' ? conn.commit() : end === 'SQL' ? conn.query('commit') : conn.setAutoCommit(true)
    assert.equal((await rejectsWith(ending, '25P02')).cause, first)
    assert.deepEqual(await storedIds(db), [])
    assert.equal(await ask(conn, 'select 1'), 1)
  })
}

test('modes take effect in call order, awaited or not, and close never commits', async () => {
  const conn = await db.connect()
  await Promise.all([
    insert(conn, 1),
    conn.setAutoCommit(false),
    insert(conn, 2),
    conn.rollback(),
    insert(conn, 3),
    conn.commit(),
    insert(conn, 4),
    conn.close(),
  ])
  assert.deepEqual(await storedIds(db), [1, 3])
  await rejectsWith(insert(conn, 5), '08003')
})

test('a link that drops during a commit leaves its outcome unknown, and one that drops before does not', async () => {
  await using relay = await startRelay(db)
  const lost = async (work: (conn: Connection) => Promise<unknown>, autoCommit: boolean, state: string) => {
    const conn = await relay.connect()
    await conn.setAutoCommit(autoCommit)
    await insert(conn, Math.floor(conn.getBackendPID()))
    relay.cutAfter(0)
    return (await rejectsWith(work(conn), state)).outcomeUnknown
  }
  assert.equal(await lost((conn) => conn.commit(), false, '08007'), true)
  assert.equal(await lost((conn) => insert(conn, -1), true, '08006'), true)
  assert.equal(await lost((conn) => insert(conn, -2), false, '08006'), false)
})

test('a deferred constraint that fails in auto-commit hands out no rows', async () => {
  await using conn = await db.connect({ defaultRowFetchSize: 1 })
  await conn.query('create temp table d (id int unique deferrable initially deferred)')
  const text = 'insert into d values (1), (2), (1) returning id'
  await rejectsWith(conn.query(text), '23505')
  await rejectsWith(conn.prepareStatement(text).executeQuery(), '23505')
  await rejectsWith(conn.stream(text).next(), '23505')
})

test('transaction commits, rolls back, and lends a handle of its own', async () => {
  await using conn = await db.connect()
  let kept!: Connection
  const answer = await conn.transaction(async (tx) => {
    kept = tx
    await insert(tx, 1)
    await rejectsWith(insert(conn, 9), '25001')
    await rejectsWith(
      conn.transaction(() => 0),
      '25001',
    )
    await rejectsWith(tx.commit(), '2D000')
    await rejectsWith(tx.setAutoCommit(true), '2D000')
    assert.deepEqual([tx.getAutoCommit(), await storedIds(db)], [false, []])
    return 'done'
  })
  assert.equal(answer, 'done')
  await rejectsWith(insert(kept, 9), '08003')

  const failure = new Error('mine')
  await assert.rejects(
    conn.transaction((tx) => insert(tx, 2).then(() => Promise.reject(failure))),
    failure,
  )
  await rejectsWith(
    conn.transaction((tx) => insert(tx, 3).then(() => insert(tx, 1).catch(() => 0))),
    '25P02',
  )
  await rejectsWith(
    conn.transaction((tx) => insert(tx, 4).then(() => tx.close())),
    '08003',
  )
  await conn.transaction((tx) => void insert(tx, 5))
  assert.deepEqual([conn.getAutoCommit(), await storedIds(db)], [true, [1, 5]])
})

test('transactions nest by savepoint, also inside one that the caller began', async () => {
  await using conn = await db.connect()
  await conn.transaction(async (tx) => {
    await tx.transaction((inner) => insert(inner, 1))
    await rejectsWith(
      tx.transaction((inner) => insert(inner, 2).then(() => insert(inner, 1))),
      '23505',
    )
    await rejectsWith(
      tx.transaction((inner) => insert(inner, 1).catch(() => 0)),
      '25P02',
    )
    await rejectsWith(
      tx.transaction((inner) => insert(inner, 8), { readOnly: true }),
      '25006',
    )
    await tx.transaction((inner) => ask(inner, 'select 1'), { readOnly: true })
    await rejectsWith(
      tx.transaction(() => 0, { isolation: 'serializable' }),
      '25001',
    )
    await insert(tx, 3)
  })
  await conn.setAutoCommit(false)
  await Promise.all([insert(conn, 4), conn.transaction((tx) => insert(tx, 5))])
  await conn.rollback()
  assert.deepEqual(await storedIds(db), [1, 3])
})

test('transaction takes an isolation level and reruns after a conflict', async () => {
  await using conn = await db.connect()
  await insert(conn, 1)
  let runs = 0
  const clash = async (tx: Connection) => {
    assert.equal(await tx.getTransactionIsolation(), Connection.TRANSACTION_REPEATABLE_READ)
    await tx.query('select * from t')
    if (++runs < 4) await db.sql('update t set id = id + 1')
    await tx.transaction((inner) => inner.query('update t set id = id * 10'))
  }
  await rejectsWith(conn.transaction(clash, { isolation: 'repeatable read' }), '40001')
  await conn.transaction(clash, { isolation: Connection.TRANSACTION_REPEATABLE_READ, retries: 2 })
  assert.deepEqual([runs, await storedIds(db)], [4, [40]])
  assert.equal(await conn.getTransactionIsolation(), Connection.TRANSACTION_READ_COMMITTED)
  await rejectsWith(conn.transaction(clash, { isolation: 'serializable; drop table t' as never }), '22023')
})

test('read-only holds in auto-commit and in transactions, by setter or by property', async () => {
  await using conn = await db.connect({ readOnly: true })
  assert.equal(conn.isReadOnly(), true)
  await rejectsWith(insert(conn, 1), '25006')
  await conn.transaction((tx) => insert(tx, 2), { readOnly: false })
  await conn.setReadOnly(false)
  await insert(conn, 3)
  await Promise.all([
    conn.setReadOnly(true),
    rejectsWith(
      conn.transaction((tx) => insert(tx, 4)),
      '25006',
    ),
  ])
  assert.deepEqual(await storedIds(db), [2, 3])
})

test('the schema and the client info outlast every kind of rollback', async () => {
  await using conn = await db.connect()
  await conn.setAutoCommit(false)
  await conn.setSchema('Other')
  await conn.rollback()
  assert.equal(await conn.getSchema(), 'Other')

  const savepoint = await conn.setSavepoint()
  await conn.setSchema('public')
  await conn.setClientInfo('ApplicationName', "it's")
  await conn.rollback(savepoint)
  assert.equal(await conn.getSchema(), 'public')
  await rejectsWith(conn.query('select 1 / 0'), '22012')
  await rejectsWith(conn.commit(), '25P02')
  assert.deepEqual([await conn.getSchema(), await conn.getClientInfo()], ['public', { ApplicationName: "it's" }])
  await conn.setSchema('nowhere')
  assert.equal(await conn.getSchema(), null)
  await conn.setSchema(null)
  assert.equal(await conn.getSchema(), 'public')
})

test('a savepoint that is gone is refused without harm to the transaction', async () => {
  await using conn = await db.connect()
  await conn.setAutoCommit(false)
  const old = await conn.setSavepoint('a"; rollback')
  await conn.commit()
  const first = await conn.setSavepoint()
  const second = await conn.setSavepoint('s')
  await conn.rollback(first)
  await insert(conn, 1)
  for (const gone of [old, second]) await rejectsWith(conn.rollback(gone), '3B000')
  await conn.commit()
  assert.deepEqual(await storedIds(db), [1])
})

test('a backend that is terminated gives its cause, and every pending call rejects once', async () => {
  const conn = await db.connect()
  const calls = Promise.allSettled([conn.query('select pg_sleep(100)'), insert(conn, 1), insert(conn, 2)])
  await untilAsleep(db, conn)
  await db.sql('select pg_terminate_backend($1)', [conn.getBackendPID()])
  const states = (await calls).map((call) => ((call as PromiseRejectedResult).reason as SQLException).sqlState)
  assert.deepEqual(states, ['57P01', '08006', '08006'])
  assert.deepEqual([conn.isClosed(), await conn.isValid(1)], [true, false])
  assert.equal(((await rejectsWith(insert(conn, 3), '08003')).cause as SQLException).sqlState, '57P01')
  await conn.close()
})
