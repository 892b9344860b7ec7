import type { Target } from '../drivers/client.js'
import { openClient } from '../drivers/index.js'
import { connect } from '../drivers/pgdbc.js'
import { medianMilliseconds, probe } from '../probe.js'
import { sinkRow, WORKLOADS } from '../workloads.js'

export interface Job {
  readonly target: Target
  readonly operation: keyof typeof OPERATIONS
}

const RUNS = 100

async function lookUp(driver: 'limit' | 'pgdbc' | 'pgdbc-borrow', target: Target): Promise<number> {
  const client = await openClient(driver, target)
  const read = await client.reader(WORKLOADS.point)
  const ms = await medianMilliseconds(RUNS, () => read(1))
  await client.close()
  return ms
}

const OPERATIONS = {
  'bare round trip': (target: Target) => lookUp('limit', target),
  'cached query': (target: Target) => lookUp('pgdbc', target),
  'borrow, query, release': (target: Target) => lookUp('pgdbc-borrow', target),
  async 'three-statement transaction'(target: Target): Promise<number> {
    await using conn = await connect(target)
    return await medianMilliseconds(RUNS, () =>
      conn.transaction(async (tx) => {
        for (const key of [1, 2, 3]) await tx.query(WORKLOADS.point.sql, [key])
      }),
    )
  },
  async '1,000-row batch'(target: Target): Promise<number> {
    const client = await openClient('pgdbc', target)
    const insert = await client.inserter(Array.from({ length: 1000 }, (_, index) => sinkRow(index)))
    const ms = await medianMilliseconds(RUNS, insert)
    await client.close()
    return ms
  },
}

await probe(async ({ target, operation }: Job) => ({ ms: await OPERATIONS[operation](target) }))
