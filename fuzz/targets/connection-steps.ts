import fc from 'fast-check'
import type { Generated } from '../target.js'

const ms = fc.nat(12)
const count = fc.integer({ min: 1, max: 40 })
/** Counts back among the savepoints that have been given so far, whether or not they still exist. */
const back = fc.nat(2)
const stop = fc.record({ by: fc.constantFrom('signal', 'timeout', 'cancel'), after: ms })
const mayStop = fc.option(stop, { freq: 2, nil: undefined })

function step<Kind extends string, Fields extends object>(
  kind: Kind,
  weight: number,
  fields: { [K in keyof Fields]: fc.Arbitrary<Fields[K]> },
) {
  const arbitrary = fc.record(fields, { noNullPrototype: true }).map((values) => ({ kind, ...(values as Fields) }))
  return { arbitrary, weight }
}

/** One thing done to the connection or around it. Only `pause` and an `awaited` savepoint wait. */
export const steps = fc.oneof(
  step('echo', 8, { variant: fc.nat(4), stop: mayStop }),
  step('nap', 3, { ms, stop: mayStop }),
  step('endless', 1, { stop }),
  step('insert', 6, { stop: mayStop }),
  step('write', 4, { by: fc.constantFrom('call', 'script', 'keys', 'lob'), stop: mayStop }),
  step('read', 3, {}),
  step('fail', 2, { when: fc.constantFrom('parse', 'bind', 'execute') }),
  step('unbindable', 1, {}),
  step('batch', 2, { count, broken: fc.boolean(), stop: mayStop }),
  step('copyIn', 1, { count, broken: fc.boolean(), stop: mayStop }),
  step('copyOut', 1, { count, stop: mayStop }),
  step('stream', 3, {
    count,
    fetchSize: count,
    take: count,
    api: fc.constantFrom('stream', 'resultSet', 'scrollable'),
    abortAfter: fc.option(ms, { freq: 2 }),
  }),
  step('readShape', 3, {}),
  step('alter', 1, {}),
  step('deallocate', 1, {}),
  step('ping', 1, {}),
  step('autoCommit', 3, { on: fc.boolean() }),
  step('commit', 2, {}),
  step('rollback', 1, {}),
  step('savepoint', 4, { name: fc.constantFrom(undefined, undefined, 'a', 'b'), awaited: fc.boolean() }),
  step('rollbackTo', 4, { back }),
  step('release', 2, { back }),
  step('alterElsewhere', 1, {}),
  step('delayCancels', 2, { ms: fc.integer({ min: 5, max: 30 }) }),
  step('pause', 6, { until: fc.constantFrom('microtask', 'turn', 'timer', 'settled') }),
)

export const scripts = fc.record({
  maxStatements: fc.constantFrom(256, 2, 0),
  steps: fc
    .tuple(fc.boolean(), fc.array(steps, { maxLength: 40, size: 'max' }))
    .map(([manual, rest]): Step[] => (manual ? [{ kind: 'autoCommit', on: false }, ...rest] : rest)),
  ending: fc.constantFrom('settled', 'settled', 'close', 'abort', 'kill', 'cut'),
  endAfter: ms,
  afterwards: fc.array(steps, { maxLength: 3 }),
})

export type Step = Generated<typeof steps>
export type Stop = Generated<typeof stop>
export type Script = Generated<typeof scripts>
