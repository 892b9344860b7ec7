import { execFileSync } from 'node:child_process'
import { after } from 'node:test'
import { fileURLToPath } from 'node:url'
import { Endpoint } from './endpoint.js'

/** What `npm test` tells each test file, in TEST_SERVER, about the server that they share. */
export interface SharedServer {
  readonly port: number
  readonly socketDir: string
  readonly major: number
}

export class Database extends Endpoint {
  readonly socketDir: string
  /** The server's major version, for tests of what older servers lack. */
  readonly major: number

  constructor(server: SharedServer, name: string) {
    super(server.port, name)
    this.socketDir = server.socketDir
    this.major = server.major
  }
}

let created = 0

/**
 * Gives a fresh database on the shared server, usable at once. Call it at the top of a test file; connections from its
 * `connect` are closed after the file's last test. Roles are shared with other files, so give them names of their own.
 *
 * @param options the end of the CREATE DATABASE statement, such as `encoding 'LATIN1'`
 */
export function useDatabase(options = ''): Database {
  if (!process.env.TEST_SERVER) throw new Error('This test needs a server. Run it with: npm test -- <file>')
  const server = JSON.parse(process.env.TEST_SERVER) as SharedServer
  const database = new Database(server, `test_${process.pid}_${++created}`)
  // Synchronous, because node:test does not make one top-level `before` hook wait for another.
  execFileSync(process.execPath, [
    fileURLToPath(new URL('run-sql.js', import.meta.url)),
    String(server.port),
    `create database ${database.database} template template0 ${options}`,
  ])
  after(() => database.close())
  return database
}
