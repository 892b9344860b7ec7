import assert from 'node:assert/strict'
import { finished } from 'node:stream/promises'
import { test } from 'node:test'
import { eventually, rejectsWith, useDatabase } from '../../support/index.js'

const db = useDatabase()

test('a copyIn whose writer waits for another call on its connection is given up', async (t) => {
  await using conn = await db.connect({ keepAliveTime: 0 })
  await conn.query('create table t (id int)')
  t.mock.timers.enable({ apis: ['setInterval'] })

  const into = conn.copyIn('copy t from stdin')
  await new Promise((resolve) => into.write('1\n', resolve))
  t.mock.timers.tick(600_000)
  await new Promise((resolve) => into.write('3\n', resolve))
  assert.equal(into.destroyed, false)

  const outcomes = Promise.all([rejectsWith(finished(into), '55006'), conn.query('insert into t values (2)')])
  await eventually(() => {
    t.mock.timers.tick(30_000)
    return into.destroyed
  })
  await outcomes
  assert.deepEqual((await conn.query('select * from t')).rows, [{ id: 2 }])
})
