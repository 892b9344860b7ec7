import assert from 'node:assert/strict'
import { test } from 'node:test'
import { ResultSet } from '../../../src/index.js'
import { rejectsWith, useDatabase } from '../../support/index.js'
import { FORWARD, INSENSITIVE, open, rowsOf, SENSITIVE } from './open.js'

const db = useDatabase()

async function connect() {
  const conn = await db.connect()
  await conn.query('create temp table t (id int primary key, v int); insert into t select generate_series(1, 5), 0')
  await conn.setAutoCommit(false)
  const current = async (name = 'c') =>
    (await rowsOf(conn, `update t set v = v + 1 where current of ${name} returning id`)).flat()
  return { conn, current }
}

test('WHERE CURRENT OF hits the current row, whatever the fetch size', async () => {
  const { conn, current } = await connect()
  const rs = await open(conn, 'select id from t order by id for update', {
    type: FORWARD,
    fetchSize: 3,
    name: 'My "c"',
  })
  assert.equal(rs.getCursorName(), 'My "c"')
  await rs.next()
  await rejectsWith(rs.isLast(), '0A000')
  do assert.deepEqual(await current('"My ""c"""'), [rs.getInt(1)])
  while (await rs.next())
  assert.deepEqual(await rowsOf(conn, 'select sum(v)::int from t'), [[5]])
})

for (const type of [INSENSITIVE, SENSITIVE]) {
  test(`a scrollable named cursor follows every move: type ${type}`, async () => {
    const { conn, current } = await connect()
    const rs = await open(conn, 'select id from t', { type, fetchSize: 3, name: 'c', updatable: true })
    for (const move of [() => rs.absolute(3), () => rs.isLast(), () => rs.last(), () => rs.previous()]) {
      await move()
      assert.deepEqual(await current(), [rs.getInt(1)])
    }
    await rs.moveToInsertRow()
    rs.updateInt('id', 6)
    await rs.insertRow()
    for (const leave of [() => rs.beforeFirst(), () => rs.afterLast(), () => rs.last()]) {
      await rs.first()
      await leave()
      const savepoint = await conn.setSavepoint()
      await rejectsWith(current(), '24000')
      await conn.rollback(savepoint)
    }
  })
}

test('a named cursor is on no row before the first move, nor past the row limit', async () => {
  for (const type of [FORWARD, INSENSITIVE]) {
    const { conn, current } = await connect()
    await open(conn, 'select id from t', { type, name: 'c' })
    await rejectsWith(current(), '24000')
    await conn.rollback()
    const rs = await open(conn, 'select id from t', { type, name: 'c', maxRows: 2 })
    assert.equal((await rs.toArray()).length, 2)
    await assert.rejects(current(), /not positioned on a row|does not exist/)
  }
})

test('a statement can use its cursor name again', async () => {
  const { conn, current } = await connect()
  const ps = conn.prepareStatement('select id from t where id = ? for update')
  ps.setCursorName('c')
  for (const id of [2, 4]) {
    ps.setInt(1, id)
    await (await ps.executeQuery()).next()
    assert.deepEqual(await current(), [id])
  }
})

test('what a named cursor cannot be is a warning', async () => {
  const { conn } = await connect()
  const rs = await open(conn, 'select id from t for update', { name: 'c', hold: true })
  assert.deepEqual([rs.getType(), rs.getHoldability()], [FORWARD, ResultSet.CLOSE_CURSORS_AT_COMMIT])
  assert.match(rs.getWarnings()!.message, /closes at commit/)
  assert.match(rs.getWarnings()!.getNextWarning()!.message, /forward-only/)

  await conn.setAutoCommit(true)
  const unnamed = await open(conn, 'select id from t', { name: 'c', fetchSize: 2 })
  assert.equal(unnamed.getCursorName(), null)
  assert.match(unnamed.getWarnings()!.message, /setAutoCommit\(false\)/)
})

test('a cursor that fetches ahead gives out no name', async () => {
  const { conn } = await connect()
  assert.equal((await open(conn, 'select id from t', { type: FORWARD, fetchSize: 2 })).getCursorName(), null)
})
