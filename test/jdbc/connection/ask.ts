import type { Connection, Queryable } from '../../../src/index.js'
import { type Endpoint, eventually } from '../../support/index.js'

/** The first value of the first row. */
export async function ask(conn: Queryable, sql: string, params?: unknown[]): Promise<any> {
  return (await conn.query(sql, params, { rowMode: 'array' })).rows[0][0]
}

/** The committed ids of a table, as another session sees them. */
export async function storedIds(db: Endpoint, table = 't'): Promise<number[]> {
  return (await db.sql(`select id from ${table} order by id`)).map(([id]) => Number(id))
}

/** Waits until the connection's backend is in pg_sleep. */
export async function untilAsleep(db: Endpoint, conn: Connection): Promise<void> {
  const sql = `select from pg_stat_activity where pid = $1 and wait_event = 'PgSleep'`
  await eventually(async () => (await db.sql(sql, [conn.getBackendPID()])).length === 1)
}
