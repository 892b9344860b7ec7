import type { Connection } from 'pgdbc'
import type { Target } from '../drivers/client.js'
import { connect } from '../drivers/pgdbc.js'
import { millisecondsOf, probe } from '../probe.js'
import { check } from '../workloads.js'

export interface Job {
  readonly target: Target
  readonly style: keyof typeof STYLES
  readonly rows: number
}

const FETCH_SIZE = 5000
// In the select list, generate_series yields rows as they are asked for.
const SQL = `select id, 'a row of some width' as name, now() as at from (select generate_series(1, ?::int) as id) ids`
const NAME_LENGTH = 19

const STYLES = {
  async stream(conn: Connection, rows: number): Promise<number> {
    let sum = 0
    for await (const row of conn.stream<{ id: number; name: string; at: Date }>(SQL, [rows], {
      fetchSize: FETCH_SIZE,
    })) {
      sum += row.id + row.name.length + Math.sign(row.at.getTime())
    }
    return sum
  },
  async jdbc(conn: Connection, rows: number): Promise<number> {
    await using statement = conn.prepareStatement(SQL)
    statement.setFetchSize(FETCH_SIZE)
    statement.setInt(1, rows)
    const rs = await statement.executeQuery()
    let sum = 0
    while (await rs.next()) {
      sum += rs.getInt(1) + (rs.getString(2)?.length ?? 0) + Math.sign(rs.getTimestamp(3)?.getTime() ?? 0)
    }
    return sum
  },
}

await probe(async ({ target, style, rows }: Job) => {
  await using conn = await connect(target)
  const expected = (rows * (rows + 1)) / 2 + rows * (NAME_LENGTH + 1)
  const ms = await millisecondsOf(async () => check(await STYLES[style](conn, rows), expected))
  return { perSecond: (rows * 1000) / ms }
})
