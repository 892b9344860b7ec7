import { type DriverName, PEERS } from './drivers/index.js'
import type { Lab } from './lab.js'
import { printTable, ratio, spread } from './table.js'
import { type WorkloadName, WORKLOADS } from './workloads.js'

/** One workload's operations a second, by driver. */
export interface Comparison {
  readonly workload: WorkloadName
  readonly rates: Partial<Record<DriverName, number>>
}

const STYLES: readonly DriverName[] = ['pgdbc-jdbc', 'pgdbc-stream', 'limit-cursor']
export const COMPARED: readonly DriverName[] = ['pgdbc', ...STYLES, ...PEERS, 'limit']

export const fastestPeer = (rates: Comparison['rates']): number => Math.max(...PEERS.map((peer) => rates[peer] ?? 0))

export async function compareDrivers(
  lab: Lab,
  workload: WorkloadName,
  wanted: readonly DriverName[],
): Promise<Comparison> {
  const hasStyles = workload === 'mixed' || workload === 'numbers'
  const drivers = wanted.filter((driver) => hasStyles || !STYLES.includes(driver))
  const outcomes = await lab.throughput(workload, drivers)
  const rates: Comparison['rates'] = Object.fromEntries(
    drivers.map((driver, index) => [driver, outcomes[index].median.perSecond]),
  )
  printTable(
    `${workload}: ${WORKLOADS[workload].title}`,
    ['Driver', 'ops/s', 'Spread', 'To fastest peer', 'To limit', 'CPU µs/op', 'Peak MB'],
    outcomes.map((outcome, index) => {
      const { perSecond, cpuMicros, peakMB } = outcome.median
      const ratios = [ratio(perSecond, fastestPeer(rates)), ratio(perSecond, rates.limit ?? 0)]
      return [drivers[index], perSecond, spread(outcome, 'perSecond'), ...ratios, cpuMicros, peakMB]
    }),
  )
  return { workload, rates }
}

export function printSummary(comparisons: readonly Comparison[]): void {
  const drivers = COMPARED.filter((driver) => comparisons.every(({ rates }) => driver in rates))
  printTable(
    'Operations a second',
    ['Workload', ...drivers, 'pgdbc to fastest peer'],
    comparisons.map(({ workload, rates }) => [
      workload,
      ...drivers.map((driver) => rates[driver] ?? ''),
      rates.pgdbc ? ratio(rates.pgdbc, fastestPeer(rates)) : '',
    ]),
  )
}
