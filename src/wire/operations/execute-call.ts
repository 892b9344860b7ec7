import { SqlState } from '../../api/errors/sql-state.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import { type CallControl, UNCONTROLLED, isCancellable } from '../queue/call-control.js'
import { Call } from '../queue/call.js'
import type { Line } from '../queue/line.js'
import type { TransactionTracker } from '../queue/transaction-tracker.js'
import type { Result } from '../rows/result.js'
import type { Session } from '../session.js'
import type { Approach, Prepared } from '../statements/prepared.js'
import type { Request } from '../statements/request.js'
import { execute, learnFrom, writeExecution } from './execute.js'
import { Execution } from './execution.js'
import { settleTypes } from './load-types.js'
import { forgetStale, staleError } from './prepare.js'
import { OWN_SAVEPOINT } from './savepoint.js'
import { undoFailure } from './with-autosave.js'

/** Runs one statement. A cached query or write goes as one flight, behind whatever is already on its way. */
export class ExecuteCall extends Call<Result[]> {
  readonly #request: Request
  #prepared!: Prepared
  #approach: Approach = 'bind'
  #execution!: Execution
  /** Whether the flight found no transaction open, so that running it again loses nothing. */
  #wasFirst = false
  #changesSettings = false
  /** The BEGIN that it carries, or that was still on its way when it was sent. */
  #opening: TransactionTracker['opening']

  constructor(control: CallControl, request: Request) {
    super(control)
    this.#request = request
    const { kind, isScript } = request.sql
    if ((kind === 'query' || kind === 'write') && !isScript)
      this.passage = isCancellable(control) ? 'cancellable' : 'shared'
  }

  override trySend(session: Session): boolean {
    if (this.passage === 'line') return false
    const request = this.#request
    const { channel, statements, resolution } = session
    const { transactions } = channel
    const isFirst = transactions.status === 'idle' && transactions.opening === undefined
    const begin = isFirst ? this.control.begin : undefined
    const autoCommits = isFirst && begin === undefined
    // Whatever followed a failure in the same transaction would fail too, before the savepoint could be returned to.
    if (!autoCommits && session.settings.autosave !== 'never') return false
    const prepared = statements.find(request)
    if (prepared === undefined || prepared.holdsRecords) return false
    const approach = statements.approachFor(prepared, request.values)
    const influence = resolution.influenceOf(request.sql, request.values)
    if (approach === 'describe' || influence === 'unreported') return false
    // Its description may be another tenant's. Calls of routines would all wait for each other, and are parsed afresh.
    if (resolution.changesUnderWay > 0 && !request.sql.traits.runsRoutine) return false

    const execution = new Execution(session)
    try {
      channel.send(execution, this, (out) => {
        if (begin !== undefined) out.quietCommand(begin)
        else if (transactions.opening !== undefined) writeTransactionCheck(out)
        writeExecution(out, execution, prepared, approach, request, autoCommits)
        out.sync()
      })
    } catch {
      // The value may suit the column as it is now. If not, `run` meets the same error and reports it.
      this.passage = 'line'
      return false
    }
    if (begin !== undefined) transactions.opening = { restarts: false }
    this.#opening = transactions.opening
    this.#changesSettings = influence === 'reported'
    if (this.#changesSettings) resolution.changesUnderWay++
    this.#prepared = prepared
    this.#approach = approach
    this.#wasFirst = isFirst
    this.#execution = execution
    return true
  }

  override landed(): void {
    const execution = this.#execution
    const { error, session } = execution
    const { values } = this.#request
    if (this.#changesSettings) session.resolution.changesUnderWay--
    if (this.#wasFirst && this.#opening) session.channel.transactions.opening = undefined
    if (error === undefined) {
      learnFrom(execution, this.#prepared, this.#approach, values)
      const results = execution.finish()
      this.resolve(execution.changedTypes === undefined ? results : withTypesLoaded(session, results))
    } else if (this.#opening?.restarts && error.sqlState === SqlState.IN_FAILED_SQL_TRANSACTION) {
      this.goStale(error)
    } else if (execution.stale) {
      forgetStale(session, this.#prepared, error)
      const losesNothing = this.#wasFirst || session.transactions.status !== 'failed'
      if (losesNothing && this.interruption === undefined) this.goStale(staleError(execution, values))
      else this.reject(staleError(execution, values))
      if (this.#wasFirst && this.#opening) this.#opening.restarts = this.state === 'stale'
    } else {
      this.reject(this.explain(error))
    }
    super.landed()
  }

  protected async run(line: Line): Promise<Result[]> {
    if (this.refusal !== undefined) await undoFailure(line, this.#wasFirst)
    return execute(line, this.#request)
  }
}

/** A write that was parsed afresh stands although its columns have changed, perhaps to types that are not known yet. */
async function withTypesLoaded(session: Session, results: Result[]): Promise<Result[]> {
  await session.run({ ...UNCONTROLLED, role: 'passive' }, (line) => settleTypes(line, results[0]))
  return results
}

/** Fails outside a transaction block, so that a statement behind a BEGIN that was refused cannot commit by itself. */
function writeTransactionCheck(out: MessageWriter): void {
  out.quietCommand(OWN_SAVEPOINT.set)
  out.quietCommand(OWN_SAVEPOINT.release)
}
