import assert from 'node:assert/strict'
import type { Connection, ResultSet } from '../../../src/index.js'

/** The result of a prepared query, on its first row. */
export async function firstRow(conn: Connection, sql: string, ...params: unknown[]): Promise<ResultSet> {
  const ps = conn.prepareStatement(sql)
  for (const [i, value] of params.entries()) ps.setObject(i + 1, value)
  const rs = await ps.executeQuery()
  assert.ok(await rs.next())
  return rs
}

export function present<T>(value: T | null): T {
  assert.ok(value !== null)
  return value
}
