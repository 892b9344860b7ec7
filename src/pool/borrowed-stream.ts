import type { Connection } from '../api/connection.js'
import { offAbort, onAbort } from '../wire/queue/on-abort.js'

const END: IteratorResult<never> = Object.freeze({ value: undefined, done: true })

/** Rows from a connection that is borrowed when the first is asked for, and given back however the loop ends. */
export class BorrowedStream<Row> implements AsyncIterableIterator<Row>, AsyncDisposable {
  readonly #borrow: () => Promise<Connection>
  readonly #open: (connection: Connection) => AsyncIterator<Row>
  readonly #signal: AbortSignal | undefined
  #started: Promise<void> | undefined
  #connection: Connection | undefined
  #rows: AsyncIterator<Row> | undefined
  #isDone = false

  constructor(
    borrow: () => Promise<Connection>,
    open: (connection: Connection) => AsyncIterator<Row>,
    signal: AbortSignal | undefined,
  ) {
    this.#borrow = borrow
    this.#open = open
    this.#signal = signal
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  next(): Promise<IteratorResult<Row>> {
    if (this.#isDone) return Promise.resolve(END)
    if (this.#rows !== undefined) return this.#rows.next().then(this.#pass, this.#fail)
    return (this.#started ??= this.#start()).then(() => this.next(), this.#fail)
  }

  async return(): Promise<IteratorResult<Row>> {
    this.#isDone = true
    try {
      await this.#rows?.return?.()
    } finally {
      await this.#giveBack()
    }
    return END
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.return()
  }

  async #start(): Promise<void> {
    this.#connection = await this.#borrow()
    if (this.#isDone) return this.#giveBack()
    this.#rows = this.#open(this.#connection)
    onAbort(this.#signal, this.#onAbort)
  }

  readonly #pass = (result: IteratorResult<Row>): IteratorResult<Row> | Promise<IteratorResult<Row>> =>
    result.done ? this.return() : result

  readonly #fail = async (error: unknown): Promise<never> => {
    this.#isDone = true
    await this.#giveBack()
    throw error
  }

  /** A reader who has gone away must not keep the connection. One who asks again hears of the abort. */
  readonly #onAbort = (): void => {
    const failure = this.#rows?.next()
    if (failure === undefined) return
    this.#rows = { next: () => failure }
    const giveBack = (): Promise<void> => this.#giveBack()
    void failure.then(giveBack, giveBack)
  }

  async #giveBack(): Promise<void> {
    offAbort(this.#signal, this.#onAbort)
    await this.#connection?.close()
  }
}
