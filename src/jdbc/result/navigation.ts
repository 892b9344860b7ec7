import { invalidCursorState, invalidParameter } from '../../api/errors/sql-error.js'
import type { SQLException } from '../../api/errors/sql-exception.js'
import { ROWS_PER_SAMPLE, type Plan, type ReadAhead } from '../../wire/rows/read-ahead.js'
import type { Row } from '../../wire/rows/row.js'
import { badArgument } from '../base/arguments.js'
import { ignore } from '../base/turns.js'
import { rethrow } from '../scope/caller-errors.js'
import { ValueUpdater } from '../values/value-updater.js'
import type { ReadyRows } from './ready-rows.js'
import type { RowSource } from './row-source.js'

const MOVED = Promise.resolve(true)
const ENDED = Promise.resolve(false)
const NO_ANSWERS: unknown[] = []
const NO_SLOTS: readonly number[] = []
const AFTER_LAST = Infinity
const MAX_WAITING_MOVES = 10_000

/** The half of a ResultSet that moves. Moves that were not awaited happen one after another. */
export abstract class Navigation extends ValueUpdater {
  protected row!: Row
  /**
   * The number of columns in the row that `step` reached, or 0 once any other move has begun. One comparison with it
   * stands for a getter's checks of position and index, which takes about a tenth off a loop over numbers.
   */
  protected readableColumns = 0
  /**
   * Set while `next` has the cursor on a row whose answers were read ahead. `row` stays behind there, until a getter
   * turns out to need the bytes.
   */
  protected ahead: ReadAhead | undefined
  /** Its values, and where those of the current row start. They are kept here to spare each getter the way to them. */
  protected answers = NO_ANSWERS
  protected answersAt = 0
  /** Its plan's slots. They are empty on a row that is sampled, so that getters take the way on which they are counted. */
  protected slots = NO_SLOTS
  /** Set where a row needs the server before its getters can answer. Each move to a row waits for it. */
  protected prepareRow: (() => Promise<void>) | undefined
  protected readonly source: RowSource
  readonly #scrollable: boolean
  /** The current row's number; 0 before the first. */
  #position = 0
  /** How many rows of `ahead` follow the current one. */
  #readyLeft = 0
  /** Settles when the unfinished moves have. */
  #moving: Promise<unknown> | undefined
  /** What the callers of the unfinished moves were given, oldest first. */
  #waiting: Promise<unknown>[] | undefined

  constructor(source: RowSource, scrollable: boolean) {
    super()
    this.source = source
    this.#scrollable = scrollable
  }

  abstract isClosed(): boolean

  protected abstract checkOpen(): void

  /** Told of every move but a `step`. */
  protected moved?(): void

  next(): Promise<boolean> {
    const { ahead } = this
    if (ahead === undefined || this.#readyLeft === 0 || this.isClosed()) return this.#next()
    return this.#stepAlong(ahead.plan)
  }

  previous(): Promise<boolean> {
    return this.#scroll('previous', async () => this.#goTo((await this.#number()) - 1))
  }

  first(): Promise<boolean> {
    return this.#scroll('first', () => this.#goTo(1))
  }

  last(): Promise<boolean> {
    return this.#scroll('last', async () => this.#goTo(await this.source.count()))
  }

  async beforeFirst(): Promise<void> {
    await this.#scroll('beforeFirst', () => this.#goTo(0))
  }

  async afterLast(): Promise<void> {
    await this.#scroll('afterLast', () => this.#goTo(AFTER_LAST))
  }

  absolute(row: number): Promise<boolean> {
    return this.#scroll('absolute', async () =>
      this.#goTo(wholeNumber(row) < 0 ? (await this.source.count()) + 1 + row : row),
    )
  }

