import assert from 'node:assert/strict'
import { getEventListeners } from 'node:events'
import { beforeEach, test } from 'node:test'
import type { Connection } from '../../../src/index.js'
import { rejectsWith, throwsWith, useDatabase } from '../../support/index.js'
import { ask, storedIds } from './ask.js'

const db = useDatabase()
/** About 2 TB, so a test of it ends only if rows are computed as they are fetched. */
const ENDLESS = `select generate_series(1, 2000000000) as n, repeat('x', 1000) as filler`

beforeEach(() => db.sql('drop table if exists t; create table t (id int)'))

async function* viaResultSet(conn: Connection, text: string, fetchSize: number) {
  await using statement = conn.prepareStatement(text)
  statement.setFetchSize(fetchSize)
  yield* await statement.executeQuery()
}

const viaStream = (conn: Connection, text: string, fetchSize: number) => conn.stream(text, [], { fetchSize })

async function assertFreed(conn: Connection) {
  assert.deepEqual(await db.sql('select state from pg_stat_activity where pid = $1', [conn.getBackendPID()]), [
    ['idle'],
  ])
  assert.equal(await ask(conn, `select count(*)::int from pg_cursors where name <> ''`), 0)
}

for (const rowsOf of [viaResultSet, viaStream]) {
  test(`${rowsOf.name} gives every row, whatever the fetch size and the mode`, async () => {
    await using conn = await db.connect()
    for (const autoCommit of [true, false]) {
      await conn.setAutoCommit(autoCommit)
      for (const [count, fetchSize] of [
        [0, 3],
        [1, 1],
        [6, 3],
        [7, 3],
        [2, 100],
        [5000, 0],
      ]) {
        const seen = []
        for await (const { n } of rowsOf(conn, `select generate_series(1, ${count}) n; -- end`, fetchSize)) seen.push(n)
        assert.deepEqual(
          seen,
          Array.from({ length: count }, (_, i) => i + 1),
        )
      }
    }
    await conn.commit()
    await assertFreed(conn)
  })

  test(`${rowsOf.name} computes only what is read, and leaving the loop frees everything`, async () => {
    await using conn = await db.connect()
    for await (const { n } of rowsOf(conn, ENDLESS, 100)) if (n === 1050) break
    await assertFreed(conn)
    const slowAfterOnePage = 'select n, pg_sleep(case when n > 2 then 100 else 0 end) from generate_series(1, 9) n'
    for await (const { n } of rowsOf(conn, slowAfterOnePage, 2)) if (n === 1) break
    await assertFreed(conn)
  })

  for (const maxStatements of [256, 0]) {
    test(`${rowsOf.name} lets inserts inside its loop commit, with maxStatements=${maxStatements}`, async () => {
      await using conn = await db.connect({ maxStatements })
      for await (const { n } of rowsOf(conn, 'select generate_series(1, 7) n', 2)) {
        await (n === 3
          ? conn.transaction((tx) => tx.query('insert into t values (3)'))
          : conn.query('insert into t values (?)', [n]))
        assert.equal((await storedIds(db)).length, n)
      }
      const failsLater = async () => {
        for await (const { n } of rowsOf(conn, 'select n, 1 / (50 - n) from generate_series(8, 99) n', 2)) {
          await conn.query('insert into t values (?)', [n])
        }
      }
      await rejectsWith(failsLater(), '22012')
      assert.deepEqual((await storedIds(db)).slice(0, 9), [1, 2, 3, 4, 5, 6, 7, 8, 9])
      await assertFreed(conn)
    })
  }

  test(`${rowsOf.name} commits a query that writes before it hands out a row`, async () => {
    await using conn = await db.connect()
    await conn.query(
      'create function pg_temp.put(n int) returns int language sql as $$ insert into t values (n) returning id $$',
    )
    for await (const row of rowsOf(conn, 'select pg_temp.put(n) from generate_series(1, 5) n', 2)) {
      assert.deepEqual([row, await storedIds(db)], [{ put: 1 }, [1, 2, 3, 4, 5]])
      break
    }
    await assertFreed(conn)
  })
}

test('a stream obeys its signal, also while nobody reads', async () => {
  await using conn = await db.connect()
  const controller = new AbortController()
  const rows = conn.stream(ENDLESS, [], controller)
  await rows.next()
  controller.abort()
  assert.equal(await ask(conn, 'select 1'), 1)
  await rejectsWith(rows.next(), '57014')
  assert.equal((await rows.next()).done, true)
  assert.deepEqual(getEventListeners(controller.signal, 'abort'), [])
  await assertFreed(conn)
})

test('a stream answers calls that were not awaited in order, and never ends early in silence', async () => {
  const conn = await db.connect()
  const rows = conn.stream('select generate_series(1, 3) n', [], { fetchSize: 2 })
  const steps = await Promise.all(Array.from({ length: 5 }, () => rows.next()))
  assert.deepEqual(
    steps.map(({ value }) => value?.n),
    [1, 2, 3, undefined, undefined],
  )

  const endless = conn.stream(ENDLESS)
  await endless.next()
  await conn.close()
  await rejectsWith(endless.next(), '08003')
  await rejectsWith(conn.stream(ENDLESS).next(), '08003')
})

test('maxRows, isLast and a forgotten await work across pages', async () => {
  await using conn = await db.connect()
  const statement = conn.createStatement()
  statement.setFetchSize(2)
  statement.setMaxRows(4)
  const rs = await statement.executeQuery(ENDLESS)
  const seen = []
  while (await rs.next()) seen.push([await rs.isLast(), rs.getInt(1)])
  assert.deepEqual(seen, [
    [false, 1],
    [false, 2],
    [false, 3],
    [true, 4],
  ])

  const again = await statement.executeQuery(ENDLESS)
  const moves = [again.next(), again.next(), again.next()]
  assert.match(throwsWith(() => again.getInt(1), '24000').hint!, /await rs\.next/)
  assert.deepEqual([await Promise.all(moves), again.getInt(1), rs.isClosed()], [[true, true, true], 3, true])
})
