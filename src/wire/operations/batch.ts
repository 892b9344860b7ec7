import { featureNotSupported, sqlError, syntaxError } from '../../api/errors/sql-error.js'
import { BatchUpdateException, SQLException, SQLTimeoutException } from '../../api/errors/sql-exception.js'
import { SqlState } from '../../api/errors/sql-state.js'
import { Statement } from '../../api/statement.js'
import { isDeferred } from '../deferred-value.js'
import { followSql } from '../pooler/session-state.js'
import type { CommandTag } from '../protocol/command-tag.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import { Fifo } from '../queue/fifo.js'
import type { Line } from '../queue/line.js'
import type { StoredResult } from '../rows/result.js'
import type { RowShape } from '../rows/row-shape.js'
import { RowStore } from '../rows/row-store.js'
import { writeBind } from '../statements/bind.js'
import type { Prepared } from '../statements/prepared.js'
import { Reinference } from '../statements/reinference.js'
import { type Binding, NO_TYPES } from '../statements/request.js'
import { resolveValues } from './execute.js'
import { Execution } from './execution.js'
import { ArrayInsert, type InsertSelect } from './insert-as-arrays.js'
import { settleTypes } from './load-types.js'
import { forgetStale, prepare, staleError } from './prepare.js'
import { commit } from './transaction.js'
import { undoFailure, withAutosave } from './with-autosave.js'

export interface BatchOutcome {
  readonly counts: number[]
  /** The rows that the entries returned, if they are prepared writes that return any. */
  readonly keys: StoredResult | undefined
}

/** Small enough that the server starts while the rest is still being encoded. */
const CHUNK_BYTES = 16 * 1024
const CHUNKS_PER_TURN = 32

/**
 * Runs the entries under one Sync, in auto-commit as one transaction. `prepared` says that they are one SQL text with
 * different values; otherwise each is parsed as it comes, and may depend on those before it. With `rewritten`,
 * they are first tried as arrays for that statement.
 */
export async function runBatch(
  line: Line,
  entries: readonly Binding[],
  prepared: boolean,
  rewritten?: InsertSelect,
): Promise<BatchOutcome> {
  const outcome = await withAutosave(line, undefined, () => new Batch(line, entries, prepared).run(rewritten))
  if (line.session.pooler.sharesBackend) {
    const steps = (prepared ? entries.slice(0, 1) : entries).flatMap(({ sql }) => sql.steps ?? [])
    followSql(line.session, steps, line.onNotice)
  }
  return outcome
}

class BatchFlight extends Execution {
  /** The statements that the server has yet to describe afresh, in order. */
  readonly checks = new Fifo<Prepared>()
  readonly #entries: readonly Binding[]
  readonly #counts: number[]
  readonly #keepsRows: boolean

  constructor(line: Line, entries: readonly Binding[], counts: number[], keys: RowStore | undefined) {
    super(line.session)
    this.#entries = entries
    this.#counts = counts
    this.#keepsRows = keys !== undefined
    this.store = keys
  }

  override parameterTypes(oids: number[]): void {
    const next = this.checks.shift()
    if (this.changedTypes === undefined) this.checked = next
    super.parameterTypes(oids)
  }

  override completed(tag: CommandTag | undefined): void {
    // A query runs for what its functions do. Its rows are dropped, and are no count of changes.
    const isQuery = tag?.command === 'SELECT' && this.#entries.at(this.#counts.length)?.sql.kind === 'query'
    if (this.error === undefined) this.#counts.push(isQuery ? Statement.SUCCESS_NO_INFO : (tag?.rowCount ?? 0))
    if (!this.#keepsRows) this.store = undefined
    this.isBound = false
  }

  get lastShape(): RowShape | undefined {
    return this.shape
  }
}

class Batch {
  readonly #line: Line
  readonly #entries: Binding[]
  readonly #ownTransaction: boolean
  readonly #isPrepared: boolean
  readonly #keepsKeys: boolean
  readonly #counts: number[] = []
  #keys = new RowStore()
  /** How many entries had a stream or a LOB, which cannot be read a second time. */
  #resolvedValues = 0
  /** The statement of each entry, for a prepared batch. */
  readonly #plan: Prepared[] = []
  /** The statements that were described during this batch, and so are beyond doubt. */
  readonly #fresh = new Set<Prepared>()
  /** For the cached statements whose types are in doubt for some entry. */
  readonly #reinferences = new Map<Prepared, Reinference>()
  #keyShape: RowShape | undefined
  /** The entry that is being planned or written. */
  #next = 0
  #unwritable: unknown
  /** Whether more entries may have run than were counted, as when the driver refuses what the server has done. */
  #ranUncounted = false

