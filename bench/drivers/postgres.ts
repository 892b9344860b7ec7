// postgres.js: tagged templates (prepared and pipelined), `sql.batch` for inserts, direct TLS.
import postgres from 'postgres'
import type { Client, Open, Target } from './client.js'

/** The scheduler keeps quick queries from waiting behind slow ones, and here all are alike. */
const connect = ({ tls, ...address }: Target, max: number): postgres.Sql =>
  postgres({ ...address, max, scheduler: false, ...(tls && { ssl: 'require', sslnegotiation: 'direct' }) })

export const open: Open = (target, max) => clientOf(connect(target, max))

export const openMultiRow: Open = (target, max) => {
  const sql = connect(target, max)
  return {
    ...clientOf(sql),
    inserter(rows) {
      const objects = rows.map(([id, name, amount, at]) => ({ id, name, amount, at }))
      return () => sql`insert into sink ${sql(objects)}`
    },
  }
}

function clientOf(sql: postgres.Sql): Client {
  return {
    reader({ sql: text, touch }) {
      // One array for all calls, as a template literal in the source would be.
      const parts = text.split('$1')
      const template = Object.freeze(Object.assign(parts, { raw: [...parts] }))
      return async (key) => touch(await (key === undefined ? sql<never[]>(template) : sql<never[]>(template, key)))
    },
    inserter: (rows) => () =>
      sql.batch(rows.map(([id, name, amount, at]) => sql`insert into sink values (${id}, ${name}, ${amount}, ${at})`)),
    close: () => sql.end(),
  }
}
