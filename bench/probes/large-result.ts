import type { Target } from '../drivers/client.js'
import { type DriverName, openClient } from '../drivers/index.js'
import { medianMilliseconds, probe } from '../probe.js'
import { check } from '../workloads.js'

export interface Job {
  readonly target: Target
  readonly driver: DriverName
  /** Each is 100 bytes on the wire, in binary. */
  readonly rows: number
}

await probe(async ({ target, driver, rows }: Job) => {
  const client = await openClient(driver, target)
  const read = await client.reader({
    sql: `select id, id / 7::float8 as ratio, now() as at, repeat('x', 57) as body
          from (select generate_series(1, ${rows}) as id) ids`,
    // Only the last row, so that the caller's own loop is not counted as the driver blocking.
    touch: (all: { id: number }[]) => all.length + all[all.length - 1].id,
  })
  let longestBlockMs = 0
  let lastTick = performance.now()
  const tick = (): void => {
    longestBlockMs = Math.max(longestBlockMs, performance.now() - lastTick)
    lastTick = performance.now()
  }
  const timer = setInterval(tick, 1)
  const ms = await medianMilliseconds(3, async () => {
    check(await read(), 2 * rows)
    tick()
  })
  clearInterval(timer)
  await client.close()
  return { ms, longestBlockMs }
})
