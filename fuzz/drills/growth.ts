// Ten times the size may cost about ten times the processor time and memory. Each measure has a process of its own.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { type Connection, DriverManager } from '../../src/index.js'
import { startServer } from '../../test/support/server.js'

/** Linear growth gives 10, and quadratic growth 100. */
const MAX_RATIO = 25
const ask = async (conn: Connection, sql: string, ...values: unknown[]): Promise<any> =>
  (await conn.query(sql, values, { rowMode: 'array' })).rows[0][0]

/** Each sends about `size` bytes, and all but the SQL text get them back. */
const WORK: Record<string, (conn: Connection, size: number) => Promise<void>> = {
  async 'text field'(conn, size) {
    const text = 'abcdefghé'.repeat(size / 10)
    assert.ok((await ask(conn, 'select ?::text', text)) === text)
  },
  async 'bytea field'(conn, size) {
    const bytes = Buffer.alloc(size, 'bytes')
    assert.ok(bytes.equals(await ask(conn, 'select ?::bytea', bytes)))
  },
  async 'SQL text'(conn, size) {
    const filler = `/* ? */ -- '?'\n`.padEnd(50)
    assert.equal(
      await ask(conn, `select ${filler.repeat(size / 100)} length('${`it''s ?{ }`.repeat(size / 20)}') + ?`, 1),
      size * 0.45 + 1,
    )
  },
  async 'int4 array'(conn, size) {
    const numbers = Array.from({ length: size / 8 }, (_, i) => i)
    assert.equal((await ask(conn, 'select ?::int[]', numbers)).at(-1), numbers.at(-1))
  },
  async 'text array'(conn, size) {
    const texts = Array.from({ length: size / 100 }, (_, i) => `"${i}\\`.padEnd(96, 'x'))
    assert.equal((await ask(conn, 'select ?::text[]', texts)).at(-1), texts.at(-1))
  },
}

async function measure(url: string, name: string, size: number): Promise<{ ms: number; mb: number }> {
  await using conn = await DriverManager.getConnection(url)
  await WORK[name](conn, 100_000)
  const [cpu, rss] = [process.cpuUsage(), process.memoryUsage.rss()]
  await WORK[name](conn, size)
  const { user, system } = process.cpuUsage(cpu)
  return { ms: Math.round((user + system) / 1000), mb: Math.round((process.resourceUsage().maxRSS * 1024 - rss) / 1e6) }
}

const [, file, url, work, size] = process.argv
if (url) {
  console.log(JSON.stringify(await measure(url, work, Number(size))))
} else {
  await using server = await startServer()
  for (const name of Object.keys(WORK)) {
    const [small, large] = ['10e6', '100e6'].map((bytes) =>
      JSON.parse(
        execFileSync(process.execPath, [...process.execArgv, file, server.url, name, bytes], {
          encoding: 'utf8',
          timeout: 300_000,
        }),
      ),
    )
    const [time, memory] = [large.ms / small.ms, large.mb / small.mb]
    console.log(
      `${name}: ${small.ms} to ${large.ms} ms (×${time.toFixed(1)}), ${small.mb} to ${large.mb} MB (×${memory.toFixed(1)})`,
    )
    assert.ok(time <= MAX_RATIO && memory <= MAX_RATIO, 'That is more than linear')
  }
}
