// npm test [-- files, folders and --node-flags]: runs node:test with one throwaway PostgreSQL for all files.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { SharedServer } from '../test/support/database.js'
import { postgresInstallation } from '../test/support/postgres-installation.js'
import { startServer } from '../test/support/server.js'
import { forgetConnectionVariables } from './environment.js'

/** The last resort, for a file that blocks its event loop or hangs in a hook. The watchdog limits single tests. */
const FILE_LIMIT_MS = 480_000

function testFiles(path: string): string[] {
  if (!existsSync(path)) return []
  if (!statSync(path).isDirectory()) return [path]
  const names = readdirSync(path, { recursive: true, encoding: 'utf8' })
  return names.filter((name) => name.endsWith('.test.ts')).map((name) => join(path, name))
}

const flags = process.argv.slice(2).filter((argument) => argument.startsWith('-'))
const paths = process.argv.slice(2).filter((argument) => !argument.startsWith('-'))
const empty = paths.find((path) => testFiles(path).length === 0)
if (empty !== undefined) {
  console.error(`There are no tests at ${empty}`)
  process.exit(1)
}

forgetConnectionVariables()
await using server = await startServer({ settings: { max_connections: 400, shared_buffers: '128MB' } })
const shared: SharedServer = { port: server.port, socketDir: server.socketDir, major: server.major }
console.log(`PostgreSQL ${server.major} from ${postgresInstallation().source}, Node ${process.versions.node}`)

const runner = spawn(
  process.execPath,
  [
    '--import=tsx',
    `--import=${new URL('../test/support/watchdog.ts', import.meta.url).href}`,
    '--test',
    '--test-concurrency=2',
    `--test-timeout=${FILE_LIMIT_MS}`,
    ...(flags.some((flag) => flag.startsWith('--test-reporter=')) ? [] : ['--test-reporter=spec']),
    ...flags,
    ...(paths.length > 0 ? paths : ['test']).flatMap(testFiles),
  ],
  { stdio: 'inherit', env: { ...process.env, TEST_SERVER: JSON.stringify(shared) } },
)
for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => runner.kill(signal))
await once(runner, 'exit')
process.exitCode = runner.exitCode ?? 1
