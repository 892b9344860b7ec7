import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { test } from 'node:test'
import { eventually, freePort, useDatabase } from '../support/index.js'

const db = useDatabase()

function start(variables = {}) {
  const child = spawn(process.execPath, ['--import=tsx', 'scripts/start.ts'], {
    env: { ...process.env, FORCE_COLOR: '0', ...variables },
  })
  const run = { child, output: '', exitCode: once(child, 'close').then(([code]) => code) }
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (run.output += data))
  return run
}

const serverFolderIn = (output: string) => /throwaway PostgreSQL in (\S+)\./.exec(output)![1]
const tourSchemas = () => db.sql(`select nspname from pg_namespace where nspname like 'pgdbc_tour%'`)

test('the tour runs on a throwaway server, whatever the PG variables say, and removes it', async () => {
  const run = start({ PGSSLMODE: 'require' })
  assert.equal(await run.exitCode, 0, run.output)
  for (const expected of [
    /Update counts: \[ 1, 1, 1 \]/,
    /kettle 39\.90 2025-03-01 09:30:00\.123456\+00/,
    /2n .* 'teapot' .* '24\.50'/,
    /5000050000/,
    /SQLIntegrityConstraintViolationException 23514/,
    /'kettle', qty: 12/,
    /SQLTimeoutException 57014/,
    /Still usable: true/,
  ]) {
    assert.match(run.output, expected)
  }
  assert.equal(existsSync(serverFolderIn(run.output)), false)
})

test('Ctrl-C removes the throwaway server', async () => {
  const run = start()
  await eventually(() => run.output.includes('throwaway'), { timeoutMs: 60_000 })
  run.child.kill('SIGINT')
  await run.exitCode
  await eventually(() => !existsSync(serverFolderIn(run.output)))
})

test('on DATABASE_URL, Ctrl-C in the middle of a statement drops the schema and nothing else', async () => {
  await db.sql(`
    create table item as select 'mine' as name;
    create function stall() returns event_trigger language plpgsql as 'begin perform pg_sleep(100); end';
    create event trigger stall on ddl_command_end when tag in ('CREATE TABLE') execute function stall()`)
  const run = start({ DATABASE_URL: db.url })
  const stalled = `select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'`
  await eventually(async () => (await db.sql(stalled)).length === 1, { timeoutMs: 60_000 })
  assert.equal((await tourSchemas()).length, 1)
  run.child.kill('SIGINT')
  assert.equal(await run.exitCode, 130, run.output)
  assert.doesNotMatch(run.output, /throwaway/)
  assert.deepEqual(await tourSchemas(), [])
  assert.deepEqual(await db.sql('table item'), [['mine']])
})

test('a DATABASE_URL that leads nowhere gives a message, without a stack or the password', async () => {
  const run = start({ DATABASE_URL: `postgres://app:hunter2@127.0.0.1:${await freePort()}/shop` })
  assert.equal(await run.exitCode, 1)
  assert.match(run.output, /08001/)
  assert.doesNotMatch(run.output, /hunter2|\n\s+at /)
})
