import assert from 'node:assert/strict'
import { test } from 'node:test'
import { throwsWith, useDatabase } from '../../support/index.js'
import { open } from './open.js'

const db = useDatabase()
const THREE_ROWS = 'select i, i::int8, i::float8, i > 1 from generate_series(1, 3) i'
const GETTERS = ['getInt', 'getLong', 'getDouble', 'getBoolean'] as const

test('a row that next() reached has only its own columns', async () => {
  await using conn = await db.connect()
  const rs = await open(conn, THREE_ROWS)
  await rs.next()
  for (const column of [0, -1, 1.5, 5, 2 ** 32 + 1, NaN, Infinity]) {
    for (const getter of GETTERS) throwsWith(() => rs[getter](column), '22023', /There is no column/)
  }
})

test('that row cannot be read once the cursor has begun to leave it', async () => {
  await using conn = await db.connect()
  const rs = await open(conn, THREE_ROWS)
  await rs.next()
  const moving = rs.previous()
  throwsWith(() => rs.getInt(1), '24000', /still moving/)
  await moving
  throwsWith(() => rs.getInt(1), '24000', /before the first/)
  while (await rs.next()) assert.equal(rs.getInt(1), rs.getRow())
  throwsWith(() => rs.getInt(1), '24000', /after the last/)
})

test('that row cannot be read once its result, transaction or connection has ended', async () => {
  await using conn = await db.connect()
  await conn.setAutoCommit(false)
  for (const end of ['result', 'transaction', 'connection']) {
    const rs = await open(conn, THREE_ROWS)
    await rs.next()
    await (end === 'result' ? rs.close() : end === 'transaction' ? conn.commit() : conn.close())
    throwsWith(() => rs.getInt(1), end === 'connection' ? '08003' : '55000', /closed/)
  }
})

test('each getter of a binary type tells NULL from a value, row after row', async () => {
  await using conn = await db.connect()
  const statement = conn.prepareStatement(
    'select i, i::int8, i::float8, i < 0 from (values (null::int), (-1), (null), (0)) given (i)',
  )
  const rs = await statement.executeQuery()
  const seen = []
  while (await rs.next()) seen.push(GETTERS.flatMap((getter, i) => [rs[getter](i + 1), rs.wasNull()]))
  const missing = [0, true, 0n, true, 0, true, false, true]
  assert.deepEqual(seen, [
    missing,
    [-1, false, -1n, false, -1, false, true, false],
    missing,
    [0, false, 0n, false, 0, false, false, false],
  ])
})
