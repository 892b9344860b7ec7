import { SQLException } from '../../api/errors/sql-exception.js'
import { quoteIdentifier } from '../../api/quote.js'
import { Statement } from '../../api/statement.js'
import { isDeferred } from '../deferred-value.js'
import type { CommandTag } from '../protocol/command-tag.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import { Flight, type Replies } from '../queue/flight.js'
import type { Line } from '../queue/line.js'
import type { Prepared } from '../statements/prepared.js'
import type { Binding } from '../statements/request.js'
import type { Codec } from '../types/codec.js'
import { formatArray } from '../types/containers/array-text.js'
import { Oid } from '../types/oid.js'
import { prepare } from './prepare.js'
import { OWN_SAVEPOINT } from './savepoint.js'

/** An `INSERT … SELECT` in pieces, with the index of each parameter in that parameter's place. */
export type InsertSelect = readonly (string | number)[]

/** The first statement is small, so that the server starts while the rest is still being encoded. */
const FIRST_ROWS = 128
/** Later ones grow to about this size, by the rows before them. */
const STATEMENT_BYTES = 64 * 1024
/** One whose rows turn out much larger than those is written again with fewer. */
const MAX_STATEMENT_BYTES = 4 * 1024 * 1024
const STATEMENTS_PER_TURN = 8
/** The types whose binary format is their text. */
const TEXT_TYPES: ReadonlySet<number> = new Set([Oid.text, Oid.varchar, Oid.bpchar, Oid.json])
/** A lost connection or a cancel is no entry's fault, and running the entries again would defeat the cancel. */
const NOT_ABOUT_A_ROW = /^(?:08|57)/

/**
 * Inserts a batch's rows as a few statements, each with one array for each parameter. If anything is wrong with a row
 * it takes everything back, so that the entries can run one by one and show which it is.
 */
export class ArrayInsert extends Flight implements Replies {
  readonly #line: Line
  readonly #entries: readonly Binding[]
  readonly #codecs: readonly Codec[]
  readonly #text: string
  /** How many rows each statement has that was sent, and how many of those have ended. */
  readonly #sizes: number[] = []
  #ended = 0
  readonly #counts: number[] = []
  #written = 0

  /** Undefined if the entries need different statements, or a type has no array. Rejects as the first entry would. */
  static async plan(line: Line, entries: readonly Binding[], sql: InsertSelect): Promise<ArrayInsert | undefined> {
    // Never from the cache: one statement cannot check its types against the schema for each of many values.
    const prepared = await prepare(line, { ...entries[0], cached: false })
    if (!prepared.parameters.every(({ type }) => type.kind === 'array' || type.arrayOid !== 0)) return undefined
    if (!entries.every((entry) => fits(entry, entries[0].declared, prepared))) return undefined
    return new ArrayInsert(line, entries, prepared.parameters, sql)
  }

  private constructor(line: Line, entries: readonly Binding[], codecs: readonly Codec[], sql: InsertSelect) {
    super()
    this.#line = line
    this.#entries = entries
    this.#codecs = codecs
    this.#text = sql.map((piece) => (typeof piece === 'string' ? piece : unnested(piece, codecs[piece]))).join('')
  }

