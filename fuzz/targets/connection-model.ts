import assert from 'node:assert/strict'
import type { Outcome } from '../support/outcome.js'
import type { Script, Step } from './connection-steps.js'

/** What one step asked for, and how it ended. */
export interface Call {
  readonly step: Step
  /** Unique to the call, and rising in call order. */
  readonly token: number
  /** Whether it was made after `close` or `abort`. */
  readonly late: boolean
  /** For a stream that may be aborted. */
  signal?: AbortSignal
  /** The call that set the savepoint which this one rolls back to or releases. */
  savepoint?: Call | undefined
  outcome?: Outcome
}

/** A savepoint that still exists. */
interface Mark {
  readonly call: Call
  readonly name: string | undefined
  /** How many tokens were pending when it was set. */
  readonly kept: number
}

const OWN_ERRORS = { parse: '42703', bind: '22P02', execute: '22P02' }

export function tokensOf({ step, token }: Call): number[] {
  return Array.from({ length: 'count' in step ? step.count : 1 }, (_, i) => token + i)
}

/** A connection that runs one call at a time, in call order. It judges the outcomes of the real one. */
export class ConnectionModel {
  readonly #script: Script
  #autoCommit = true
  /** A call that was stopped may or may not have reached the server. The next answer tells. */
  #failed: boolean | 'perhaps' = false
  #pending: number[] = []
  #marks: Mark[] = []
  readonly #stored: number[] = []
  /** Each is stored whole or not at all. */
  readonly #inDoubt: number[][] = []

  constructor(script: Script) {
    this.#script = script
  }

  judge(call: Call): void {
    const { step, outcome } = call
    assert.ok(outcome)
    if (call.late) {
      if (step.kind === 'ping') assert.equal(outcome.value, false)
      else assert.equal(outcome.error?.sqlState, '08003')
    } else if (step.kind === 'stream') {
      if (!call.signal?.aborted || outcome.error?.sqlState !== '57014') this.#judgeStream(outcome)
    } else if (step.kind === 'ping') {
      assert.ok(outcome.value === true || (outcome.value === false && this.#script.ending !== 'settled'))
    } else if (step.kind === 'autoCommit') {
      if (step.on && !this.#autoCommit) this.#judgeCommit(outcome)
      else assert.ok(!outcome.error || this.#isLoss(outcome))
      this.#autoCommit = step.on
    } else if (step.kind === 'commit' || step.kind === 'rollback') {
      if (this.#autoCommit) assert.ok(outcome.error?.sqlState === '25P01' || this.#isLoss(outcome))
      else if (step.kind === 'commit') this.#judgeCommit(outcome)
      else {
        assert.ok(!outcome.error || this.#isLoss(outcome))
        this.#endTransaction()
      }
    } else if (step.kind === 'savepoint' || step.kind === 'rollbackTo' || step.kind === 'release') {
      if (!this.#isLoss(outcome)) this.#judgeSavepoint(call, outcome)
    } else {
      this.#judgeStatement(call, outcome)
    }
  }

  /** `found` is the table's content in the order of insertion. */
  judgeTable(found: number[]): void {
    const present = this.#inDoubt.filter(([first]) => found.includes(first)).flat()
    assert.deepEqual(
      found,
      [...this.#stored, ...present].sort((a, b) => a - b),
    )
  }

  #judgeStatement(call: Call, outcome: Outcome): void {
    const { step, token } = call
    const { error, value } = outcome
    const written = ['insert', 'write', 'batch', 'copyIn'].includes(step.kind) ? tokensOf(call) : []
    if (error === undefined) {
      assert.notEqual(this.#failed, true, 'It ran in a failed transaction')
      assert.equal(ownError(step), undefined, 'It should have failed')
      this.#failed = false
      ;(this.#autoCommit ? this.#stored : this.#pending).push(...written)
      if (step.kind === 'read' && this.#inDoubt.length === 0)
        assert.deepEqual(value, [...this.#stored, ...this.#pending])
      return
    }
    if (this.#isLoss(outcome)) {
      if (error.outcomeUnknown && this.#autoCommit) this.#inDoubt.push(written)
      if (!this.#autoCommit) this.#failed ||= 'perhaps'
    } else if (error.sqlState === '25P02') {
      assert.notEqual(this.#failed, false, 'No earlier statement had failed')
      this.#failed = true
    } else if (error.sqlState === '57014') {
      assert.ok('stop' in step && step.stop, 'It was hit by the cancel of another call')
      if (error.outcomeUnknown && this.#autoCommit) this.#inDoubt.push(written)
      if (!this.#autoCommit) this.#failed ||= 'perhaps'
    } else if (error.sqlState === '0A000' && step.kind === 'readShape') {
      assert.ok(this.#has('alterElsewhere'), 'A change of its own left a statement stale')
      this.#failed = !this.#autoCommit
    } else {
      assert.equal(error.sqlState, ownError(step))
      if (step.kind === 'fail' && step.when !== 'parse') assert.match(error.message, new RegExp(`x${token}\\b`))
      if (step.kind !== 'unbindable') this.#failed = !this.#autoCommit
    }
  }

  #judgeCommit(outcome: Outcome): void {
    if (outcome.error === undefined) {
      assert.notEqual(this.#failed, true, 'A failed transaction was reported as committed')
      this.#stored.push(...this.#pending)
    } else if (this.#isLoss(outcome)) {
      if (outcome.error.outcomeUnknown) this.#inDoubt.push(this.#pending)
    } else {
      assert.equal(outcome.error.sqlState, '25P02')
      assert.notEqual(this.#failed, false, 'No earlier statement had failed')
    }
    this.#endTransaction()
  }

  #judgeSavepoint(call: Call, outcome: Outcome): void {
    const { step } = call
    const state = outcome.error?.sqlState
    const index = this.#marks.findIndex((mark) => mark.call === call.savepoint)
    if (this.#autoCommit) {
      assert.equal(state, '25P01')
    } else if (step.kind !== 'savepoint' && index < 0) {
      assert.equal(state, '3B000')
    } else if (step.kind === 'rollbackTo') {
      assert.equal(state, undefined)
      this.#pending.length = this.#marks[index].kept
      this.#marks.length = index + 1
      this.#failed = false
    } else {
      this.#judgeStatement(call, outcome)
      if (outcome.error) return
      if (step.kind !== 'savepoint') this.#marks.length = index
      else {
        const others = this.#marks.filter(({ name }) => name === undefined || name !== step.name)
        this.#marks = [...others, { call, name: step.name, kept: this.#pending.length }]
      }
    }
  }

  #endTransaction(): void {
    this.#pending = []
    this.#marks = []
    this.#failed = false
  }

  /** Its fetches fall among later calls, so a later transaction may end it. It must never disturb one. */
  #judgeStream(outcome: Outcome): void {
    if (outcome.error === undefined || this.#isLoss(outcome)) return
    assert.ok(this.#has('autoCommit') && ['25P02', '24000'].includes(outcome.error.sqlState))
  }

  #isLoss({ error }: Outcome): boolean {
    const { ending } = this.#script
    if (error === undefined || ending === 'settled') return false
    return ending === 'close' ? error.sqlState === '08003' : /^08(?!P01)|^57P01/.test(error.sqlState)
  }

  #has(kind: Step['kind']): boolean {
    return this.#script.steps.some((step) => step.kind === kind)
  }
}

function ownError(step: Step): string | undefined {
  if (step.kind === 'fail') return OWN_ERRORS[step.when]
  if (step.kind === 'unbindable') return '22023'
  if (step.kind === 'endless') return '57014'
  return 'broken' in step && step.broken ? '23505' : undefined
}
