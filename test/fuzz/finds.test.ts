// What the fuzzer and the drills have found, each cut down to an ordinary test.
import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { text } from 'node:stream/consumers'
import { finished } from 'node:stream/promises'
import { test } from 'node:test'
import { promisify } from 'node:util'
import { backend, rejectsWith, startScriptedServer, useDatabase } from '../support/index.js'

const db = useDatabase()

test('a fetching result stays open when the call behind it ends its hidden transaction', async () => {
  await using conn = await db.connect()
  const statement = conn.createStatement()
  statement.setFetchSize(1)
  const [rows] = await Promise.all([statement.executeQuery('select generate_series(1, 3) n'), conn.query('select 1')])
  assert.deepEqual(await rows.toArray(), [{ n: 1 }, { n: 2 }, { n: 3 }])
})

test('a stream whose fetch is stopped by close says that the connection is closed', async () => {
  const conn = await db.connect()
  const fetching = rejectsWith(conn.stream('select pg_sleep(600)').next(), '08003')
  await conn.close()
  await fetching
})

test('composites are refused past the same depth when written as when read', async () => {
  await using conn = await db.connect()
  let value: unknown = 1
  for (let level = 1; level <= 40; level++) {
    await conn.query(`create type level${level} as (x ${level === 1 ? 'int' : `level${level - 1}`})`)
    value = { x: value }
    if (level < 16) continue
    const echo = conn.query(`select ?::level${level} as x`, [value])
    if (level === 16) assert.deepEqual((await echo).rows, [{ x: value }])
    else await rejectsWith(echo, '54000', /Cannot bind.*16 deep/)
  }
})

test('warnings are limited by their size as well as their number', async () => {
  await using conn = await db.connect()
  await conn.query(`do $$ begin for i in 1..20 loop raise notice '%', repeat('x', 1500000); end loop; end $$`)
  const kept = []
  for (let warning = conn.getWarnings(); warning; warning = warning.getNextWarning())
    kept.push(warning.message.slice(0, 7))
  assert.deepEqual(kept, ['xxxxxxx', 'xxxxxxx', 'xxxxxxx', 'Further'])
})

test('rows that would exhaust the heap are refused, and the process lives', async () => {
  const program = `
    const { DriverManager } = await import(${JSON.stringify(new URL('../../src/index.ts', import.meta.url))})
    const conn = await DriverManager.getConnection(process.argv[1])
    const rows = 'select repeat(n::text, 200) from (select generate_series(10000, 110000) n) s'
    for (const sql of [rows, 'select 1;' + rows]) console.log(await conn.query(sql).catch((error) => error.sqlState))
    console.log(await conn.isValid(0))
    await conn.close()`
  const flags = ['--import=tsx', '--max-old-space-size=64', '--input-type=module']
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, '-e', program, db.url])
  assert.equal(stdout, '54000\n54000\ntrue\n')
})

test('a COPY or script that the server ends with no answer is a violation, not a hang or an empty result', async () => {
  await using server = await startScriptedServer(async (peer) => {
    await peer.login()
    await peer.readUntil()
    peer.send(backend.readyForQuery())
  })
  await rejectsWith(finished((await server.connect()).copyIn('copy t from stdin').end('1\n')), '08P01')
  await rejectsWith(text((await server.connect()).copyOut('copy t to stdout')), '08P01')
  await rejectsWith((await server.connect()).query('select 1; select 2'), '08P01')
})
