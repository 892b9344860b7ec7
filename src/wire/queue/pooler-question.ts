import type { Pooler } from '../pooler/pooler.js'
import type { CommandTag } from '../protocol/command-tag.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import { Flight, type Replies } from './flight.js'

/** The server lacks the function, or the role may not call it. Asking again would not help. */
const UNANSWERABLE = /^(?:42|0A)/

/** Asks whether the login's process id is the backend's. As a transaction of its own, it cannot disturb the user's. */
export class PoolerQuestion extends Flight implements Replies {
  readonly #pooler: Pooler
  readonly #ifDirect: string

  /** `ifDirect` is an expression that the server evaluates only where there is no pooler. */
  constructor(pooler: Pooler, ifDirect = '') {
    super()
    this.isPrelude = true
    this.#pooler = pooler
    this.#ifDirect = ifDirect
  }

  readonly write = (out: MessageWriter): void => {
    out.query(`SELECT ${this.#ifDirect || 'true'} WHERE ${this.#pooler.isDirectSql}`)
  }

  completed(tag: CommandTag | undefined): void {
    this.#pooler.learn(tag?.rowCount === 1)
  }

  failed(): void {
    if (UNANSWERABLE.test(this.error?.sqlState ?? '')) this.#pooler.learn(true)
  }
}
