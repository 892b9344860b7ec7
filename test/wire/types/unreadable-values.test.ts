import assert from 'node:assert/strict'
import { constants } from 'node:buffer'
import { test } from 'node:test'
import { rejectsWith, throwsWith, useDatabase } from '../../support/index.js'

const db = useDatabase()
const cause = new Error('no luck')
const codecs = {
  int2: {
    decode(text: string) {
      if (text === '50') throw cause
      return text
    },
  },
}

test('a field too long for a string is 54000, and the call behind it is answered', async () => {
  await using conn = await db.connect()
  const blocks = Math.floor(constants.MAX_STRING_LENGTH / 2 ** 20) + 1
  const sql = `select repeat(repeat('x', 1048576), n) as long from generate_series(${blocks}, ${blocks}) n`
  const [, behind] = await Promise.all([rejectsWith(conn.query(sql), '54000', /"long"/), conn.query('select 1 as n')])
  assert.deepEqual(behind.rows, [{ n: 1 }])
})

test('a decoder that throws fails its own call, among pipelined ones and in a transaction', async () => {
  await using conn = await db.connect({ codecs })
  const upTo = (last: number) => conn.query('select n::int2 from generate_series(1, ?) n', [last])
  const play = async () => {
    const [ahead, error, behind] = await Promise.all([upTo(49), rejectsWith(upTo(5000), '22000', /"n"/), upTo(2)])
    assert.deepEqual([ahead.rows.length, error.cause, behind.rows], [49, cause, [{ n: '1' }, { n: '2' }]])
  }
  await play()
  await conn.setAutoCommit(false)
  await play()
  await conn.commit()
})

test('a decoder that throws ends a stream and frees its cursor, and fails only one getter of a result set', async () => {
  await using conn = await db.connect({ codecs })
  const sql = 'select n::int2 from generate_series(45, 5000) n'
  const drain = async () => {
    for await (const { n } of conn.stream(sql, [], { fetchSize: 2 })) assert.ok(Number(n) < 50)
  }
  assert.equal((await rejectsWith(drain(), '22000')).cause, cause)
  assert.deepEqual((await conn.query(`select from pg_cursors where name <> ''`)).rows, [])

  const rs = await conn.createStatement().executeQuery('select 50::int2, 51::int2')
  await rs.next()
  throwsWith(() => rs.getObject(1), '22000')
  assert.deepEqual([rs.getInt(1), rs.getObject(2)], [50, '51'])
})

test('a write whose returned rows cannot be decoded says that it may have been committed', async () => {
  await using conn = await db.connect({ codecs })
  await conn.query('create table written (n int2)')
  for (const returned of ['n', 'written']) {
    const insert = `insert into written values (50) returning ${returned}`
    assert.equal((await rejectsWith(conn.query(insert), '22000')).outcomeUnknown, true)
    const inTransaction = conn.transaction((tx) => tx.query(insert))
    assert.equal((await rejectsWith(inTransaction, '22000')).outcomeUnknown, false)
  }
  assert.deepEqual(await db.sql('select count(*) from written'), [['2']])
})
