// Whatever is kept for each borrow or each SQL text shows as growth here.
import assert from 'node:assert/strict'
import { readdirSync } from 'node:fs'
import { PoolingDataSource } from '../../src/index.js'
import { startServer } from '../../test/support/server.js'

const BORROWS = 1_000_000
const BORROWS_PER_TEXT = 10
const STAGES = 10
const WORKERS = 16
const POOL_SIZE = 4
const MAX_STATEMENTS = 256
/** The cache of parsed SQL fills and empties, which moves the heap by a few MB. */
const HEAP_SWING_MB = 5

await using server = await startServer()
await using pool = new PoolingDataSource({ url: server.url, maxPoolSize: POOL_SIZE })
const { signal } = new AbortController()
let borrows = 0

async function work(upTo: number): Promise<void> {
  while (borrows < upTo) {
    const n = ++borrows
    await using conn = await pool.getConnection(n % 2 === 0 ? { signal } : undefined)
    if (n % BORROWS_PER_TEXT > 0) continue
    const sql = `select ${n} + ? as sum`
    if (n % 3 > 0) {
      assert.deepEqual((await conn.query(sql, [1], { timeoutMs: 60_000 })).rows, [{ sum: n + 1 }])
    } else {
      // Left open, as careless code leaves it.
      const statement = conn.prepareStatement(sql)
      statement.setInt(1, 1)
      assert.deepEqual(await (await statement.executeQuery()).toArray(), [{ sum: n + 1 }])
    }
  }
}

async function measure() {
  const all = await Promise.all(Array.from({ length: POOL_SIZE }, () => pool.getConnection()))
  const counts = await Promise.all(
    all.map((conn) => conn.query<{ n: number }>('select count(*)::int n from pg_prepared_statements')),
  )
  await Promise.all(all.map((conn) => conn.close()))
  globalThis.gc!()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return {
    borrows,
    heapMb: Number(((heapUsed + arrayBuffers) / 2 ** 20).toFixed(1)),
    descriptors: readdirSync('/dev/fd').length,
    timers: process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length,
    statements: Math.max(...counts.map(({ rows }) => rows[0].n)),
  }
}

const stages = []
for (let stage = 1; stage <= STAGES; stage++) {
  await Promise.all(Array.from({ length: WORKERS }, () => work((stage * BORROWS) / STAGES)))
  stages.push(await measure())
  console.log(JSON.stringify(stages.at(-1)))
}
const [first] = stages
for (const { heapMb, descriptors, timers, statements } of stages) {
  assert.ok(heapMb <= first.heapMb + HEAP_SWING_MB, 'The heap grows')
  assert.ok(descriptors <= first.descriptors && timers <= first.timers + 1, 'Handles pile up')
  // The one that was evicted last is closed with the next that is prepared.
  assert.ok(statements <= MAX_STATEMENTS + 1, 'Statements pile up on the server')
}
assert.equal(pool.getStats().opened, POOL_SIZE)
