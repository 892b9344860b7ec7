import type { Connection } from '../../api/connection.js'
import { ResultSet } from '../../api/result-set.js'
import type { CatalogRunner } from '../../metadata/catalog-runner.js'
import type { CallControl } from '../../wire/queue/call-control.js'
import { type StoredResult, decodeOwnRows } from '../../wire/rows/result.js'
import { ownRequest } from '../../wire/statements/request.js'
import { BufferedRows } from '../result/buffered-rows.js'
import { CursorPages } from '../result/cursor-pages.js'
import { FetchedRows } from '../result/fetched-rows.js'
import { PgResultSet } from '../result/pg-result-set.js'
import { storeValues } from '../result/store-values.js'
import type { RemoteHandles } from '../values/remote-handles.js'
import { rethrow } from './caller-errors.js'
import type { Context } from './context.js'
import type { Scope } from './scope.js'

/** The context of a handle. Its parts are made on first use, since a pool makes one for every borrow. */
export class HandleContext implements Context {
  readonly scope: Scope
  readonly connection: Connection
  #handles: RemoteHandles | undefined
  #runner: CatalogRunner | undefined

  constructor(scope: Scope, connection: Connection) {
    this.scope = scope
    this.connection = connection
  }

  get handles(): RemoteHandles {
    const { scope } = this
    return (this.#handles ??= {
      typeMap: () => scope.session.types.registry.typeMap,
      codec: (oid) => scope.session.types.registry.codec(oid),
      cursor: (name) => {
        const pages = CursorPages.adopt(scope, name)
        const source = new FetchedRows(pages, undefined, scope.session.settings.defaultRowFetchSize)
        return new PgResultSet(this, source, { type: ResultSet.TYPE_FORWARD_ONLY })
      },
      rows: (columns, values) => this.#scrollable(storeValues(scope.session, columns, values)),
      query: async (sql, params) => builtinRows(await this.#query(sql, params, scope.control())),
    })
  }

  get runner(): CatalogRunner {
    const outsideTransactions = (): CallControl => ({ ...this.scope.control(), begin: undefined })
    return (this.#runner ??= {
      rows: async (sql, params = []) => builtinRows(await this.#query(sql, params, outsideTransactions())),
      resultSet: async (sql, params = []) => this.#scrollable(await this.#query(sql, params, outsideTransactions())),
    })
  }

  async #query(text: string, values: readonly unknown[], control: CallControl): Promise<StoredResult> {
    this.scope.checkUsable()
    const [result] = await this.scope.execute(ownRequest(text, 'query', values), control).catch(rethrow)
    return result as StoredResult
  }

  #scrollable(result: StoredResult): ResultSet {
    return new PgResultSet(this, new BufferedRows(result), { type: ResultSet.TYPE_SCROLL_INSENSITIVE })
  }
}

export function builtinRows<Row>(result: StoredResult): Promise<Row[]> {
  return decodeOwnRows(result, 'object') as Promise<Row[]>
}
