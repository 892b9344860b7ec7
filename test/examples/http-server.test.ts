import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { test } from 'node:test'
import { eventually, startServer } from '../support/index.js'

test('the HTTP server recovers from a database restart under load, and shuts down gracefully', async (t) => {
  await using database = await startServer()
  const child = spawn(process.execPath, ['--import=tsx', 'examples/http-server.ts'], {
    env: { ...process.env, DATABASE_URL: `${database.url}?maxPoolSize=3`, PORT: '0', HOST: '127.0.0.1' },
  })
  t.after(() => child.kill('SIGKILL'))
  const exited = once(child, 'exit')
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk))
  const port = await eventually(() => /Listening on port (\d+)/.exec(output)?.[1] ?? assert.fail(output), {
    timeoutMs: 60_000,
  })
  const call = async (path: string, body?: string): Promise<{ status: number; json: any }> => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method: body ? 'POST' : 'GET', body })
    return { status: response.status, json: await response.json() }
  }

  const stored: number[] = []
  const statuses = new Set<number>()
  let isLoading = true
  const client = async (): Promise<void> => {
    for (let i = 0; i < 20_000 && isLoading; i++) {
      const { status, json } = await call('/notes', i % 2 ? undefined : 'a note')
      statuses.add(status)
      if (status === 201) stored.push(json.id)
    }
  }
  const clients = Promise.all(Array.from({ length: 8 }, client))
  await eventually(() => stored.length > 30)
  await database.stop()
  await eventually(() => statuses.has(503))
  await database.start()
  const before = stored.length
  await eventually(() => stored.length > before + 30)
  isLoading = false
  await clients
  assert.deepEqual([...statuses].sort(), [200, 201, 503])
  assert.deepEqual(await database.sql('select count(*) from note where id = any($1)', [stored]), [[`${stored.length}`]])
  assert.equal((await call('/health')).status, 200)
  assert.deepEqual(
    [(await call('/notes', 'a\0')).status, (await call('/notes', 'a'.repeat(20_000))).status],
    [400, 413],
  )

  const blocker = await database.connect()
  await blocker.query('begin; lock table note')
  const lastRequest = call('/notes', 'the last note')
  await eventually(async () => (await database.sql('select from pg_locks where not granted')).length === 1)
  child.kill('SIGTERM')
  await eventually(() => output.includes('Stopping'))
  await blocker.close()
  assert.equal((await lastRequest).status, 201)
  assert.deepEqual(await exited, [0, null])
  await eventually(
    async () => (await database.sql(`select from pg_stat_activity where application_name = 'notes'`)).length === 0,
  )
})
