import { invalidParameter, sqlError, tooManyResults } from '../../api/errors/sql-error.js'
import { SqlState } from '../../api/errors/sql-state.js'
import type { ExecuteOptions } from '../../api/query.js'
import { ResultSet } from '../../api/result-set.js'
import { type GeneratedKeys, Statement } from '../../api/statement.js'
import { INSPECT } from '../../api/values/inspect.js'
import { type BatchOutcome, runBatch } from '../../wire/operations/batch.js'
import { nameResultTypes } from '../../wire/operations/name-types.js'
import type { Line } from '../../wire/queue/line.js'
import type { StoredResult } from '../../wire/rows/result.js'
import { storeValues } from '../../wire/rows/store-values.js'
import { type Binding, NO_TYPES } from '../../wire/statements/request.js'
import { badArgument } from '../base/arguments.js'
import { ignore } from '../base/turns.js'
import { BufferedRows, CLOSED } from '../result/buffered-rows.js'
import { PgResultSet } from '../result/pg-result-set.js'
import { onlySignalOf } from '../scope/call-options.js'
import { inCallersSql, rethrow } from '../scope/caller-errors.js'
import type { ParsedSql } from '../sql/parsed-sql.js'
import { maskPasswords } from '../trace/mask-passwords.js'
import { traceBatch } from '../trace/trace-query.js'
import { keyChoice } from './generated-keys.js'
import { type Outcome, runStatement } from './run-statement.js'
import { type Run, StatementSettings } from './statement-settings.js'

export interface BatchEntry extends Binding {
  readonly sql: ParsedSql
}

export type Arguments = [sql?: string | ExecuteOptions, keys?: GeneratedKeys | ExecuteOptions, options?: ExecuteOptions]

const NOTHING: Outcome = { results: [], keys: undefined }

/** A plain Statement, and the handling of results and batches that the other kinds inherit. */
export class PgStatement extends StatementSettings implements Statement {
  protected batch: BatchEntry[] = []
  /** What `toString` gives. */
  protected shownSql: ParsedSql | undefined
  /** The executions and batches that are under way. */
  #running = 0
  #outcome = NOTHING
  #current = 0
  #keys: ResultSet | undefined
  /** Every result set that is open, also those of executions that were not awaited. */
  #open: PgResultSet[] = []
  #closesOnCompletion = false

  executeQuery(...args: Arguments): Promise<ResultSet> {
    return this.#execute(args, onlyResultSet)
  }

  executeUpdate(...args: Arguments): Promise<number> {
    return this.#execute(args, onlyCount)
  }

  async executeLargeUpdate(...args: Arguments): Promise<bigint> {
    return BigInt(await this.executeUpdate(...args))
  }

  execute(...args: Arguments): Promise<boolean> {
    return this.#execute(args, beginsWithResultSet)
  }