  constructor(line: Line, entries: readonly Binding[], prepared: boolean) {
    this.#line = line
    this.#entries = [...entries]
    this.#isPrepared = prepared
    this.#keepsKeys = prepared && entries.at(0)?.sql.kind === 'write'
    this.#ownTransaction = line.autoCommits
  }

  async run(rewritten: InsertSelect | undefined): Promise<BatchOutcome> {
    const line = this.#line
    const firstInTransaction = line.idle
    let failedIndex = (): number => this.#next
    try {
      const distinct = this.#isPrepared ? 1 : this.#entries.length
      for (; this.#next < distinct; this.#next++) checkBatchable(this.#entries[this.#next].sql)
      // An explicit block also keeps a procedure or a VACUUM from committing the entries before it.
      if (this.#ownTransaction) line.begin = 'BEGIN'
      this.#next = 0
      const arrays = rewritten && (await ArrayInsert.plan(line, this.#entries, rewritten))
      if (arrays) {
        failedIndex = () => -1
        this.#ranUncounted = true
        const counts = await arrays.run(this.#ownTransaction)
        if (counts) return { counts, keys: undefined }
        this.#ranUncounted = false
      }
      while (this.#counts.length < this.#entries.length) {
        failedIndex = () => this.#next
        if (this.#isPrepared) await this.#planRest()
        failedIndex = () => (this.#counts.length < this.#entries.length ? this.#counts.length : -1)
        await this.#sendRest(firstInTransaction)
      }
      failedIndex = () => -1
      if (this.#ownTransaction) await commit(line)
      return { counts: this.#counts, keys: await this.#finishKeys() }
    } catch (error) {
      if (this.#ownTransaction) await line.rollBack()
      else if (this.#isLeftHalfDone()) await line.failTransaction(error as SQLException)
      throw this.#failure(error, failedIndex())
    }
  }

  /** Whether entries have run that the error will not account for. A cancel between two of them fails nothing. */
  #isLeftHalfDone(): boolean {
    return this.#ranUncounted || (this.#line.interruption !== undefined && this.#counts.length > 0)
  }

  /** Finds or describes the statement for each entry that has not run. Nothing can be described once they are under way. */
  async #planRest(): Promise<void> {
    const line = this.#line
    const { statements } = line
    let prepared: Prepared | undefined
    let parsesAnew = false
    this.#reinferences.clear()
    if (this.#entries[0].cached) await line.resolve()
    const from = this.#counts.length
    for (let i = from; i < this.#entries.length; i++) {
      const entry = this.#entries[(this.#next = i)]
      if (!prepared?.matches(entry)) {
        prepared = [...this.#fresh].findLast((known) => known.matches(entry)) ?? statements.find(entry)
        parsesAnew = prepared !== undefined && statements.parsesAnew(prepared)
      }
      const approach = prepared && !this.#fresh.has(prepared) ? prepared.approachFor(entry.values, parsesAnew) : 'bind'
      if (prepared === undefined || approach === 'describe') {
        // If describing fails, the error belongs to the first entry that it would have failed for.
        const first = i > from ? this.#doubted(from) : undefined
        if (first) return this.#planWithout(first)
        this.#fresh.add((prepared = await prepare(line, entry)))
      } else if (approach !== 'bind') {
        const reinference = this.#reinferences.get(prepared) ?? new Reinference(prepared)
        this.#reinferences.set(prepared, reinference.allowFor(entry.values))
      }
      if (entry.values.some(isDeferred)) {
        this.#entries[i] = { ...entry, values: await resolveValues(line, prepared, entry.values) }
        this.#resolvedValues++
      }
      this.#plan[i] = prepared
    }
    if (this.#keepsKeys) await this.#checkKeysAlike()
  }

  #planWithout(cached: Prepared): Promise<void> {
    this.#line.statements.evict(cached)
    return this.#planRest()
  }

  /** The keys are one result, so the types of an entry's values may not change those of its columns. */
  async #checkKeysAlike(): Promise<void> {
    const { channel } = this.#line
    const plan = this.#plan
    const from = this.#counts.length
    const typesOf = (prepared: Prepared): string | undefined =>
      prepared
        .shape(channel.parameters.output, true)
        ?.columns.map(({ typeOid }) => typeOid)
        .join()
    const first = typesOf(plan[from])
    if (first === undefined) return
    const odd = plan.findIndex((prepared, i) => i > from && prepared !== plan[i - 1] && typesOf(prepared) !== first)
    if (odd < 0) return
    const cached = this.#doubted(from) ?? this.#doubted(odd)
    if (cached) return this.#planWithout(cached)
    this.#next = odd
    throw sqlError(SqlState.DATATYPE_MISMATCH, 'It would return columns of other types than the entries before it', {
      hint: 'Cast the parameter in the RETURNING clause, as in ?::numeric.',
    })
  }

  /** Returns early, with entries left to run, if a cached statement has to be described again. */
  async #sendRest(firstInTransaction: boolean): Promise<void> {
    const line = this.#line
    const from = (this.#next = this.#counts.length)
    const flight = new BatchFlight(line, this.#entries, this.#counts, this.#keepsKeys ? this.#keys : undefined)
    const untouched = from === 0 && firstInTransaction && line.idle
    this.#unwritable = undefined
    const landing = line.fly(flight, (out) => {
      line.writeBegin(out)
    })
    try {
      await Promise.all([landing, flight.launched && this.#write(flight)])
    } catch (error) {
      this.#ranUncounted = flight.launched && line.channel.transactions.status === 'open'
      await this.#restartIfStale(flight, error as SQLException, from === 0 && this.#resolvedValues === 0, untouched)
      return
    }
    this.#keyShape = flight.lastShape ?? this.#keyShape
    if (line.interruption && this.#next < this.#entries.length) throw line.interruption
    if (this.#unwritable === undefined) return
    const cached = this.#doubted(this.#next)
    if (!cached) throw this.#unwritable as Error
    line.statements.evict(cached)
  }

  /** Takes back a flight that failed for a cached statement's sake, if it `isAllSoFar`. Otherwise it throws. */
  async #restartIfStale(
    flight: BatchFlight,
    error: SQLException,
    isAllSoFar: boolean,
    wasFirst: boolean,
  ): Promise<void> {
    const line = this.#line
    const index = this.#counts.length
    const cached = this.#doubted(index)
    // Once a statement has run an entry, the refusal of another is about its values, unless the types are known to differ.
    const isInDoubt =
      cached !== undefined && (flight.changedTypes !== undefined || this.#plan.indexOf(cached) === index)
    if (!flight.stale || !isInDoubt) throw error
    forgetStale(line.session, cached, error)
    if (!isAllSoFar || !(await undoFailure(line, wasFirst))) throw staleError(flight, this.#entries[index].values)
    this.#counts.length = 0
    this.#keys = new RowStore()
  }

  async #write(flight: BatchFlight): Promise<void> {
    const line = this.#line
    const { outbox } = line.channel
    const total = this.#entries.length
    const from = this.#next
    const writeNext = (out: MessageWriter): void => {
      this.#writeEntry(out, flight, this.#next === from)
    }
    try {
      for (let chunks = 1; this.#next < total && !flight.error && !line.interruption; chunks++) {
        const limit = outbox.out.position + CHUNK_BYTES
        for (; this.#next < total && outbox.out.position < limit; this.#next++) outbox.append(writeNext)
        if (this.#next === total) break
        outbox.flush()
        if (outbox.congested || chunks % CHUNKS_PER_TURN === 0) await outbox.room()
      }
    } catch (error) {
      this.#unwritable = error
    }
    // Returned rows may yet prove too many, so a batch that has any is committed only once they are in.
    const commits = this.#ownTransaction && this.#next === total && !flight.error && flight.expected === undefined
    if (commits) {
      flight.commits = 'transaction'
      flight.flushNumber = outbox.flushes
    }
    outbox.append((out) => {
      if (commits) out.quietCommand('COMMIT')
      out.sync()
    })
  }

  #writeEntry(out: MessageWriter, flight: BatchFlight, first: boolean): void {
    const { sql, values } = this.#entries[this.#next]
    const { statements, changes } = this.#line.session
    changes.sending(sql, values)
    if (this.#isPrepared) {
      const prepared = this.#plan[this.#next]
      const shape = prepared.shape(this.#line.channel.parameters.output, true)
      const isNew = first || prepared !== this.#plan[this.#next - 1]
      const reinference = this.#reinferences.get(prepared)
      // Even the unnamed statement gets a generic plan after five runs.
      const parses = isNew || sql.traits.isSingleUse || (prepared.guard !== undefined && statements.bans.has(sql.text))
      if (reinference === undefined) {
        if (parses && prepared.name === '') out.parse('', sql.text, prepared.parameterOids)
        writeBind(out, prepared.name, prepared.parameters, values, shape)
      } else {
        if (isNew) reinference.writeCheckedParse(out, shape !== undefined)
        else if (parses) reinference.writeParse(out)
        reinference.writeBind(out, values, shape)
        if (isNew) flight.checks.push(prepared)
      }
      if (shape !== undefined && isNew) {
        out.describePortal('')
        flight.expected ??= shape
      }
    } else {
      out.parse('', sql.text, NO_TYPES)
      out.bindText([])
      out.describePortal('')
    }
    out.execute(0)
  }

  /** The entry's statement, if it came from the cache. */
  #doubted(index: number): Prepared | undefined {
    const prepared = this.#plan.at(index)
    return prepared && !this.#fresh.has(prepared) ? prepared : undefined
  }

  async #finishKeys(): Promise<StoredResult | undefined> {
    if (!this.#keepsKeys || this.#keyShape === undefined) return undefined
    const { output: settings } = this.#line.channel.parameters
    const store = this.#keys
    const [shape, committed] = [this.#keyShape, this.#ownTransaction]
    const keys = { command: '', rowCount: store.count, shape, store, rows: undefined, settings, committed }
    await settleTypes(this.#line, keys)
    return keys
  }

  #failure(error: unknown, failedIndex: number): unknown {
    if (!(error instanceof SQLException) || error instanceof SQLTimeoutException) return error
    const { channel } = this.#line
    const standing = !this.#ownTransaction && !channel.failure && channel.transactions.status === 'open'
    const counts = this.#entries.map((_, i) => (standing ? this.#counts.at(i) : undefined) ?? Statement.EXECUTE_FAILED)
    const where = failedIndex < 0 ? 'The batch' : `Batch entry ${failedIndex}`
    const options = { ...error.toJSON(), cause: error, outcomeUnknown: error.outcomeUnknown }
    return new BatchUpdateException(`${where} failed: ${error.message}`, error.sqlState, counts, failedIndex, options)
  }
}

function checkBatchable({ kind, isScript }: Binding['sql']): void {
  if (isScript) throw syntaxError('A batch entry is one statement', { hint: 'Add each statement by itself.' })
  if (kind === 'transaction' || kind === 'copy') {
    throw featureNotSupported('A batch cannot hold transaction control, or COPY from or to the client')
  }
}
