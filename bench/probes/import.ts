import { millisecondsOf, probe } from '../probe.js'

export interface Job {
  readonly specifier: string
}

await probe(async ({ specifier }: Job) => ({ ms: await millisecondsOf(() => import(specifier)) }))
