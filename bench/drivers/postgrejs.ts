// PostgreJS: prepared statements with binary results and no savepoint for each statement. Its Pool resets at each
// release and keeps no statements, so connections are taken in turn.
import { Connection, DataTypeOIDs } from 'postgrejs'
import { INSERT } from '../workloads.js'
import { type Open, rotation, times } from './client.js'

const OPTIONS = { objectRows: true, rollbackOnError: false, fetchCount: 2 ** 31 - 1 }

export const open: Open = async ({ tls, ...address }, count) => {
  const connections = await times(count, async () => {
    const connection = new Connection({ ...address, ...(tls && { ssl: { rejectUnauthorized: false } }) })
    await connection.connect()
    return connection
  })
  return {
    async reader({ sql, touch }) {
      const paramTypes = sql.includes('$1') ? [DataTypeOIDs.int4] : []
      const next = rotation(await Promise.all(connections.map((connection) => connection.prepare(sql, { paramTypes }))))
      return async (key) => {
        const { rows } = await next().execute({ ...OPTIONS, params: key === undefined ? [] : [key] })
        return touch(rows as never[])
      }
    },
    async inserter(rows) {
      const [connection] = connections
      const { int4, text, float8, timestamptz } = DataTypeOIDs
      const statement = await connection.prepare(INSERT, { paramTypes: [int4, text, float8, timestamptz] })
      return async () => {
        await connection.startTransaction()
        for (const params of rows) await statement.execute({ ...OPTIONS, params })
        await connection.commit()
      }
    },
    close: () => Promise.all(connections.map((connection) => connection.close())),
  }
}
