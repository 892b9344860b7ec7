// Starts a server, and runs the client in a new network namespace. The machine's own network is never touched.
import { spawnSync } from 'node:child_process'
import { readlinkSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { startServer } from '../../test/support/server.js'
import { UNAVAILABLE } from '../support/unavailable.js'

const unshare = process.getuid?.() === 0 ? ['--net'] : ['--map-root-user', '--net']
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` }

const trial = spawnSync('unshare', [...unshare, 'ip', 'link', 'add', 'type', 'veth'], { env, encoding: 'utf8' })
if (trial.status !== 0) {
  console.log(
    `This needs unshare, ip and a network namespace with veth: ${trial.error?.message ?? trial.stderr.trim()}`,
  )
  process.exit(UNAVAILABLE)
}

await using server = await startServer()
const client = fileURLToPath(new URL('packet-loss-client.ts', import.meta.url))
const given = [join(server.socketDir, `.s.PGSQL.${server.port}`), readlinkSync('/proc/self/ns/net')]
const { status } = spawnSync('unshare', [...unshare, process.execPath, ...process.execArgv, client, ...given], {
  env,
  stdio: 'inherit',
  timeout: 300_000,
})
process.exitCode = status ?? 1
