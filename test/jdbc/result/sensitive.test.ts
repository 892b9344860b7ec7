import assert from 'node:assert/strict'
import { beforeEach, test } from 'node:test'
import { rejectsWith, startRelay, throwsWith, useDatabase } from '../../support/index.js'
import { open, SENSITIVE } from './open.js'

const db = useDatabase()
const QUERY = 'select id, v, id * 2 as twice from t where v < 100 order by v'

beforeEach(() =>
  db.sql(`drop table if exists t; create table t (id int primary key, v int);
    insert into t select g, g from generate_series(1, 6) g`),
)

for (const fetchSize of [0, 2]) {
  for (const autoCommit of [true, false]) {
    test(`membership and order are fixed, and changes show: fetch size ${fetchSize}, auto-commit ${autoCommit}`, async () => {
      await using conn = await db.connect()
      await conn.setAutoCommit(autoCommit)
      const rs = await open(conn, QUERY, { type: SENSITIVE, fetchSize })
      await rs.next()
      await db.sql(`update t set v = 500 where id in (1, 3); delete from t where id = 4;
        update t set id = 50 where id = 5; insert into t values (7, 0)`)
      assert.deepEqual([rs.getInt('v'), rs.rowUpdated()], [1, false])
      const seen = []
      while (await rs.next()) seen.push(rs.rowDeleted() ? 'hole' : [rs.getInt('v'), rs.getInt(3), rs.rowUpdated()])
      assert.deepEqual(seen, [[2, 4, false], [500, 6, true], 'hole', 'hole', [6, 12, false]])
      await rs.beforeFirst()
      assert.deepEqual(
        (await rs.toArray()).map(({ v }) => v),
        [500, 2, 500, 6],
      )
    })
  }
}

test('a window costs one query, and refreshRow() reads the current row again', async () => {
  await using relay = await startRelay(db)
  const rs = await open(await relay.connect(), QUERY, { type: SENSITIVE, fetchSize: 10 })
  await rs.next()
  await db.sql('update t set v = 20 where id = 2; delete from t where id = 3')
  assert.equal(await relay.roundTripsOf(() => rs.next()), 0)
  assert.equal(rs.getInt('v'), 2)
  await rs.refreshRow()
  assert.deepEqual([rs.getInt('v'), rs.rowUpdated()], [20, true])
  await rs.next()
  await rs.refreshRow()
  assert.ok(rs.rowDeleted())
  throwsWith(() => rs.getInt('v'), '24000', /deleted/)
  await rejectsWith(rs.deleteRow(), '24000', /read-only/)
  await rs.beforeFirst()
  assert.equal(await relay.roundTripsOf(() => rs.toArray()), 1)
})

test('a row that the cursor changed or inserted stays sensitive', async () => {
  await using conn = await db.connect()
  const rs = await open(conn, QUERY, { type: SENSITIVE, updatable: true })
  await rs.next()
  rs.updateInt('id', 10)
  await rs.updateRow()
  await rs.moveToInsertRow()
  rs.updateInt('id', 11)
  await rs.insertRow()
  await db.sql('update t set v = -id')
  await rs.first()
  assert.equal(rs.getInt('v'), -10)
  await rs.last()
  assert.deepEqual([rs.getInt('v'), rs.getObject('twice'), rs.rowInserted()], [-11, null, true])
})

test('a column that changes its type under the cursor is still read rightly', async () => {
  await using conn = await db.connect()
  const rs = await open(conn, QUERY, { type: SENSITIVE })
  await rs.next()
  await db.sql('alter table t alter v type numeric using v + 0.5')
  assert.deepEqual((await rs.toArray())[0], { id: 2, v: '2.5', twice: 4 })
})
