import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import type { Target } from '../drivers/client.js'
import { openClient } from '../drivers/index.js'
import { millisecondsOf, probe } from '../probe.js'
import { check, SINK_SUM, type SinkRow, sinkRow, sumOfSinkRow } from '../workloads.js'

export interface Job {
  readonly target: Target
  readonly loader: keyof typeof LOADERS
  readonly rows: number
}

function* generate(count: number): Generator<SinkRow> {
  for (let id = 1; id <= count; id++) yield sinkRow(id)
}

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' }

/** COPY's text format, in chunks of 64 KiB, which is much quicker than a write for each row. */
function* format(rows: Iterable<SinkRow>): Generator<string> {
  let chunk = ''
  for (const [id, name, amount, at] of rows) {
    chunk += `${id}\t${name.replace(/[\\\t\n\r]/g, (special) => ESCAPES[special])}\t${amount}\t${at.toISOString()}\n`
    if (chunk.length < 65_536) continue
    yield chunk
    chunk = ''
  }
  if (chunk) yield chunk
}

const LOADERS = {
  async bulkLoad(target: Target, rows: Iterable<SinkRow>): Promise<number> {
    const [{ bulkLoad }, { connect }] = await Promise.all([import('pgdbc'), import('../drivers/pgdbc.js')])
    await using conn = await connect(target)
    return await millisecondsOf(() => bulkLoad(conn, { table: 'sink', columns: ['id', 'name', 'amount', 'at'], rows }))
  },
  async 'pg-copy-streams'(target: Target, rows: Iterable<SinkRow>): Promise<number> {
    const [{ from }, { default: pg }] = await Promise.all([import('pg-copy-streams'), import('pg')])
    const client = new pg.Client({ ...target, ssl: target.tls && { rejectUnauthorized: false } })
    await client.connect()
    const ms = await millisecondsOf(() =>
      pipeline(Readable.from(format(rows)), client.query(from('copy sink from stdin'))),
    )
    await client.end()
    return ms
  },
}

await probe(async ({ target, loader, rows }: Job) => {
  const witness = await openClient('limit', target)
  const countRows = async (sql: string): Promise<number> => (await witness.reader({ sql, touch: () => 0 }))()
  await countRows('truncate sink')
  const ms = await LOADERS[loader](target, generate(rows))
  let sum = 0
  for (const row of generate(rows)) sum += sumOfSinkRow(row)
  check(await countRows(`select from (${SINK_SUM}) total where sum = ${sum}`), 1)
  await countRows('truncate sink')
  await witness.close()
  return { perSecond: (rows * 1000) / ms }
})
