import assert from 'node:assert/strict'
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { after, afterEach, beforeEach } from 'node:test'
import { inspect } from 'node:util'
import { SQLException } from '../../src/api/errors/sql-exception.js'

/**
 * Gives each test of the file an empty home directory, and takes back the PG variables that it sets. The function
 * returned writes a file there and gives its path.
 */
export function useHome(): (name: string, content: string | Buffer, mode?: number) => string {
  const homes = mkdtempSync(join(tmpdir(), 'pgdbc-homes-'))
  let home = ''
  after(() => rmSync(homes, { recursive: true, force: true }))
  beforeEach(() => {
    home = mkdtempSync(join(homes, 'home-'))
    Object.assign(process.env, { HOME: home, PGSYSCONFDIR: join(home, 'etc') })
  })
  afterEach(() => {
    for (const name of Object.keys(process.env)) if (name.startsWith('PG')) Reflect.deleteProperty(process.env, name)
  })
  return (name, content, mode = 0o600) => {
    const path = join(home, name)
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, content)
    chmodSync(path, mode)
    return path
  }
}

/** Fails if printing the value, its causes or its next exceptions in any usual way shows the secret. */
export function assertHides(value: unknown, secret: string): void {
  const shown = inspect(value, { depth: 12, showHidden: true, maxStringLength: null }) + JSON.stringify(value)
  assert.ok(!shown.includes(secret), `"${secret}" shows in ${shown}`)
  const next = value instanceof SQLException ? value.getNextException() : null
  if (next) assertHides(next, secret)
}
