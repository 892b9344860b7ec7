// What the fuzzer and the drills have found, each cut down to an ordinary test.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { useDatabase } from '../support/index.js'

const db = useDatabase()

test('a fetching result stays open when the call behind it ends its hidden transaction', async () => {
  await using conn = await db.connect()
  const statement = conn.createStatement()
  statement.setFetchSize(1)
  const [rows] = await Promise.all([statement.executeQuery('select generate_series(1, 3) n'), conn.query('select 1')])
  assert.deepEqual(await rows.toArray(), [{ n: 1 }, { n: 2 }, { n: 3 }])
})
