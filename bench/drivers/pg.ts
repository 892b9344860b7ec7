// node-postgres: named statements on pipelining clients. Its Pool does not pipeline, so clients are taken in turn.
import pg from 'pg'
import { INSERT } from '../workloads.js'
import { type Open, rotation, type Target, times } from './client.js'

const configOf = ({ tls, ...address }: Target): pg.ClientConfig => ({
  ...address,
  ssl: tls && { rejectUnauthorized: false },
  pipeline: true,
})

export async function connect(target: Target): Promise<pg.Client> {
  const client = new pg.Client(configOf(target))
  await client.connect()
  return client
}

let statements = 0

function insertAll(client: pg.ClientBase, rows: readonly unknown[][]): Promise<unknown> {
  return Promise.all([
    client.query('begin'),
    ...rows.map((values) => client.query({ name: 'insert', text: INSERT, values })),
    client.query('commit'),
  ])
}

export const open: Open = async (target, connections) => {
  const clients = await times(connections, () => connect(target))
  const next = rotation(clients)
  return {
    reader({ sql: text, touch }) {
      const name = `s${statements++}`
      return async (key) =>
        touch((await next().query<never>({ name, text, values: key === undefined ? [] : [key] })).rows)
    },
    inserter: (rows) => () => insertAll(next(), rows),
    close: () => Promise.all(clients.map((client) => client.end())),
  }
}

export const openBorrowing: Open = (target, max) => {
  const pool = new pg.Pool({ ...configOf(target), max })
  return {
    reader({ sql: text, touch }) {
      const name = `s${statements++}`
      return async (key) => {
        const client = await pool.connect()
        const { rows } = await client.query<never>({ name, text, values: [key] })
        client.release()
        return touch(rows)
      }
    },
    inserter: (rows) => async () => {
      const client = await pool.connect()
      await insertAll(client, rows)
      client.release()
    },
    close: () => pool.end(),
  }
}
