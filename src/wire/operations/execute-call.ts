import { inContext } from '../error-context.js'
import type { CallControl } from '../queue/call-control.js'
import { Call } from '../queue/call.js'
import type { Line } from '../queue/line.js'
import type { Link } from '../queue/link.js'
import type { Result } from '../rows/result.js'
import type { Prepared } from '../statements/prepared.js'
import type { Request } from '../statements/request.js'
import { execute, writeExecution } from './execute.js'
import { Execution } from './execution.js'
import { forgetStale } from './prepare.js'

/** Runs one statement. A cached query or write goes as one flight, behind whatever is already on its way. */
export class ExecuteCall extends Call<Result[]> {
  readonly #request: Request
  #prepared!: Prepared
  #execution!: Execution
  #needsLine: boolean
  /** Whether the flight found no transaction open, so that running it again loses nothing. */
  #first = false
  /** Copies a value. It is set for as long as the caller can still change the request's. */
  #keep: ((value: unknown) => unknown) | undefined
  /** Of the values as they were sent. It costs less than the copy that only a second run would need. */
  #fingerprint = 0

  constructor(control: CallControl, request: Request, keep?: (value: unknown) => unknown) {
    super(control)
    this.#request = request
    this.#keep = request.values.some(isObject) ? keep : undefined
    this.#needsLine = request.sql.kind !== 'query' && request.sql.kind !== 'write'
  }

  /** Puts the values beyond the caller's reach. */
  keepValues(): void {
    const keep = this.#keep
    if (keep === undefined) return
    this.#keep = undefined
    this.#request.values = this.#request.values.map((value, i) => {
      try {
        return keep(value)
      } catch (thrown) {
        throw inContext(`Cannot bind parameter ${i + 1}`, thrown)
      }
    })
  }

  override trySend(link: Link): boolean {
    if (this.#needsLine) return false
    const request = this.#request
    const { channel } = link
    const first = channel.transactions.status === 'idle'
    const begin = first ? this.control.begin : undefined
    const execution = new Execution(link)
    try {
      const prepared = link.statements.find(request)
      if (prepared === undefined || prepared.needsSurvey) return false
      if (!prepared.isSafeFor(request.values, channel.parameters.output)) return false
      channel.send(execution, this, (out) => {
        if (begin !== undefined) out.quietCommand(begin)
        const autoCommits = first && begin === undefined
        this.#fingerprint = writeExecution(out, execution, prepared, request, autoCommits, this.#keep !== undefined)
      })
      this.#prepared = prepared
    } catch {
      // The value may suit the column as it is now. If not, `run` meets the same error and reports it.
      this.#needsLine = true
      return false
    }
    // The next call has to know whether the transaction began.
    if (begin !== undefined) this.followers = 0
    this.#first = first
    this.#execution = execution
    return true
  }

  override landed(): void {
    const execution = this.#execution
    const { error } = execution
    if (error === undefined) {
      this.resolve(execution.finish())
    } else {
      if (execution.stale) forgetStale(execution.link, this.#prepared, error)
      if (execution.stale && this.#first && this.interruption === undefined && this.#keepUnchanged()) this.stale = error
      else this.reject(this.explain(error))
      this.#needsLine = true
    }
    super.landed()
  }

  protected async run(line: Line): Promise<Result[]> {
    this.keepValues()
    if (this.stale !== undefined) await line.rollBack()
    return execute(line, this.#request)
  }

  /** Keeps the values for a second run, unless the caller has changed them since they were sent. */
  #keepUnchanged(): boolean {
    if (this.#keep === undefined) return true
    try {
      this.keepValues()
      return this.#prepared.fingerprintOf(this.#request.values) === this.#fingerprint
    } catch {
      return false
    }
  }
}

function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null
}
