import pg from 'pg'
import { eventually } from '../../test/support/eventually.js'
import type { Address } from '../../test/support/endpoint.js'

/** A lasting connection through node-postgres, which shares no code with what is being checked. */
export class Witness {
  readonly #client: pg.Client
  #last: Promise<unknown> = Promise.resolve()

  static async open({ host, port, database }: Address): Promise<Witness> {
    const client = new pg.Client({ host, port, database, user: 'postgres' })
    client.on('error', () => undefined)
    await client.connect()
    return new Witness(client)
  }

  private constructor(client: pg.Client) {
    this.#client = client
  }

  async rows(text: string, values: unknown[] = []): Promise<any[][]> {
    const result = this.#last.then(() => this.#client.query({ text, values, rowMode: 'array' }))
    this.#last = result.catch(() => undefined)
    return [await result].flat().at(-1)?.rows ?? []
  }

  async column(text: string, values?: unknown[]): Promise<any[]> {
    return (await this.rows(text, values)).map(([first]) => first)
  }

  backends(applicationName: string): Promise<number[]> {
    const mine = 'datname = current_database() and application_name = $1'
    return this.column(`select pid from pg_stat_activity where ${mine} order by pid`, [applicationName])
  }

  async kill(pids: readonly number[]): Promise<void> {
    await this.rows('select pg_terminate_backend(pid) from pg_stat_activity where pid = any($1)', [pids])
  }

  /** Waits until the server has no such backend. With `kill`, it does not wait for them to leave by themselves. */
  async gone(applicationName: string, kill = false): Promise<void> {
    await eventually(async () => {
      const pids = await this.backends(applicationName)
      if (pids.length === 0) return
      if (kill) await this.kill(pids)
      throw new Error(`Backends were left on the server: ${pids.join(', ')}`)
    })
  }

  close(): Promise<void> {
    return this.#client.end()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}
