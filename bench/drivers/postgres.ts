// postgres.js: tagged templates (prepared and pipelined), `sql.batch` for inserts, direct TLS.
import postgres from 'postgres'
import type { Open } from './client.js'

export const open: Open = ({ tls, ...address }, max) => {
  const sql = postgres({ ...address, max, ...(tls && { ssl: 'require', sslnegotiation: 'direct' }) })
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
