import type { Connection } from '../../src/index.js'

export interface Address {
  readonly host: string
  readonly port: number
  readonly database: string
}

/** Something that speaks PostgreSQL's protocol on loopback: a server, one of its databases, a relay, a pooler. */
export class Endpoint implements Address {
  readonly host = '127.0.0.1'
  readonly user = 'postgres'
  readonly #connections: Connection[] = []

  constructor(
    readonly port: number,
    readonly database: string,
  ) {}

  /** Has no query string, so a test may append one. */
  get url(): string {
    return `postgres://${this.user}@${this.host}:${this.port}/${this.database}`
  }

  /** Connects with the driver. The connection is closed with this endpoint, if it is still open then. */
  async connect(properties: Record<string, unknown> = {}): Promise<Connection> {
    const { DriverManager } = await import('../../src/index.js')
    const connection = await DriverManager.getConnection(this.url, properties)
    this.#connections.push(connection)
    return connection
  }

  /**
   * Runs SQL through node-postgres on a connection of its own, for set-up and as an independent witness. Gives the
   * rows of the last statement, each cell as the text that the server sent.
   */
  async sql(text: string, values: unknown[] = []): Promise<(string | null)[][]> {
    const { default: pg } = await import('pg')
    const client = new pg.Client({
      host: this.adminHost,
      port: this.port,
      user: this.user,
      database: this.database,
      types: { getTypeParser: () => (cell: string) => cell },
    })
    client.on('error', () => undefined)
    await client.connect()
    try {
      const results = await client.query<(string | null)[]>({ text, values, rowMode: 'array' })
      return [results].flat().at(-1)?.rows ?? []
    } finally {
      await client.end()
    }
  }

  protected get adminHost(): string {
    return this.host
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#connections.splice(0).map((connection) => connection.close()))
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}
