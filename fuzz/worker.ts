// Runs one target for fuzz/main.ts, in rounds with consecutive seeds, until its time is up.
import { setImmediate } from 'node:timers/promises'
import { Endpoint } from '../test/support/endpoint.js'
import { describeFind, runRound } from './target.js'
import { TARGETS } from './targets/index.js'

export interface Job {
  readonly target: string
  readonly seed: number
  readonly ms: number
  readonly path: string | undefined
  readonly port: number
  readonly database: string
}

export interface Progress {
  /** Of the round under way. */
  readonly seed: number
  readonly cases: number
  readonly ms: number
  readonly found: boolean
}

const HEARTBEAT_MS = 1000

const job = JSON.parse(process.argv[2]) as Job
process.once('disconnect', () => process.exit(1))
const entry = TARGETS[job.target]
const harness = await (await entry.load()).default(new Endpoint(job.port, job.database))
const began = performance.now()
const progress = { seed: job.seed, cases: 0, ms: 0, found: false }

function report(): Promise<unknown> {
  progress.ms = performance.now() - began
  return new Promise((resolve) => process.send?.(progress satisfies Progress, resolve))
}

function onCase(): void {
  progress.cases++
  if (performance.now() - began - progress.ms > HEARTBEAT_MS) void report()
}

do {
  const find = await runRound(harness, { seed: progress.seed, cases: entry.round, path: job.path }, onCase)
  if (find) {
    console.log(find.error)
    console.log(describeFind(job.target, find))
    progress.found = true
  }
  progress.seed++
  await report()
  await setImmediate()
} while (!progress.found && progress.ms < job.ms)

if (!progress.found) await harness.close?.()
process.exit(progress.found ? 1 : 0)