  relative(rows: number): Promise<boolean> {
    return this.#scroll('relative', async () =>
      this.#goTo(wholeNumber(rows) + (rows < 0 ? await this.#number() : this.#position)),
    )
  }

  getRow(): number {
    this.checkOpen()
    return this.#isOnRow() ? this.#position : 0
  }

  isBeforeFirst(): boolean {
    this.checkOpen()
    return this.#position === 0 && this.source.size !== 0
  }

  isAfterLast(): boolean {
    this.checkOpen()
    return this.#position === AFTER_LAST && this.source.size !== 0
  }

  isFirst(): boolean {
    this.checkOpen()
    return this.#position === 1
  }

  isLast(): Promise<boolean> {
    return this.inTurn(async () => {
      const { source } = this
      const next = this.#position + 1
      return this.#isOnRow() && !(await (source.has?.(next) ?? source.load(next)))
    })
  }

  /** Moves to the next row and returns true, if that needs no wait. */
  protected step(): boolean {
    if (this.#moving !== undefined || !this.#advance()) return false
    if (this.ahead !== undefined) this.dropAnswers()
    this.readableColumns = this.row.columns.length
    return true
  }

  protected dropAnswers(): void {
    this.ahead = undefined
    this.answers = NO_ANSWERS
    this.slots = NO_SLOTS
  }

  /** Moves on and calls `take` on each row, until that gives false or the rows end. No other move comes between. */
  protected async readOn(take: () => boolean): Promise<void> {
    while (this.step()) if (!take()) return
    await this.inTurn(async () => {
      do {
        if (this.#advance()) {
          this.moved?.()
        } else {
          this.checkOpen()
          if (!(await this.#goTo(this.#position + 1))) return
        }
      } while (take())
    })
  }

  /** Moves at once, over a source that has all its rows in memory. */
  protected jumpTo(number: number): void {
    this.#arrive(number, this.source.show(number))
  }

  /** Runs `work` after the moves that are unfinished, and holds back later ones until it has settled. */
  protected inTurn<T>(work: () => Promise<T>): Promise<T> {
    const waiting = (this.#waiting ??= [])
    // Thrown, because a promise is truthy: nothing else ends `while (rs.next())` before it has filled the heap.
    if (waiting.length >= MAX_WAITING_MOVES) throw this.#notAwaitedError(`${MAX_WAITING_MOVES} moves are waiting`)
    this.#catchUp()
    this.readableColumns = 0
    this.dropAnswers()
    const checked = async (): Promise<T> => {
      this.checkOpen()
      return await work()
    }
    const over = (): void => {
      void waiting.shift()
      if (this.#moving === turn) this.#moving = undefined
    }
    const outcome = this.#moving === undefined ? checked() : this.#moving.then(checked)
    const turn = (this.#moving = outcome.then(over, over))
    // A promise with two reactions hides its awaiter from the stack, so the caller gets one of its own.
    const given = outcome.catch(rethrow)
    waiting.push(given)
    return given
  }

  /** Throws unless the getters have a row to read. */
  protected checkOnRow(): void {
    if (this.#moving === undefined && this.#isOnRow() && !this.isClosed()) {
      this.#catchUp()
      return
    }
    this.checkAtRest()
    throw this.noRowError()
  }

  protected checkAtRest(): void {
    this.checkOpen()
    if (this.#moving === undefined) return
    throw this.#notAwaitedError('The cursor is still moving or writing')
  }

  protected noRowError(): SQLException {
    return invalidCursorState(
      `There is no current row: the cursor is ${this.#position ? 'after the last' : 'before the first'}`,
      {
        hint: 'Read values only after `await rs.next()` has given true.',
      },
    )
  }

  /** Whoever gets this tends to close the connection, and the moves that then fail must not bury it. */
  #notAwaitedError(message: string): SQLException {
    for (const move of this.#waiting ?? []) move.catch(ignore)
    return invalidCursorState(message, { hint: 'Await each call, as in: while (await rs.next())' })
  }

  #next(): Promise<boolean> {
    const { source } = this
    const { ready } = source
    const isAtRest = this.#moving === undefined && !this.isClosed()
    if (isAtRest && this.prepareRow === undefined) {
      const isReady = ready !== undefined && this.#position + 1 >= ready.first && this.#position < ready.last
      if (isReady && this.maxFieldSize === 0) return this.#stepInto(ready)
      if (this.step()) return MOVED
    }
    const isAtEnd = isAtRest && this.#position === source.size
    if (!isAtEnd || source.leave || this.moved) return this.inTurn(() => this.#goTo(this.#position + 1))
    this.#arrive(AFTER_LAST, false)
    return ENDED
  }

  #stepInto({ first, last, ahead }: ReadyRows): Promise<boolean> {
    this.ahead = ahead
    this.answers = ahead.values
    this.answersAt = ((this.#position - first) * ahead.plan.valuesPerRow) | 0
    this.#readyLeft = (last - this.#position) | 0
    return this.#stepAlong(ahead.plan)
  }

  #stepAlong(plan: Plan): Promise<boolean> {
    this.#position++
    this.readableColumns = 0
    this.answersAt = (this.answersAt + plan.valuesPerRow) | 0
    this.slots = (--this.#readyLeft & (ROWS_PER_SAMPLE - 1)) === 0 ? NO_SLOTS : plan.slots
    return MOVED
  }

  /** Brings `row` to the row that `next` reached without it. */
  #catchUp(): void {
    if (this.ahead === undefined || this.readableColumns > 0 || !this.source.show(this.#position)) return
    this.row = this.source.row
    this.readableColumns = this.row.columns.length
  }

  #advance(): boolean {
    if (this.isClosed() || !this.source.show(this.#position + 1)) return false
    this.#position++
    this.row = this.source.row
    return true
  }

  #isOnRow(): boolean {
    return this.#position !== 0 && this.#position !== AFTER_LAST
  }

  async #number(): Promise<number> {
    return this.#position === AFTER_LAST ? (await this.source.count()) + 1 : this.#position
  }

  async #goTo(number: number): Promise<boolean> {
    const { source } = this
    let found = number > 0 && number !== AFTER_LAST
    if (found && !source.show(number)) {
      found = await source.load(number)
      this.checkOpen()
      found &&= source.show(number)
    }
    if (!found && source.leave) await source.leave()
    this.#arrive(number, found)
    if (found && this.prepareRow) await this.prepareRow()
    return found
  }

  #arrive(number: number, found: boolean): void {
    this.readableColumns = 0
    this.dropAnswers()
    this.#position = found ? number : number > 0 ? AFTER_LAST : 0
    this.row = this.source.row
    this.moved?.()
  }

  #scroll(method: string, move: () => Promise<boolean>): Promise<boolean> {
    return this.inTurn(async () => {
      if (this.#scrollable) return await move()
      throw invalidCursorState(`${method}() needs a scrollable result, and this one is forward-only`, {
        hint: 'Make the statement with ResultSet.TYPE_SCROLL_INSENSITIVE.',
      })
    })
  }
}

function wholeNumber(value: unknown): number {
  if (typeof value !== 'number') throw badArgument('a number of rows', value)
  if (!Number.isSafeInteger(value)) throw invalidParameter(`${value} is no whole number of rows`)
  return value
}
