import { featureNotSupported, programLimitExceeded } from '../../api/errors/sql-error.js'
import type { SQLException } from '../../api/errors/sql-exception.js'
import { SqlState } from '../../api/errors/sql-state.js'
import { violation } from '../errors.js'
import { readRowDescription } from '../protocol/backend-messages.js'
import type { Bytes } from '../protocol/bytes.js'
import type { CommandTag } from '../protocol/command-tag.js'
import { checkRows } from '../protocol/data-row.js'
import { Flight, type Replies } from '../queue/flight.js'
import { heapRefusal } from '../rows/heap-guard.js'
import { ReadAhead } from '../rows/read-ahead.js'
import type { Result } from '../rows/result.js'
import type { RowMode } from '../rows/row-reader.js'
import { RowShape } from '../rows/row-shape.js'
import { RowStore } from '../rows/row-store.js'
import type { Session } from '../session.js'
import type { Prepared } from '../statements/prepared.js'

/** Errors that say nothing about a statement's description, though they may come before it is bound. */
const NEVER_STALE: ReadonlySet<string> = new Set([
  SqlState.QUERY_CANCELED,
  SqlState.IN_FAILED_SQL_TRANSACTION,
  SqlState.LOCK_NOT_AVAILABLE,
  SqlState.DEADLOCK_DETECTED,
  SqlState.SERIALIZATION_FAILURE,
])
/** Cancelling would fail a transaction, so a result that is a little too large is read to its end and dropped. */
const DROPPED_BEFORE_CANCEL = 32 * 1024 * 1024

/** A flight that gathers the result of each statement in it. */
export class Execution extends Flight implements Replies {
  results: Result[] = []
  /** The columns that the next rows should have. A RowDescription overrides them. */
  expected: RowShape | undefined
  /** Set to decode rows as they come, in place of storing them. */
  mode: RowMode | undefined
  /** Set to decode the expected rows as they come and to store them too. The server is still sending meanwhile. */
  alsoDecodes: RowMode | undefined
  /** Set for a statement that can commit a part of its work and then fail. */
  commitsInSteps = false
  /** The cached statement that the flight has the server describe afresh, ahead of its Bind. */
  checked: Prepared | undefined
  /** The types that the server inferred for that, if its description has changed. */
  changedTypes: readonly number[] | undefined
  /** Set for a read whose rows are dropped, because a run with a new description might give others. */
  isDiscarded = false
  readonly session: Session
  protected shape: RowShape | undefined
  protected store: RowStore | undefined
  /** Whether the server has accepted the running statement with its values. */
  protected isBound = false
  #rows: unknown[] | undefined
  #rowCount = 0
  #bytes = 0
  #dropped = 0
  #inferred: readonly number[] | undefined
  #serverFailed = false

  constructor(session: Session) {
    super()
    this.session = session
  }

