// npm run fuzz: runs each target in a process of its own, so that an endless loop or a full heap is a find too.
import { fork } from 'node:child_process'
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { parseArgs } from 'node:util'
import { forgetConnectionVariables } from '../scripts/environment.js'
import { startServer } from '../test/support/server.js'
import { HANG_MS } from './support/within.js'
import { TARGETS } from './targets/index.js'
import type { Job, Progress } from './worker.js'

const HEAP_MB = 256
const PROGRESS_MS = 10_000
const USAGE = `npm run fuzz -- [target…] [--seed N] [--time 90s|5m] [--path P]

The time is shared among the targets, and is 60s by default. --path replays one counterexample.

${Object.entries(TARGETS)
  .map(([name, { about }]) => `  ${name.padEnd(12)}${about}`)
  .join('\n')}`

function refuse(problem: string): never {
  console.error(`${problem}\n\n${USAGE}`)
  process.exit(2)
}

function readArguments() {
  const text = { type: 'string' } as const
  try {
    return parseArgs({
      allowPositionals: true,
      options: { seed: text, time: text, path: text, help: { type: 'boolean' } },
    })
  } catch (error) {
    return refuse((error as Error).message)
  }
}

/** Resolves with whether the target came through clean. */
async function supervise(job: Job): Promise<boolean> {
  const worker = fork(new URL('worker.ts', import.meta.url), [JSON.stringify(job)], {
    execArgv: [...process.execArgv, `--max-old-space-size=${HEAP_MB}`],
  })
  let last: Progress = { seed: job.seed, cases: 0, ms: 0, found: false }
  let shownMs = 0
  const show = (state: string) => {
    const counts = `${(last.ms / 1000).toFixed(0).padStart(5)} s ${last.cases.toLocaleString('en').padStart(12)} cases`
    console.log(`${job.target.padEnd(12)}${counts}  ${state}`)
    shownMs = last.ms
  }
  const silence = setTimeout(() => worker.kill('SIGKILL'), 3 * HANG_MS)
  worker.on('message', (progress: Progress) => {
    silence.refresh()
    last = progress
    if (last.ms - shownMs >= PROGRESS_MS && last.ms < job.ms) show(`at seed ${last.seed}`)
  })
  const [code, signal] = await once(worker, 'close')
  clearTimeout(silence)
  show(code === 0 ? 'clean' : 'FAILED')
  if (code !== 0 && !last.found) {
    console.log(signal === 'SIGKILL' ? 'The process hung or was killed.' : `The process ended with ${signal ?? code}.`)
    console.log(`Replay: npm run fuzz -- ${job.target} --seed ${last.seed} --time 0`)
  }
  return code === 0
}

const { values, positionals } = readArguments()
if (values.help) {
  console.log(USAGE)
  process.exit(0)
}
const targets = positionals.length > 0 ? positionals : Object.keys(TARGETS)
for (const target of targets) if (!Object.hasOwn(TARGETS, target)) refuse(`There is no target "${target}".`)
const seed = Number(values.seed ?? randomInt(1e9))
if (!Number.isSafeInteger(seed)) refuse('The seed must be a whole number.')
const [, amount, unit] =
  /^(\d+(?:\.\d+)?)([sm]?)$/.exec(values.time ?? '60s') ?? refuse('The time must be like 90s or 5m.')
if (values.path !== undefined && (targets.length > 1 || !values.seed)) refuse('--path needs one target and a seed.')
const ms = values.path === undefined ? (Number(amount) * (unit === 'm' ? 60_000 : 1000)) / targets.length : 0

forgetConnectionVariables()
await using server = await startServer({ settings: { log_min_messages: 'panic' } })
console.log(`PostgreSQL ${server.major}, Node ${process.versions.node}, seed ${seed}`)
for (const [index, target] of targets.entries()) {
  const database = `fuzz_${index}`
  await server.sql(`create database ${database}`)
  if (!(await supervise({ target, seed, ms, path: values.path, port: server.port, database }))) process.exitCode = 1
}
