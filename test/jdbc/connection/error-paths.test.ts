import assert from 'node:assert/strict'
import { test } from 'node:test'
import { type Connection, ResultSet, type SQLException } from '../../../src/index.js'
import { rejectsWith, useDatabase } from '../../support/index.js'

const db = useDatabase()
const MISSPELT = 'select {fn abs(-1)}, nope'
const FAILS_LATE = 'select 1 / (50 - n) from generate_series(1, 100) n'

const callers: Record<string, (conn: Connection, text: string) => Promise<void>> = {
  async byStream(conn, text) {
    for await (const row of conn.stream(text, [], { fetchSize: 10 })) assert.ok(row)
  },
  async byNext(conn, text) {
    const rs = await conn.createStatement().executeQuery(text)
    while (await rs.next());
  },
  async byIterator(conn, text) {
    for await (const row of await conn.prepareStatement(text).executeQuery()) assert.ok(row)
  },
  async byScrolling(conn, text) {
    const ps = conn.prepareStatement(text, ResultSet.TYPE_SCROLL_INSENSITIVE, ResultSet.CONCUR_READ_ONLY)
    await (await ps.executeQuery()).toArray()
  },
}

for (const [name, caller] of Object.entries(callers)) {
  test(`${name} takes a leading semicolon, and its errors have the caller’s position and stack`, async () => {
    await using conn = await db.connect({ defaultRowFetchSize: 10 })
    await caller(conn, '; select 1; -- the end')
    const early = await rejectsWith(caller(conn, MISSPELT), '42703')
    const late = await rejectsWith(caller(conn, FAILS_LATE), '22012')
    assert.equal(early.position, MISSPELT.indexOf('nope') + 1)
    for (const { stack } of [early, late]) assert.match(stack!, new RegExp(name))
  })
}

test('a failed batch and its cause have the position in the caller’s SQL', async () => {
  await using conn = await db.connect()
  await conn.query('create temp table t (a int, b int)')
  const text = 'insert into t values ({fn abs(?)}, nope)'
  const ps = conn.prepareStatement(text)
  ps.setInt(1, 1)
  ps.addBatch()
  const { position, cause } = await rejectsWith(ps.executeBatch(), '42703')
  assert.deepEqual([position, (cause as SQLException).position], Array(2).fill(text.indexOf('nope') + 1))
})

test('a method that may touch the network rejects with a SQLException, whatever it is given', async () => {
  const conn = await db.connect()
  const executing = 'execute executeQuery executeUpdate executeLargeUpdate executeBatch cancel getMoreResults'
  const targets: [any, string][] = [
    [await conn.createStatement().executeQuery('select 1'), 'next previous absolute isLast toArray updateRow'],
    [conn.createStatement(), executing],
    [conn.prepareStatement('select ?'), `${executing} getMetaData getParameterMetaData`],
    [conn, 'query transaction commit rollback setSavepoint releaseSavepoint setAutoCommit setReadOnly'],
    [conn, 'setSchema getSchema setClientInfo getClientInfo setTransactionIsolation isValid listen'],
  ]
  for (const state of ['open', 'closed']) {
    for (const [target, methods] of targets) {
      for (const method of methods.split(' ')) {
        for (const args of [[], [null], [Symbol()], [{}, {}, {}], ['x', null, null], [() => 0, 1]]) {
          await target[method](...args).catch((error: SQLException) => {
            assert.ok(error.sqlState, `${method} when ${state}: ${error.message}`)
          })
        }
      }
    }
    await conn.close()
  }
})
