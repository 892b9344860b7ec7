import { type Connection, ResultSet } from '../../../src/index.js'

export const FORWARD = ResultSet.TYPE_FORWARD_ONLY
export const INSENSITIVE = ResultSet.TYPE_SCROLL_INSENSITIVE
export const SENSITIVE = ResultSet.TYPE_SCROLL_SENSITIVE

export interface Asked {
  type?: number
  updatable?: boolean
  hold?: boolean
  fetchSize?: number
  maxRows?: number
  name?: string
}

/** Runs a query on a statement of its own. */
export function open(conn: Connection, sql: string, asked: Asked = {}): Promise<ResultSet> {
  const statement = conn.createStatement(
    asked.type ?? INSENSITIVE,
    asked.updatable ? ResultSet.CONCUR_UPDATABLE : ResultSet.CONCUR_READ_ONLY,
    asked.hold ? ResultSet.HOLD_CURSORS_OVER_COMMIT : ResultSet.CLOSE_CURSORS_AT_COMMIT,
  )
  statement.setFetchSize(asked.fetchSize ?? 0)
  statement.setMaxRows(asked.maxRows ?? 0)
  statement.setCursorName(asked.name ?? null)
  return statement.executeQuery(sql)
}

/** The rows of a query as arrays, as this connection sees them. */
export async function rowsOf(conn: Connection, sql: string): Promise<unknown[]> {
  return (await conn.query(sql, [], { rowMode: 'array' })).rows
}

export async function openCursors(conn: Connection): Promise<number> {
  return (await conn.query(`select from pg_cursors where name <> ''`)).rowCount
}
