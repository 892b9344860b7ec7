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

  constructor(control: CallControl, request: Request) {
    super(control)
    this.#request = request
    this.#needsLine = request.sql.kind !== 'query' && request.sql.kind !== 'write'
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
        writeExecution(out, execution, prepared, request, first && begin === undefined)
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
      if (execution.stale && this.#first && this.interruption === undefined) this.stale = error
      else this.reject(this.explain(error))
      this.#needsLine = true
    }
    super.landed()
  }

  protected async run(line: Line): Promise<Result[]> {
    if (this.stale !== undefined) await line.rollBack()
    return execute(line, this.#request)
  }
}
