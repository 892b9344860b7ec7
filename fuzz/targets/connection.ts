// Makes calls without awaiting them, ends the connection somehow, and has a model judge every outcome.
import assert from 'node:assert/strict'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { type Connection, DriverManager } from '../../src/index.js'
import { type Relay, startRelay } from '../../test/support/relay.js'
import { settle } from '../support/outcome.js'
import { within } from '../support/within.js'
import { Witness } from '../support/witness.js'
import type { Target } from '../target.js'
import { abortAfter, ALTER_SHAPE, perform, SCHEMA } from './connection-calls.js'
import { type Call, ConnectionModel } from './connection-model.js'
import { type Script, scripts, type Step } from './connection-steps.js'

const NAME = 'fuzz-connection'

class Run {
  readonly calls: Call[] = []
  readonly #work: Promise<unknown>[] = []
  #ended = false
  #usesTransactions = false

  constructor(
    readonly conn: Connection,
    readonly relay: Relay,
    readonly witness: Witness,
  ) {}

  async play({ steps, ending, endAfter, afterwards }: Script): Promise<void> {
    const { conn } = this
    this.#usesTransactions = steps.some((step) => step.kind === 'autoCommit' && !step.on)
    const pid = conn.getBackendPID()
    for (const step of steps) {
      if (step.kind === 'pause') await this.#pause(step.until)
      else this.#start(step)
      if (step.kind === 'savepoint' && step.awaited) await this.#work.at(-1)
    }
    if (ending === 'settled') {
      await this.#settled()
      assert.ok(await conn.isValid(0), 'The connection did not survive')
    } else if (endAfter > 0) {
      await setTimeout(endAfter)
    }
    if (ending === 'kill' || ending === 'cut') {
      if (ending === 'kill') await this.witness.kill([pid])
      else this.relay.cut()
      await this.#settled()
    }
    this.#track(ending === 'abort' ? conn.abort() : conn.close())
    this.#ended = true
    for (const step of afterwards) if (step.kind !== 'pause') this.#start(step)
    await this.#settled()
  }

  #start(step: Exclude<Step, { kind: 'pause' }>): void {
    if (step.kind === 'alterElsewhere') {
      // The connection may hold a lock on the table for as long as it likes.
      this.#track(this.witness.rows(`set local lock_timeout = '5ms'; ${ALTER_SHAPE}`).catch(() => undefined))
    } else if (step.kind === 'delayCancels') {
      this.relay.silence('new')
      this.#track(setTimeout(step.ms).then(() => this.relay.restore()))
    } else {
      const call: Call = { step, token: (this.calls.length + 1) * 100, late: this.#ended }
      // A fetch has no fixed place among the calls, so the model could not tell which transaction its cancel fails.
      if (step.kind === 'stream' && step.abortAfter !== null && !this.#usesTransactions)
        call.signal = abortAfter(step.abortAfter)
      if ('back' in step) {
        const given = this.calls.filter((made) => made.step.kind === 'savepoint' && made.outcome?.value)
        if (given.length === 0) return
        call.savepoint = given.at(-1 - (step.back % given.length))
      }
      this.calls.push(call)
      this.#track(settle(perform(this.conn, call)).then((outcome) => (call.outcome = outcome)))
    }
  }

  #track(work: Promise<unknown>): void {
    work.catch(() => undefined)
    this.#work.push(work)
  }

  #pause(until: string): Promise<unknown> {
    if (until === 'settled') return this.#settled()
    return until === 'timer' ? setTimeout(2) : until === 'turn' ? setImmediate() : Promise.resolve()
  }

  #settled(): Promise<unknown> {
    const unsettled = () => JSON.stringify(this.calls.filter(({ outcome }) => !outcome))
    return within(Promise.all(this.#work), unsettled)
  }
}

function judge(script: Script, calls: Call[], table: number[]): void {
  const model = new ConnectionModel(script)
  let judging = 'the table'
  try {
    for (const call of calls) {
      judging = `call ${call.token}`
      model.judge(call)
    }
    judging = 'the table'
    model.judgeTable(table)
  } catch (cause) {
    const lines = calls.map(({ token, step, outcome }) => {
      const { sqlState, message, outcomeUnknown } = outcome?.error ?? {}
      return `${token} ${step.kind}: ${sqlState ? `${sqlState} ${message}${outcomeUnknown ? ' (outcome unknown)' : ''}` : 'ok'}`
    })
    throw new Error(`The model disagrees about ${judging}:\n${lines.join('\n')}`, { cause })
  }
}

export default (async (db) => {
  const witness = await Witness.open(db)
  await witness.rows(SCHEMA)
  return {
    cases: scripts,
    async check(script) {
      await witness.gone(NAME, true)
      await witness.rows('truncate ledger')
      await using relay = await startRelay(db)
      const { maxStatements, ending } = script
      const conn = await DriverManager.getConnection(relay.url, {
        applicationName: NAME,
        sslmode: 'disable',
        maxStatements,
      })
      const run = new Run(conn, relay, witness)
      await run.play(script)
      await witness.gone(NAME, ending === 'abort' || ending === 'cut')
      judge(script, run.calls, await witness.column('select token from ledger order by position'))
    },
    close: () => witness.close(),
  }
}) satisfies Target<Script>
