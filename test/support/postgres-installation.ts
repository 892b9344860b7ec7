import { execFileSync, spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { type PostgresBuild, wantedBuilds } from './postgres-builds.js'
import { giveToServerUser, scratchFolder, serverUser } from './scratch.js'

/** PostgreSQL binaries, and a freshly initialised data folder to copy, where the server's user can read them. */
export interface PostgresInstallation {
  readonly major: number
  readonly source: PostgresBuild['source']
  readonly postgres: string
  readonly template: string
}

let installation: PostgresInstallation | undefined

/** Unpacks and initialises once for each build, in a cache that concurrent runs share. */
export function postgresInstallation(): PostgresInstallation {
  return (installation ??= firstThatInstalls(wantedBuilds()))
}

function firstThatInstalls([build, ...others]: readonly PostgresBuild[]): PostgresInstallation {
  const { source, release } = build
  const home = join(cacheFolder(), `${source}-${release}`)
  try {
    if (!fs.existsSync(home)) install(build, home)
  } catch (error) {
    if (others.length === 0) throw error
    console.error(
      `PostgreSQL ${release} could not be installed from ${source}, so ${others[0].source} is used: ${String(error)}`,
    )
    // Spares child processes the same attempt.
    process.env.POSTGRES_SOURCE = others[0].source
    return firstThatInstalls(others)
  }
  const major = parseInt(release)
  return { major, source, postgres: join(home, 'native/bin/postgres'), template: join(home, 'template') }
}

/**
 * Inside node_modules, unless the server's user cannot reach that, as under /root. Then it is a folder that lasts for
 * this run, and child processes learn of it through the environment.
 */
function cacheFolder(): string {
  if (process.env.TEST_POSTGRES_CACHE) return process.env.TEST_POSTGRES_CACHE
  const lasting = fileURLToPath(new URL('../../node_modules/.cache/pgdbc', import.meta.url))
  fs.mkdirSync(lasting, { recursive: true })
  if (spawnSync('test', ['-x', lasting], { ...serverUser, cwd: '/' }).status === 0) return lasting
  const { path } = scratchFolder()
  fs.chmodSync(path, 0o755)
  process.env.TEST_POSTGRES_CACHE = path
  return path
}

/** `home` is a link, made last, so that it never shows half an installation. */
function install(build: PostgresBuild, home: string): void {
  const isStaleLink = fs.lstatSync(home, { throwIfNoEntry: false }) && !fs.existsSync(home)
  if (isStaleLink) fs.rmSync(home, { force: true })
  const folder = scratchFolder(`${home}-`)
  const work = folder.path
  try {
    fs.chmodSync(work, 0o755)
    const native = join(work, 'native')
    build.unpack(work)
    execFileSync('chmod', ['-R', 'a+rX', native])
    initialise(native, join(work, 'template'))
    fs.symlinkSync(work, home)
    folder.keep()
  } catch (error) {
    folder.remove()
    const anotherRunWon = fs.existsSync(home)
    if (!anotherRunWon) throw error
  }
}

function initialise(native: string, data: string): void {
  fs.mkdirSync(data, { mode: 0o700 })
  giveToServerUser(data)
  const flags = ['--username=postgres', '--auth=trust', '--encoding=UTF8', '--locale=C', '--no-sync', '--wal-segsize=1']
  execFileSync(join(native, 'bin/initdb'), [...flags, data], {
    ...serverUser,
    cwd: data,
    env: { TZ: 'UTC' },
    stdio: 'pipe',
  })
}
