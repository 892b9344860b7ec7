import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import { delimiter, join } from 'node:path'
import { type Address, Endpoint } from './endpoint.js'
import { eventually } from './eventually.js'
import { freePort, serverFolder, serverUser, writeServerFile } from './scratch.js'

const binary = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'pgbouncer'))
  .find((path) => fs.existsSync(path))

/** Options for `test` or `describe` that skip it, with the reason, where PgBouncer is absent. */
export const needsPgBouncer = { skip: binary ? false : 'PgBouncer is not installed (apt-get install pgbouncer)' }

export class PgBouncer extends Endpoint {
  readonly #stop: () => Promise<void>

  constructor(port: number, database: string, stop: () => Promise<void>) {
    super(port, database)
    this.#stop = stop
  }

  override async close(): Promise<void> {
    await this.#stop()
    await super.close()
  }
}

/** Starts PgBouncer in transaction mode, with two server connections. `settings` go into pgbouncer.ini. */
export async function startPgBouncer(
  target: Address,
  settings: Record<string, string | number> = {},
): Promise<PgBouncer> {
  if (!binary) throw new Error('PgBouncer is not installed; give the test the needsPgBouncer options')
  const port = await freePort()
  const folder = serverFolder('pid')
  const entries = Object.entries({
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    pidfile: 'pid',
    auth_type: 'trust',
    auth_file: 'users',
    pool_mode: 'transaction',
    default_pool_size: 2,
    ...settings,
  }).map(([name, value]) => `${name} = ${value}`)
  const ini = ['[databases]', `* = host=${target.host} port=${target.port}`, '[pgbouncer]', ...entries, '']
  writeServerFile(join(folder.path, 'pgbouncer.ini'), ini.join('\n'))
  writeServerFile(join(folder.path, 'users'), '"postgres" ""\n')

  const logFile = join(folder.path, 'log')
  const log = fs.openSync(logFile, 'a')
  const child = spawn(binary, ['pgbouncer.ini'], { ...serverUser, cwd: folder.path, stdio: ['ignore', log, log] })
  fs.closeSync(log)
  child.unref()
  const exited = once(child, 'exit')
  const stop = async (): Promise<void> => {
    child.ref()
    child.kill('SIGKILL')
    await exited
    folder.remove()
  }
  await eventually(() => child.exitCode !== null || fs.readFileSync(logFile, 'utf8').includes('process up'))
  if (child.exitCode === null) return new PgBouncer(port, target.database, stop)
  const reason = fs.readFileSync(logFile, 'utf8')
  await stop()
  throw new Error(`PgBouncer did not start:\n${reason}`)
}
