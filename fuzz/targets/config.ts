// The parsers of URLs, password files and service files. Nothing here opens a socket.
import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { lookUpPassword } from '../../src/config/password-file.js'
import { resolveSettings } from '../../src/config/resolve-settings.js'
import { scratchFolder } from '../../test/support/scratch.js'
import { damage, damaged } from '../support/damage.js'
import { attempt } from '../support/outcome.js'
import { textOf } from '../support/text.js'
import type { Generated, Target } from '../target.js'

const SECRET = 'hunter2secret'
const MARKS = [...':/?#[]@&=;,%+*\\\'" ', '%2F', '%zz', '::1', 'é', '\n', '\uFEFF']
const WORDS = [
  ...[
    'postgres://',
    'jdbc:postgresql:',
    '//',
    'db',
    '5432',
    '99999',
    '-1',
    '1e9',
    '500ms',
    'true',
    'require',
    '__proto__',
    'constructor',
  ],
  ...[
    'host=',
    'port=',
    'user=',
    'dbname=',
    'ssl',
    'sslmode=',
    'options=',
    'loginTimeout=',
    'maxPoolSize=',
    'requireAuth=',
    'codecs=',
    'url=',
  ],
]
const name = textOf(MARKS, 4).map((text) => `a${text.replace(/[\0\r\n\uFFFD]/g, '')}z`)
const cases = fc.record({
  form: fc.constantFrom('url', 'jdbc', 'keywords', 'passwordFile', 'serviceFile'),
  user: name,
  database: name,
  password: name.map((text) => text + SECRET),
  port: fc.integer({ min: 1, max: 65_535 }),
  lineEnd: fc.constantFrom('\n', '\r\n'),
  encoding: fc.constantFrom('utf8', 'utf16le'),
  damages: fc.array(damage, { maxLength: 3 }),
  noise: textOf([...MARKS, ...WORDS], 14),
})
type Case = Generated<typeof cases>

function write({ form, user, database, password, port, lineEnd }: Case): string {
  const [u, d, p] = [user, database, password].map((value) => {
    if (form === 'keywords') return `'${value.replace(/['\\]/g, '\\$&')}'`
    if (form === 'passwordFile') return value.replace(/[:\\]/g, '\\$&')
    return form === 'serviceFile' ? value : encodeURIComponent(value)
  })
  return {
    url: `postgres://${u}:${p}@127.0.0.1:${port}/${d}?sslmode=disable`,
    jdbc: `jdbc:postgresql://127.0.0.1:${port}/${d}?user=${u}&password=${p}`,
    keywords: `host=127.0.0.1 port=${port} dbname=${d} user=${u} password=${p}`,
    passwordFile: ['# a comment', 'other:*:*:*:wrong', `127.0.0.1:${port}:${d}:${u}:${p}`, '*:*:*:*:wrong'].join(
      lineEnd,
    ),
    serviceFile: ['[other]', 'user=wrong', '[fuzz]', `port=${port}`, `dbname=${d}`, `user=${u}`, `password=${p}`].join(
      lineEnd,
    ),
  }[form]
}

export default (() => {
  const folder = scratchFolder()
  const file = join(folder.path, 'file')
  process.env.PGSERVICEFILE = file
  process.env.PGSYSCONFDIR = folder.path

  async function check(input: Case): Promise<void> {
    const { form, user, database, password, port, damages, noise } = input
    const isFile = form.endsWith('File')
    const bytes = damaged(
      isFile ? Buffer.from(`\uFEFF${write(input)}`, input.encoding) : Buffer.from(write(input)),
      damages,
    )
    if (isFile) writeFileSync(file, bytes, { mode: 0o600 })
    for (const url of [noise, `postgres://${noise}`, `host=${noise}`]) {
      const { error } = attempt(() => resolveSettings(url))
      if (error) assert.equal(error.sqlState, '22023')
    }

    if (form === 'passwordFile') {
      const settings = resolveSettings(undefined, { user, databaseName: database, passfile: file })
      const found = await lookUpPassword(settings, { ...settings.hosts[0], host: '127.0.0.1', port })
      if (damages.length === 0) assert.equal('password' in found && found.password, password)
      assert.ok(!('reason' in found ? found.reason : found.place).includes(SECRET))
      return
    }
    const { value: settings, error } = attempt(() => resolveSettings(isFile ? 'service=fuzz' : bytes.toString()))
    if (damages.length === 0) {
      assert.ok(settings, error)
      assert.deepEqual([settings.user, settings.databaseName, settings.hosts[0].port], [user, database, port])
      assert.equal(settings.password?.reveal(), password)
      assert.ok(!inspect(settings, { depth: 9 }).includes(SECRET), 'The settings show the password')
    } else if (error) {
      assert.equal(error.sqlState, '22023')
      assert.ok(!inspect(error).includes(SECRET), `The error shows the password: ${error.message}`)
    }
  }

  function close(): void {
    delete process.env.PGSERVICEFILE
    delete process.env.PGSYSCONFDIR
    folder.remove()
  }

  return { cases, check, close }
}) satisfies Target<Case>
