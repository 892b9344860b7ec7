import type { ExecuteOptions } from '../../api/query.js'
import type { Page } from './read-page.js'

/** Reads up to `count` rows from the one with the number `start`. */
export type PageReader = (start: number, count: number, options: ExecuteOptions | undefined) => Promise<Page>

export interface PageLimits {
  /** 0 for no pages. */
  readonly pageSize: number
  /** 0 for no limit. */
  readonly maxRows: number
}

/** Which part of a query's rows a row set holds. It moves only once a page has been taken in. */
export class Pages {
  readonly #read: PageReader
  readonly #pageSize: number
  readonly #first: number
  /** The number after that of the last row that may be read. */
  readonly #end: number
  #start: number
  #next: number
  #isLast = false

  constructor(read: PageReader, { pageSize, maxRows }: PageLimits, first: number) {
    this.#read = read
    this.#pageSize = pageSize || Infinity
    this.#first = this.#start = this.#next = first
    this.#end = first + (maxRows || Infinity)
  }

  async first(take: (page: Page) => void, options?: ExecuteOptions): Promise<void> {
    await this.#turnTo(this.#first, this.#pageSize, take, options, true)
  }

  async next(take: (page: Page) => void, options?: ExecuteOptions): Promise<boolean> {
    if (this.#isLast || this.#next >= this.#end) return false
    return await this.#turnTo(this.#next, this.#pageSize, take, options, false)
  }

  async previous(take: (page: Page) => void, options?: ExecuteOptions): Promise<boolean> {
    const start = Math.max(this.#start - this.#pageSize, this.#first)
    return start < this.#start && (await this.#turnTo(start, this.#start - start, take, options, false))
  }

  /** Rows of this page are gone from the source, so the later ones have moved up. */
  closeGap(rows: number): void {
    this.#next = Math.max(this.#next - rows, this.#start)
  }

  async #turnTo(
    start: number,
    size: number,
    take: (page: Page) => void,
    options: ExecuteOptions | undefined,
    mayBeEmpty: boolean,
  ): Promise<boolean> {
    const count = Math.min(size, this.#end - start)
    const page = await this.#read(start, count, options)
    if (page.rows.length === 0 && !mayBeEmpty) {
      this.#isLast ||= start === this.#next
      return false
    }
    take(page)
    this.#start = start
    this.#next = start + page.rows.length
    this.#isLast = page.rows.length < count
    return true
  }
}