  async cancel(): Promise<void> {
    // Closing lets an execution finish, so there is still something to stop.
    if (this.#running > 0) this.scope.checkOpen()
    else this.checkOpen()
    const fetches = this.#open.map(async (result) => PgResultSet.cancelFetch(result))
    await Promise.all([this.scope.session.cancel(this), ...fetches])
  }

  getResultSet(): ResultSet | null {
    const result = this.#result()
    return typeof result === 'object' ? result : null
  }

  getUpdateCount(): number {
    const result = this.#result()
    return typeof result === 'number' ? result : -1
  }

  getLargeUpdateCount(): bigint {
    return BigInt(this.getUpdateCount())
  }

  async getMoreResults(current: number = Statement.CLOSE_CURRENT_RESULT): Promise<boolean> {
    this.checkOpen()
    const { CLOSE_CURRENT_RESULT, KEEP_CURRENT_RESULT, CLOSE_ALL_RESULTS } = Statement
    if (current !== CLOSE_CURRENT_RESULT && current !== KEEP_CURRENT_RESULT && current !== CLOSE_ALL_RESULTS) {
      throw invalidParameter('Expected Statement.CLOSE_CURRENT_RESULT, KEEP_CURRENT_RESULT or CLOSE_ALL_RESULTS')
    }
    const from = current === CLOSE_ALL_RESULTS ? 0 : this.#current
    const passed = this.#outcome.results.slice(from, ++this.#current)
    const hasResultSet = typeof this.#result() === 'object'
    if (current !== KEEP_CURRENT_RESULT) {
      await Promise.all(passed.filter((result) => typeof result === 'object').map((result) => result.close()))
    }
    return hasResultSet
  }

  getGeneratedKeys(): ResultSet {
    this.checkOpen()
    if (this.#keys !== undefined) return this.#keys
    const { types, output } = this.scope.session
    const source = new BufferedRows(this.#outcome.keys ?? storeValues(types.registry, output, [], []))
    const options = {
      type: ResultSet.TYPE_SCROLL_INSENSITIVE,
      command: this.#outcome.keys?.command || undefined,
      statement: this,
      onClose: this.#onResultClosed,
    }
    const keys = new PgResultSet(this.scope, source, options)
    this.#open.push(keys)
    return (this.#keys = keys)
  }

  addBatch(sql?: string): void {
    this.batch.push({ sql: this.#parse(sql), values: [], declared: NO_TYPES, cached: false })
  }

  clearBatch(): void {
    this.checkOpen()
    this.batch = []
  }

  executeBatch(options?: ExecuteOptions): Promise<number[]> {
    return this.runBatch(this.batch.splice(0), options)
  }

  async executeLargeBatch(options?: ExecuteOptions): Promise<bigint[]> {
    return (await this.executeBatch(options)).map(BigInt)
  }

  closeOnCompletion(): void {
    this.checkOpen()
    this.#closesOnCompletion = true
  }

  isCloseOnCompletion(): boolean {
    this.checkOpen()
    return this.#closesOnCompletion
  }

  async close(): Promise<void> {
    if (this.closed) return
    this.closed = true
    this.batch = []
    await this.#discardResults()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  override toString(): string {
    const sql = this.shownSql
    return sql ? maskPasswords(sql.original, sql.standardStrings) : 'Statement'
  }

  [INSPECT](): string {
    return `Statement <${this.isClosed() ? 'closed' : 'open'}>`
  }

  protected hasOpenResults(): boolean {
    return this.#open.some((result) => !result.isClosed())
  }

  /** Starts the execution that the arguments of an `execute` method ask for. */
  protected start([sql, second, third]: Arguments, _wantsCount: boolean): Promise<Outcome> {
    const parsed = (this.shownSql = this.#parse(sql))
    const isOptions = typeof second === 'object' && !Array.isArray(second)
    const keys = isOptions ? undefined : keyChoice(second)
    const { poolable = false, maxRows } = this.choices
    const request = { sql: parsed, values: [], declared: NO_TYPES, cached: poolable, mode: 'stored', maxRows } as const
    return runStatement(this.newRun(isOptions ? (second as ExecuteOptions) : third), request, keys)
  }

  /** Closes the results of the execution before, and says how to make the next. */
  protected newRun(options: ExecuteOptions | undefined): Run {
    const { scope, choices } = this
    this.checkOpen()
    scope.checkUsable()
    const control = scope.control(onlySignalOf('execute', options), choices.timeoutMs, this, this.warnings.add)
    this.warnings.clear()
    void this.#discardResults()?.catch(ignore)
    return { scope, statement: this, choices, control, onResultClosed: this.#onResultClosed }
  }

  protected async runBatch(entries: BatchEntry[], options: ExecuteOptions | undefined): Promise<number[]> {
    const { control } = this.newRun(options)
    if (entries.length === 0) return []
    const { session } = this.scope
    const send = (): Promise<BatchOutcome> => session.run(control, (line) => this.sendBatch(line, entries))
    this.#running++
    const { counts, keys } = await traceBatch(session, entries, send)
      .finally(() => this.#running--)
      .catch((error: unknown) => {
        const failed = entries.at(Math.max((error as { failedIndex?: number }).failedIndex ?? 0, 0))
        return rethrow(failed ? inCallersSql(error, failed.sql) : error)
      })
    this.#outcome = { results: [], keys }
    return counts
  }

  protected sendBatch(
    line: Line,
    entries: BatchEntry[],
  ): Promise<{ counts: number[]; keys: StoredResult | undefined }> {
    return runBatch(line, entries, false)
  }

  /** It is no async function, and nor are its callers, which saves a short query two promises. */
  #execute<T>(args: Arguments, answerOf: (outcome: Outcome) => T): Promise<T> {
    const wantsCount = answerOf === onlyCount
    let running: Promise<Outcome>
    try {
      running = this.start(args, wantsCount)
    } catch (error) {
      return Promise.reject(error as Error)
    }
    this.#running++
    return running.then((given) => {
      this.#running--
      const outcome = wantsCount ? withoutCallResults(given) : given
      this.#outcome = outcome
      this.#current = 0
      this.#keys = undefined
      for (const result of outcome.results) if (typeof result === 'object') this.#open.push(result)
      if (this.closed) void this.#discardResults()?.catch(ignore)
      return this.#nameTypes(outcome)?.then(() => answerOf(outcome)) ?? answerOf(outcome)
    }, this.#failed)
  }

  readonly #failed = (error: unknown): never => {
    this.#running--
    return rethrow(error)
  }

  #nameTypes({ results, keys }: Outcome): Promise<void> | undefined {
    let codecs = keys?.shape.userCodecs
    for (const result of results) {
      const own = typeof result === 'object' ? PgResultSet.insideOf(result).source.shape?.userCodecs : undefined
      if (own?.length) codecs = codecs ? [...codecs, ...own] : own
    }
    // A cursor may be fetching its next page.
    return codecs && nameResultTypes(this.scope.session, codecs, this.choices.fetchSize > 0 ? 1 : 0)
  }

  #parse(sql: unknown): ParsedSql {
    this.checkOpen()
    if (typeof sql !== 'string') throw badArgument('SQL as a string', sql)
    return this.scope.parse(sql, false, this.choices.escapes)
  }

  #result(): PgResultSet | number | undefined {
    this.checkOpen()
    return this.#outcome.results.at(this.#current)
  }

  /** Gives undefined if none has anything to close on the server. */
  #discardResults(): Promise<unknown> | undefined {
    const open = this.#open
    this.#outcome = NOTHING
    this.#keys = undefined
    this.#open = []
    let closings: Promise<void>[] | undefined
    for (const result of open) {
      const closing = PgResultSet.discard(result)
      if (closing !== CLOSED) (closings ??= []).push(closing)
    }
    return closings && Promise.all(closings)
  }

  readonly #onResultClosed = async (closed: PgResultSet): Promise<void> => {
    this.#open = this.#open.filter((result) => result !== closed)
    if (this.#closesOnCompletion && !this.hasOpenResults()) await this.close()
  }
}

function onlyResultSet({ results }: Outcome): ResultSet {
  if (results.length > 1) {
    throw tooManyResults('The SQL gave several results', { hint: 'Use execute() and getMoreResults().' })
  }
  if (typeof results[0] === 'object') return results[0]
  throw sqlError(SqlState.NO_DATA, 'The statement ran, but gave no result set', {
    hint: 'Use executeUpdate() or execute().',
  })
}

function onlyCount({ results }: Outcome): number {
  if (results.every((result) => typeof result === 'number')) return results.at(0) ?? 0
  throw tooManyResults('The statement ran, but gave a result set', { hint: 'Use executeQuery() or execute().' })
}

function beginsWithResultSet({ results }: Outcome): boolean {
  return typeof results[0] === 'object'
}

/** The row with a procedure's INOUT values is no result that `executeUpdate` has to refuse. */
function withoutCallResults({ results, keys }: Outcome): Outcome {
  const isOfCall = (result: PgResultSet): boolean => !result.isClosed() && result.getCommandName() === 'CALL'
  return { results: results.map((result) => (typeof result === 'object' && isOfCall(result) ? 0 : result)), keys }
}
