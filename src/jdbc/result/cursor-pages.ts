import type { SQLException } from '../../api/errors/sql-exception.js'
import type { CursorOptions, ServerCursor } from '../../wire/operations/server-cursor.js'
import type { CallControl } from '../../wire/queue/call-control.js'
import { abortError } from '../../wire/queue/call.js'
import type { StoredResult } from '../../wire/rows/result.js'
import type { ParsedRequest } from '../connection/query-request.js'
import type { Resource, Scope } from '../connection/scope.js'
import type { ParsedSql } from '../sql/parsed-sql.js'
import { traceQuery } from '../trace/trace-query.js'

/** How many rows to fetch, or 0 for all, given the size of the rows so far, or 0. */
export type PageSize = (rowBytes: number) => number

/** A fetch that nobody wants any more gets this long to end by itself, since a cancel costs a connection. */
const GRACE_MS = 50

/** Whether the statement can be read in pages. In auto-commit, whatever writes or locks has to end before it is read. */
export function suitsCursor(sql: ParsedSql, { begin }: CallControl): boolean {
  return sql.kind === 'query' && !(sql.locksRows && begin === undefined)
}

/** Reads a server's cursor from front to back. Where that can disturb nothing, it fetches one page ahead. */
export class CursorPages implements Resource {
  readonly cursor: ServerCursor
  /** True once the last page has been given out. */
  exhausted = false
  readonly #scope: Scope
  readonly #control: CallControl
  readonly #maxRows: number
  #open: ((size: PageSize) => Promise<StoredResult>) | undefined
  #ahead: Promise<StoredResult> | undefined
  #closing: Promise<void> | undefined
  #failure: unknown
  #fetched = 0
  #rowBytes = 0
  #atEnd = false

  /** The query starts with the first `next`. */
  static declare(scope: Scope, request: ParsedRequest, options: CursorOptions, control: CallControl): CursorPages {
    const pages = new CursorPages(scope, control, request.maxRows)
    // The server refuses to hold a cursor that locks.
    const granted = { ...options, holdable: options.holdable && !request.sql.locksRows }
    const opening = { ...control, owner: control.owner ?? pages }
    pages.#open = (size) => {
      const open = (): Promise<StoredResult> => pages.cursor.open(request, granted, size, opening)
      return traceQuery(scope.session, request.sql.text, request.values, open, ({ store }) => store.count)
    }
    return pages
  }

  /** For a cursor that is open on the server already. */
  static adopt(scope: Scope, name: string): CursorPages {
    const pages = new CursorPages(scope, scope.control(), 0)
    pages.#open = (size) => pages.cursor.adopt(name, size(0), pages.#control)
    return pages
  }

  private constructor(scope: Scope, control: CallControl, maxRows: number) {
    this.cursor = scope.session.newCursor()
    this.#scope = scope
    this.#control = { ...control, owner: this }
    this.#maxRows = maxRows || Infinity
    scope.hold(this)
    control.signal?.addEventListener('abort', this.#abort)
  }

  /** One call at a time. After a failure the cursor is freed, and every later call fails alike. */
  async next(size: PageSize): Promise<StoredResult> {
    if (this.#failure !== undefined) throw this.#failure as Error
    try {
      const page = await (this.#ahead ?? this.#fetch(size))
      this.#ahead = undefined
      this.exhausted = this.#atEnd
      if (this.#atEnd) void this.release()
      else if (this.cursor.isHidden && this.#closing === undefined) (this.#ahead = this.#fetch(size)).catch(ignore)
      return page
    } catch (error) {
      this.#failure ??= error
      await this.release()
      throw error
    }
  }

  cancel(): Promise<void> {
    return this.#scope.session.cancel(this)
  }

  /** Rejects only if the cursor's hidden transaction could not commit. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close())
  }

  release(): Promise<void> {
    return this.close().catch(ignore)
  }

  undone(reason: SQLException): void {
    this.cursor.markGone(reason)
  }

  async #fetch(size: PageSize): Promise<StoredResult> {
    let count = 0
    const limited: PageSize = (rowBytes) => {
      const most = Math.min(size(rowBytes) || Infinity, this.#maxRows - this.#fetched)
      return (count = most === Infinity ? 0 : most)
    }
    const open = this.#open
    this.#open = undefined
    const page = await (open ? open(limited) : this.cursor.fetch(limited(this.#rowBytes), this.#control))
    const { store } = page
    this.#fetched += store.count
    this.#rowBytes = store.byteLength / store.count
    this.#atEnd = count === 0 || store.count !== count || this.#fetched >= this.#maxRows
    return page
  }

  async #close(): Promise<void> {
    const { session } = this.#scope
    this.#scope.forget(this)
    this.#control.signal?.removeEventListener('abort', this.#abort)
    this.#ahead = undefined
    if (this.#open !== undefined) return
    // A cancel would fail the caller's own transaction.
    const timer = this.#atEnd ? undefined : setTimeout(() => void (this.cursor.isHidden && this.cancel()), GRACE_MS)
    try {
      await this.cursor.close()
    } catch (error) {
      if (session.failure === undefined) throw error
    } finally {
      clearTimeout(timer)
    }
  }

  readonly #abort = (): void => {
    this.#failure ??= abortError(this.#control.signal as AbortSignal)
    void this.release()
  }
}

function ignore(): void {
  // The failure is reported to whoever asks next.
}
