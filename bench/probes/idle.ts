import { setImmediate } from 'node:timers/promises'
import { type Client, type Target, times } from '../drivers/client.js'
import { type DriverName, openClient } from '../drivers/index.js'
import { probe } from '../probe.js'
import { WORKLOADS } from '../workloads.js'

export interface Job {
  readonly target: Target
  readonly driver: DriverName
}

const CONNECTIONS = 80

/** The heap and the buffers outside it, which are freed a turn after a collection. */
async function heldBytes(): Promise<number> {
  for (let pass = 0; pass < 3; pass++) {
    gc?.()
    await setImmediate()
  }
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}

await probe(async ({ target, driver }: Job) => {
  // Each has read a large result, so that a buffer which grows and never shrinks is counted.
  const openUsed = async (): Promise<Client> => {
    const client = await openClient(driver, target)
    const read = await client.reader(WORKLOADS.numbers)
    await read()
    return client
  }
  const first = await openUsed()
  const before = await heldBytes()
  const clients = await times(CONNECTIONS, openUsed)
  const after = await heldBytes()
  await Promise.all([first, ...clients].map((client) => client.close()))
  return { kB: (after - before) / CONNECTIONS / 1000 }
})
