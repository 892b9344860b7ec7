import { SQLException } from '../../api/errors/sql-exception.js'
import { type Field, readRowDescription } from '../protocol/backend-messages.js'
import type { Bytes } from '../protocol/bytes.js'
import type { CommandTag } from '../protocol/command-tag.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import { Flight, type Replies } from '../queue/flight.js'
import type { Line } from '../queue/line.js'
import type { Description } from '../statements/prepared.js'
import { type HazardAnswer, hazardAnswer } from './hazard-question.js'
import { OWN_SAVEPOINT } from './savepoint.js'

/** What a different choice of parameter types can cause: bad data, bad SQL, something unsupported. */
const ABOUT_THE_STATEMENT = /^(?:22|42|0A)/

export class DescribeFlight extends Flight implements Replies, Description {
  parameterOids: readonly number[] = []
  fields: readonly Field[] | undefined
  /** Of a query that rides along. */
  rowCount: number | undefined

  completed(tag: CommandTag | undefined): void {
    this.rowCount = tag?.rowCount
  }

  parameterTypes(oids: number[]): void {
    this.parameterOids = oids
  }

  described(bytes: Bytes, start: number, end: number): void {
    this.fields = readRowDescription(bytes, start, end)
  }
}

/** Parses and describes one statement with one choice of types after another, without harming an open transaction. */
export class Describer {
  /** Set once the server has answered the hazard question. */
  hazard: HazardAnswer | undefined
  readonly #line: Line
  readonly #name: string
  readonly #text: string
  readonly #guarded: boolean
  readonly #askForHazards: ((out: MessageWriter) => void) | undefined
  /** The types of the last attempt, if it succeeded. */
  #parsedWith: readonly number[] | undefined
  #attempts = 0
  #mustRollBack = false

  /** `guarded` says that there may be more than one attempt. */
  constructor(line: Line, name: string, text: string, guarded: boolean, askForHazards?: (out: MessageWriter) => void) {
    this.#askForHazards = askForHazards
    this.#line = line
    this.#name = name
    this.#text = text
    this.#guarded = guarded && !line.autoCommits && line.channel.transactions.status !== 'failed'
  }

  get attempts(): number {
    return this.#attempts
  }

  /**
   * Gives the server's objection rather than throwing it. A transaction stays failed until the next attempt. Another
   * `text` only asks a question, and is never the statement that runs.
   */
  async attempt(oids: readonly number[], text = this.#text): Promise<Description | SQLException> {
    const line = this.#line
    const flight = new DescribeFlight()
    this.#parsedWith = undefined
    try {
      await line.fly(flight, (out) => {
        line.statements.withCloses(out, () => {
          if (this.#attempts > 0 && this.#name !== '') out.closeStatement(this.#name)
          line.writeBegin(out)
          if (this.#mustRollBack) out.quietCommand(OWN_SAVEPOINT.rollBack)
          else if (this.#guarded) out.quietCommand(OWN_SAVEPOINT.set)
          out.parse(this.#name, text, oids)
          out.describeStatement(this.#name)
          if (this.hazard === undefined) this.#askForHazards?.(out)
          out.sync()
        })
      })
      // pgpool-II sends the Parse to one server and RELEASE to all. In this flight, the others would run it after an error.
      if (this.#guarded) line.owed = OWN_SAVEPOINT.release
      this.#mustRollBack = false
      if (flight.rowCount !== undefined) this.hazard = hazardAnswer(flight.rowCount)
      if (text === this.#text) this.#parsedWith = oids
      return flight
    } catch (error) {
      if (!(error instanceof SQLException && flight.launched && ABOUT_THE_STATEMENT.test(error.sqlState))) throw error
      this.#mustRollBack = this.#guarded && !line.idle
      return error
    } finally {
      this.#attempts++
    }
  }

  /** Leaves the server with the statement parsed for these types, or throws its objection and leaves that standing. */
  async settleOn(oids: readonly number[], known?: Description): Promise<Description> {
    if (known !== undefined && this.#parsedWith === oids) return known
    const { transactions } = this.#line.channel
    const outcome = await this.attempt(oids)
    if (!(outcome instanceof SQLException)) return outcome
    if (transactions.failure) transactions.failure = outcome
    throw outcome
  }
}
