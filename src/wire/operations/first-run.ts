import { SQLException } from '../../api/errors/sql-exception.js'
import { SqlState } from '../../api/errors/sql-state.js'
import { type Field, readRowDescription } from '../protocol/backend-messages.js'
import type { Bytes } from '../protocol/bytes.js'
import type { CommandTag } from '../protocol/command-tag.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import type { Line } from '../queue/line.js'
import type { Result } from '../rows/result.js'
import { writeBind } from '../statements/bind.js'
import type { Request } from '../statements/request.js'
import { type TextRun, planTextRun, readsAlikeAsText } from '../statements/text-run.js'
import { Oid } from '../types/oid.js'
import { Execution } from './execution.js'
import { type HazardAnswer, hazardAnswer, hazardQuestion } from './hazard-question.js'
import { settleTypes } from './load-types.js'
import { keep, staleError } from './prepare.js'
import { undoFailure } from './with-autosave.js'

/** It gives a row if the server prints every digit of a float. */
const PRINTS_FLOATS = `SELECT WHERE pg_catalog.current_setting('extra_float_digits')::pg_catalog.int4 > 0`

/**
 * Describes and runs a statement that is not cached in one flight, with its values and its rows as text. Gives undefined,
 * with nothing changed, where that could differ from describing it first.
 */
export async function firstRun(line: Line, request: Request): Promise<Result[] | undefined> {
  const { session, statements } = line
  const { sql, values } = request
  const wasFirst = line.idle
  const run = planTextRun(session, request, wasFirst, line.autoCommits)
  if (run === undefined) return undefined
  const name = statements.makeWayFor(request)
  const flight = new FirstRunFlight(line, request, run)
  try {
    await line.fly(flight, (out) => statements.withCloses(out, () => flight.write(out, name)))
  } catch (error) {
    statements.discard(name)
    if (line.interruption !== undefined || !(error instanceof SQLException)) throw error
    if (!flight.launched) return undefined
    if (!flight.mayDoBetterDescribed) throw error
    if (!flight.isDiscarded) statements.hints.forget(sql.text)
    if (await undoFailure(line, wasFirst)) return undefined
    throw staleError(flight, values)
  }

  const results = flight.finish()
  const { parameterOids = [], fields, hazard } = flight
  if (!request.verbatim) await settleTypes(line, results[0])
  // For a value that is no string, text is only the server's last resort, and describing would try the value's own type.
  const loose = [...values.keys()].filter((i) => run.oids[i] === 0 && parameterOids[i] === Oid.text)
  if (request.verbatim || loose.every((i) => values[i] === null || typeof values[i] === 'string')) {
    const inference = {
      parameterOids,
      fields,
      givenOids: run.oids,
      loose: request.verbatim ? [] : loose,
      storedAsText: [],
    }
    // The statement has run, so a failure to load its parameters' types is for the next call to meet.
    await keep(line, request, name, inference, hazard).then(
      (prepared) => statements.ranUnnamed(prepared),
      () => statements.discard(name),
    )
  } else {
    statements.discard(name)
    statements.hints.forget(sql.text)
  }
  statements.noteSize(sql, flight.bytes)
  return results
}

class FirstRunFlight extends Execution {
  parameterOids: readonly number[] | undefined
  fields: readonly Field[] | undefined
  hazard: HazardAnswer | undefined
  readonly #line: Line
  readonly #request: Request
  readonly #run: TextRun
  /** What takes the row count of each question that goes ahead of the statement. */
  readonly #questions: ((rowCount: number) => void)[] = []

  constructor(line: Line, request: Request, run: TextRun) {
    super(line.session)
    this.#line = line
    this.#request = request
    this.#run = run
    this.commits = line.autoCommits ? 'statement' : 'nothing'
  }

  /** Whether it failed for a reason that a described run might not meet, and before it had any effect. */
  get mayDoBetterDescribed(): boolean {
    if (this.isDiscarded) return this.session.failure === undefined
    if (this.#run.isReadOnly && this.error?.sqlState === SqlState.READ_ONLY_SQL_TRANSACTION) return true
    return this.stale && (this.parameterOids === undefined ? this.#run.maySearch : this.#run.guesses)
  }

  write(out: MessageWriter, name: string): void {
    const { session, statements } = this.#line
    const { sql, values, maxRows } = this.#request
    const { oids, codecs, writeValue, writeProbe } = this.#run
    this.#line.writeBegin(out)
    if (this.#run.isReadOnly) out.quietCommand('SET transaction_read_only = on')
    const askForHazards = name === '' ? undefined : hazardQuestion(sql, statements.hasOneSchema)
    if (askForHazards) {
      askForHazards(out)
      this.#questions.push((rowCount) => (this.hazard = hazardAnswer(rowCount)))
    }
    if (session.changes.printsFloats === undefined) {
      out.command(PRINTS_FLOATS)
      this.#questions.push((rowCount) => (session.changes.printsFloats ??= rowCount > 0))
    }
    // The named statement is for later runs. A pooler that is yet to be found could answer for it with another client's.
    if (name !== '') out.parse(name, sql.text, oids)
    out.parse('', sql.text, oids)
    out.describeStatement('')
    if (writeProbe) out.quietly(() => writeBind(out, '', codecs, values, undefined, writeProbe))
    writeBind(out, '', codecs, values, undefined, writeValue)
    out.execute(sql.kind === 'query' ? maxRows : 0)
    this.unsettles = session.changes.sending(sql, values)
    out.sync()
  }

  override parameterTypes(oids: number[]): void {
    this.parameterOids = oids
    if (this.#run.holdsFor(oids)) return
    this.changedTypes = oids
    this.#dropIfRepeatable()
  }

  override described(bytes: Bytes, start: number, end: number): void {
    super.described(bytes, start, end)
    const { session, shape } = this
    const { mode, verbatim } = this.#request
    this.fields = readRowDescription(bytes, start, end)
    if (shape === undefined || verbatim) return
    if (!readsAlikeAsText(session, shape.columns)) {
      this.#dropIfRepeatable()
    } else if (
      mode !== 'stored' &&
      session.types.registry.toLoad(shape.columns.map(({ typeOid }) => typeOid)).length === 0
    ) {
      this.expected = shape
      this.mode = mode
    }
  }

  override bound(): void {
    if (this.#questions.length === 0) super.bound()
  }

  override rows(bytes: Bytes, start: number, end: number): void {
    if (this.#questions.length === 0) super.rows(bytes, start, end)
  }

  override completed(tag: CommandTag | undefined): void {
    const answered = this.#questions.shift()
    if (answered) answered(tag?.rowCount ?? 0)
    else super.completed(tag)
  }

  #dropIfRepeatable(): void {
    if (this.#request.sql.traits.isRepeatable) this.discard()
  }
}