  /** Gives the counts, or undefined if it has been taken back. With `commits` it also ends the transaction. */
  async run(commits: boolean): Promise<number[] | undefined> {
    const line = this.#line
    const oids = this.#codecs.map(({ type }) =>
      type.kind === 'array' ? line.types.registry.codec(Oid.text).type.arrayOid : type.arrayOid,
    )
    const landing = line.fly(this, (out) => {
      line.writeBegin(out)
      if (!commits) out.quietCommand(OWN_SAVEPOINT.set)
      out.parse('', this.#text, oids)
    })
    try {
      await Promise.all([landing, this.launched && this.#write(commits)])
      if (this.#written === this.#entries.length) return this.#counts
      if (line.interruption) throw line.interruption
    } catch (error) {
      const isAboutARow = error instanceof SQLException && !NOT_ABOUT_A_ROW.test(error.sqlState)
      if (!isAboutARow || line.session.failure || this.#counts.length === this.#entries.length) throw error
    }
    await (commits ? line.rollBack() : line.commands(OWN_SAVEPOINT.rollBack, OWN_SAVEPOINT.release))
    return undefined
  }

  /** Where a trigger or a rule has skipped rows, the server does not say which. */
  completed(tag: CommandTag | undefined): void {
    const size = this.#sizes[this.#ended++]
    const count = tag?.rowCount === size ? 1 : Statement.SUCCESS_NO_INFO
    for (let i = 0; i < size; i++) this.#counts.push(count)
  }

  async #write(commits: boolean): Promise<void> {
    const line = this.#line
    const { outbox } = line.channel
    const total = this.#entries.length
    for (let rows = FIRST_ROWS; this.#written < total && !this.error && !line.interruption;) {
      rows = Math.min(rows, total - this.#written)
      const start = outbox.out.position
      try {
        outbox.append((out) => this.#writeStatement(out, this.#written, this.#written + rows))
      } catch (thrown) {
        if (thrown !== TOO_LARGE) break
        rows = Math.ceil(rows / 8)
        continue
      }
      this.#sizes.push(rows)
      this.#written += rows
      if (this.#written === total) break
      rows = Math.min(Math.ceil((rows * STATEMENT_BYTES) / (outbox.out.position - start)), rows * 4)
      outbox.flush()
      if (outbox.congested || this.#sizes.length % STATEMENTS_PER_TURN === 0) await outbox.room()
    }
    const isWhole = this.#written === total
    if (isWhole && commits) {
      this.commits = 'transaction'
      this.flushNumber = outbox.flushes
    }
    outbox.append((out) => {
      if (isWhole) out.quietCommand(commits ? 'COMMIT' : OWN_SAVEPOINT.release)
      out.sync()
    })
  }

  #writeStatement(out: MessageWriter, from: number, to: number): void {
    const codecs = this.#codecs
    const limit = to - from > 1 ? out.position + MAX_STATEMENT_BYTES : Infinity
    const { binaryTransfer } = this.#line.session.settings
    const message = out.beginBind('')
    out.int16(codecs.length)
    const formats = out.reserve(codecs.length * 2)
    out.int16(codecs.length)
    const values = new Array<unknown>(to - from)
    for (const [i, codec] of codecs.entries()) {
      for (let row = from; row < to; row++) values[row - from] = this.#entries[row].values[i]
      const sized = out.beginSized()
      const binary = binaryTransfer && codec.type.kind !== 'array' && writeBinaryArray(out, values, codec, limit)
      if (!binary) {
        out.position = sized + 4
        writeTextArray(out, values, codec, limit)
      }
      out.endSized(sized)
      out.view.setInt16(formats + i * 2, binary ? 1 : 0)
    }
    out.int16(0)
    out.end(message)
    out.execute(0)
  }
}

const TOO_LARGE = /* @__PURE__ */ new RangeError('The statement has too many rows')

/** Whether the entry's values would be sent as the types that the first entry's were described with. NULL fits any. */
function fits(entry: Binding, first: readonly number[], prepared: Prepared): boolean {
  const { values, declared } = entry
  for (let i = 0; i < values.length; i++) {
    const value = values[i]
    if (value === null) continue
    if (isDeferred(value)) return false
    if ((declared[i] || 0) !== (first[i] || 0) && declared[i] !== prepared.parameterOids[i]) return false
  }
  return prepared.matches(declared === first ? entry : { ...entry, declared: first })
}

/** There are no arrays of arrays, so those travel as an array of their texts. */
function unnested(index: number, { type }: Codec): string {
  const cast = type.kind === 'array' ? `::${quoteIdentifier(type.schema)}.${quoteIdentifier(type.name)}` : ''
  return `(pg_catalog.unnest($${index + 1})${cast})`
}

/** Writes each value as it would be written alone. Returns false, having written a part, if one is not binary. */
function writeBinaryArray(out: MessageWriter, values: readonly unknown[], codec: Codec, limit: number): boolean {
  const { oid, kind } = codec.type
  const isText = TEXT_TYPES.has(oid) || kind === 'enum'
  // One dimension, which may have NULLs and starts at 1.
  for (const field of [1, 1, oid, values.length, 1]) out.int32(field)
  for (const value of values) {
    if (value === null) {
      out.int32(-1)
      continue
    }
    const sized = out.beginSized()
    if (!codec.write(value, out) && !isText) return false
    out.endSized(sized)
    if (out.position > limit) throw TOO_LARGE
  }
  return true
}

function writeTextArray(out: MessageWriter, values: readonly unknown[], codec: Codec, limit: number): void {
  let end = out.position
  const items = values.map((value) => {
    const text = value === null ? null : codec.toText(value)
    if ((end += text?.length ?? 0) > limit) throw TOO_LARGE
    return text
  })
  const delimiter = codec.type.kind === 'array' ? ',' : codec.type.delimiter
  out.text(formatArray({ lengths: [items.length], lowerBounds: [1], items }, delimiter))
}
