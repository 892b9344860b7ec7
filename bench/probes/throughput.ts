import type { Client, Target } from '../drivers/client.js'
import { type DriverName, openClient } from '../drivers/index.js'
import { type Figures, passTurn, probe } from '../probe.js'
import {
  type BatchWorkload,
  check,
  type ReadWorkload,
  SINK_SUM,
  sinkRow,
  sumOfSinkRow,
  type WorkloadName,
  WORKLOADS,
} from '../workloads.js'

export interface Job {
  readonly target: Target
  readonly driver: DriverName
  readonly workload: WorkloadName
  readonly seconds: number
  /** What a read must give: one sum for each key, or a single one for the whole table. */
  readonly expected: readonly number[]
}

interface Operation {
  run(): Promise<unknown>
  /** Runs after each `run`, off the clock. */
  verify?(): Promise<void>
}

async function reading(client: Client, workload: ReadWorkload, expected: readonly number[]): Promise<Operation> {
  const read = await client.reader(workload)
  const { lookups } = workload
  if (lookups === undefined) return { run: async () => check(await read(), expected[0]) }
  let turn = 0
  const lookUp = async (): Promise<void> => {
    const index = turn++ % expected.length
    check(await read(index + 1), expected[index])
  }
  return { run: lookups === 1 ? lookUp : () => Promise.all(Array.from({ length: lookups }, lookUp)) }
}

async function inserting(client: Client, { inserts }: BatchWorkload): Promise<Operation> {
  const rows = Array.from({ length: inserts }, (_, index) => sinkRow(index + 1))
  const sum = rows.reduce((total, row) => total + sumOfSinkRow(row), 0)
  // Gives a row only if the sum is right, which even a client that decodes nothing can tell.
  const matches = await client.reader({
    sql: `select 1 as ok from (${SINK_SUM}) total where sum = ${sum}`,
    touch: (found) => found.length,
  })
  const empty = await client.reader({ sql: 'truncate sink', touch: () => 0 })
  await empty()
  return {
    run: await client.inserter(rows),
    async verify() {
      check(await matches(), 1)
      await empty()
    },
  }
}

/** A shared machine changes speed from second to second. With turns this short, every driver meets the same changes. */
const TURN_MS = 100

async function measure(operation: Operation, seconds: number): Promise<Figures> {
  let count = 0
  let elapsedMs = 0
  let cpuMicros = 0
  for (let dueMs = TURN_MS; dueMs - TURN_MS < seconds * 1000; dueMs += TURN_MS) {
    while (elapsedMs < dueMs) {
      const cpuBefore = process.cpuUsage()
      const start = performance.now()
      do {
        await operation.run()
        count++
      } while (!operation.verify && performance.now() - start < dueMs - elapsedMs)
      elapsedMs += performance.now() - start
      const { user, system } = process.cpuUsage(cpuBefore)
      cpuMicros += user + system
      await operation.verify?.()
    }
    await passTurn()
  }
  return { perSecond: (count * 1000) / elapsedMs, cpuMicros: cpuMicros / count }
}

await probe(async ({ target, driver, workload: name, seconds, expected }: Job) => {
  const workload: ReadWorkload | BatchWorkload = WORKLOADS[name]
  const client = await openClient(driver, target, 'connections' in workload ? workload.connections : 1)
  const operation = await ('inserts' in workload ? inserting(client, workload) : reading(client, workload, expected))
  await measure(operation, seconds)
  const figures = await measure(operation, seconds)
  await client.close()
  return figures
})
