import type { ResultSet } from '../api/result-set.js'

/**
 * All that metadata needs of a connection. SQL uses `$n` and is sent as it is, and the server infers the parameters'
 * types. Neither method starts a transaction or disturbs an open result.
 */
export interface CatalogRunner {
  /** Row objects. Select no int8 or json column, since the connection's properties decide how those are read. */
  rows<Row>(sql: string, params?: readonly unknown[]): Promise<Row[]>
  /** An ordinary scrollable result, read whole. */
  resultSet(sql: string, params?: readonly unknown[]): Promise<ResultSet>
}
