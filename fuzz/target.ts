import fc from 'fast-check'
import type { Endpoint } from '../test/support/endpoint.js'
import { HANG_MS, within } from './support/within.js'

export type Generated<A> = A extends fc.Arbitrary<infer T> ? T : never

/** A property, ready to run. */
export interface Harness<Case = any> {
  readonly cases: fc.Arbitrary<Case>
  /** Throws on a find. */
  check(input: Case): unknown
  close?(): unknown
}

/** Sets a property up, in a database of its own. */
export type Target<Case = any> = (db: Endpoint) => Harness<Case> | Promise<Harness<Case>>

export interface Round {
  readonly seed: number
  readonly cases: number
  /** Where fast-check found a counterexample. The run starts at that case, and does not shrink. */
  readonly path?: string | undefined
}

export interface Find {
  readonly seed: number
  readonly path: string
  readonly counterexample: string
  readonly error: unknown
}

const SHRINK_MS = 30_000

/** Runs one round of cases. An uncaught exception, an unhandled rejection or a hang fails the case it happens in. */
export async function runRound(harness: Harness, round: Round, onCase?: () => void): Promise<Find | undefined> {
  const strays: unknown[] = []
  const onStray = (error: unknown) => strays.push(error)
  let firstFailure = Infinity
  const property = fc.asyncProperty(harness.cases, async (input) => {
    if (performance.now() > firstFailure + SHRINK_MS) return
    onCase?.()
    try {
      const checked = harness.check(input)
      if (checked instanceof Promise) await within(checked, 'the case', 2 * HANG_MS)
      if (strays.length > 0) throw new Error('An error reached the process', { cause: strays.splice(0)[0] })
    } catch (error) {
      firstFailure = Math.min(firstFailure, performance.now())
      throw error
    }
  })

  process.on('uncaughtException', onStray).on('unhandledRejection', onStray)
  try {
    const { seed, cases, path } = round
    const run = await fc.check(
      property,
      path ? { seed, path, numRuns: 1, endOnFailure: true } : { seed, numRuns: cases },
    )
    if (!run.failed) return undefined
    const counterexample = fc.stringify(run.counterexample?.[0])
    return { seed, path: run.counterexamplePath ?? '', counterexample, error: run.errorInstance }
  } finally {
    process.off('uncaughtException', onStray).off('unhandledRejection', onStray)
  }
}

export function describeFind(target: string, { seed, path, counterexample }: Find): string {
  return `Counterexample: ${counterexample}\nReplay: npm run fuzz -- ${target} --seed ${seed} --path ${path}`
}
