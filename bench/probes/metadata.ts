import type { ResultSet } from 'pgdbc'
import type { Target } from '../drivers/client.js'
import { connect } from '../drivers/pgdbc.js'
import { medianMilliseconds, probe } from '../probe.js'
import { check } from '../workloads.js'

/** The schema `wide` has the tables t1 to tN, each with four columns and one foreign key. */
export interface Job {
  readonly target: Target
  readonly tables: number
}

await probe(async ({ target, tables }: Job) => {
  await using conn = await connect(target)
  const meta = conn.getMetaData()
  const time = (rows: number, call: () => Promise<ResultSet>): Promise<number> =>
    medianMilliseconds(5, async () => check((await (await call()).toArray()).length, rows))
  return {
    allColumns: await time(4 * tables, () => meta.getColumns(null, 'wide', '%', '%')),
    allKeys: await time(tables, () => meta.getImportedKeys(null, 'wide', null)),
    oneTableColumns: await time(4, () => meta.getColumns(null, 'wide', 't7', '%')),
    oneTableKeys: await time(1, () => meta.getImportedKeys(null, 'wide', 't7')),
  }
})