  /** Whether the statement has had no effect, and the cause may be that its cached description is out of date. */
  get stale(): boolean {
    if (this.session.channel.failure !== undefined) return false
    return this.isDiscarded || (this.#serverFailed && !this.isBound && !NEVER_STALE.has(this.error?.sqlState ?? ''))
  }

  /** The size of its rows. */
  get bytes(): number {
    return this.#bytes
  }

  parameterTypes(oids: number[]): void {
    const { checked } = this
    this.#inferred = oids
    if (this.changedTypes !== undefined) return
    if (checked?.inferredOids.some((oid, i) => oid !== oids[i] && oids[i] !== checked.parameterOids[i])) this.#changed()
  }

  bound(): void {
    this.isBound = true
    this.#inferred = undefined
    if (this.mode !== undefined) this.shape = this.expected
  }

  failed(): void {
    this.#serverFailed = true
    if (this.commitsInSteps && this.isBound && this.error) this.error.outcomeUnknown = true
  }

  described(bytes: Bytes, start: number, end: number): void {
    if (this.#inferred !== undefined) {
      if (this.changedTypes === undefined && this.checked?.agreesWith(bytes, start, end) === false) this.#changed()
      return
    }
    const { expected } = this
    if (expected?.description?.equals(bytes, start, end)) {
      this.shape = expected
      return
    }
    const { registry } = this.session.types
    const columns = readRowDescription(bytes, start, end).map((field, i) => {
      const known = expected?.columns.at(i)
      return { ...field, codec: known?.typeOid === field.typeOid ? known.codec : registry.codec(field.typeOid) }
    })
    this.shape = expected?.hasColumns(columns) ? expected : new RowShape(columns)
    if (this.shape === expected) expected.description = bytes.slice(start, end)
  }

  admits(size: number): boolean {
    if (this.error === undefined && this.#bytes + size <= this.session.settings.maxResultBuffer) return true
    this.#drop(size)
    return false
  }

  rows(bytes: Bytes, start: number, end: number): void {
    const { shape } = this
    const mode = this.mode ?? (shape === this.expected ? this.alsoDecodes : undefined)
    if (shape === undefined) throw violation('a row without a description')
    const count = checkRows(bytes, start, end, shape.widths)
    if (!this.admits(end - start)) return
    this.#bytes += end - start
    this.#rowCount += count
    if (this.mode === undefined) (this.store ??= this.#newStore(shape, mode)).append(bytes, start, end, count)
    if (mode === undefined) return
    try {
      shape.reader(mode, count)(bytes, start, end, this.session.channel.parameters.output, (this.#rows ??= []))
      const refusal = heapRefusal(this.#bytes, end - start, this.#rowCount)
      if (refusal !== undefined) this.failLocally(refusal)
    } catch (error) {
      if ((error as SQLException).sqlState === SqlState.PROTOCOL_VIOLATION) throw error
      this.failLocally(error as SQLException)
    }
  }

  completed(tag: CommandTag | undefined): void {
    const result = this.gathered(tag)
    // A first push would make room for seventeen.
    if (this.results.length === 0) this.results = [result]
    else this.results.push(result)
    this.shape = this.store = this.#rows = undefined
    this.#rowCount = 0
  }

  copyInStarted(): void {
    this.failLocally(copyError())
    this.session.channel.outbox.append((out) => {
      out.copyFail('COPY FROM STDIN needs Connection.copyIn')
    })
  }

  copyOutStarted(): void {
    this.failLocally(copyError())
  }

  /** The results of a flight that has landed. The server reports changed settings last, so they are taken now. */
  finish(): Result[] {
    for (const result of this.results) result.settings = this.session.channel.parameters.output
    return this.results
  }

  /** The running statement's result so far. */
  protected gathered(tag: CommandTag | undefined): Result {
    const { shape } = this
    return {
      command: tag?.command ?? 'SELECT',
      rowCount: tag?.rowCount || this.#rowCount,
      shape,
      store: shape && this.mode === undefined ? (this.store ?? new RowStore()) : undefined,
      rows: this.#rows,
      settings: this.session.channel.parameters.output,
      committed: this.commits !== 'nothing',
    }
  }

  /** The rows so far have been handed on, and no longer count towards any limit. */
  protected forgetRows(): void {
    this.store = this.#rows = undefined
    this.#rowCount = this.#bytes = 0
  }

  /** Fails the call although the server carries on, and so may commit. */
  protected failLocally(error: SQLException): void {
    if (this.commits !== 'nothing') error.outcomeUnknown = true
    this.fail(error)
    this.store = this.#rows = undefined
  }

  protected discard(): void {
    this.isDiscarded = true
    this.fail(outdatedError())
  }

  #changed(): void {
    this.changedTypes = this.#inferred
    if (this.checked) this.session.statements.evict(this.checked)
    // Any other statement was parsed afresh, and stands.
    if (this.checked?.sql.traits.isRepeatable) this.discard()
  }

  #newStore({ habits }: RowShape, mode: RowMode | undefined): RowStore {
    return new RowStore(habits && mode === undefined ? new ReadAhead(habits, this.session.output) : undefined)
  }

  #drop(size: number): void {
    const { channel, settings } = this.session
    if (this.error === undefined) {
      const message = `The result is larger than maxResultBuffer (${settings.maxResultBuffer} bytes)`
      const hint = 'Read it in parts with setFetchSize or stream(), or raise maxResultBuffer.'
      this.failLocally(programLimitExceeded(`${message}; use setFetchSize or stream()`, { hint }))
    }
    // A cancel would fail the transaction in which the read is to run again.
    if (this.isDiscarded && this.commits === 'nothing') return
    this.#dropped += size
    if (this.#dropped > DROPPED_BEFORE_CANCEL && channel.newest === this && !channel.cancelling) void channel.cancel()
  }
}

export function copyError(): SQLException {
  return featureNotSupported('COPY from STDIN or to STDOUT cannot run as an ordinary statement', {
    hint: 'Use Connection.copyIn or Connection.copyOut.',
  })
}

export function outdatedError(cause?: SQLException): SQLException {
  return featureNotSupported('A cached statement no longer fits its tables, which have changed', {
    cause,
    hint: 'Run it again. With autosave=conservative the driver does so inside a transaction too.',
  })
}
