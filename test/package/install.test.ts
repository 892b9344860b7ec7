import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import fs from 'node:fs'
import { join } from 'node:path'
import { after, before, describe, test } from 'node:test'
import { build } from 'esbuild'
import { projectRoot } from '../../scripts/bundle.js'
import { scratchFolder, useDatabase } from '../support/index.js'

const db = useDatabase()
const scratch = scratchFolder()
after(() => scratch.remove())

const repository = join(scratch.path, 'repository')
const app = join(scratch.path, 'app')
const tarball = join(scratch.path, 'pgdbc.tgz')

/** What `npm test` and git hooks set would tie the commands below to this checkout. */
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(config_local|package)_|GIT_|NODE_)/.test(name),
)
const env = { ...Object.fromEntries(inherited), NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS, URL: db.url }

function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd, env }, (error, stdout) => {
      if (error) reject(new Error(error.message + stdout))
      else resolve(stdout.trim())
    })
  })
}

const node = (cwd: string, ...args: string[]) => run(cwd, process.execPath, ...args)
const tool = (cwd: string, name: string, ...args: string[]) =>
  node(cwd, join(projectRoot, 'node_modules/.bin', name), ...args)

const QUERY = `
  async function main() {
    const conn = await pgdbc.DriverManager.getConnection(String(process.env.URL))
    const { rows } = await conn.query('select ?::int8 + 1 as n, array[1.5] as list', [41])
    await conn.close()
    console.log(typeof rows[0].n, String(rows[0].n), String(rows[0].list))
  }
  void main()`
const ANSWER = 'bigint 42 1.5'

async function install(folder: string, source: string) {
  fs.mkdirSync(folder)
  fs.writeFileSync(join(folder, 'package.json'), '{ "private": true }')
  fs.writeFileSync(join(folder, 'query.mjs'), `import * as pgdbc from 'pgdbc'\n${QUERY}`)
  fs.writeFileSync(join(folder, 'query.cjs'), `const pgdbc = require('pgdbc')\n${QUERY}`)
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source)
}

describe('the package, outside the checkout', () => {
  // A copy of the working tree, so that uncommitted changes count and this checkout's dist is left alone.
  before(() => {
    const files = ['package.json', 'package-lock.json', 'tsconfig.json', '.gitignore', 'README.md', 'LICENSE']
    for (const path of [...files, 'src', 'scripts']) {
      fs.cpSync(join(projectRoot, path), join(repository, path), { recursive: true })
    }
    fs.symlinkSync(join(projectRoot, 'node_modules'), join(repository, 'node_modules'))
  })

  describe('from the tarball', () => {
    before(async () => {
      const name = await run(repository, 'npm', 'pack', '--silent')
      fs.renameSync(join(repository, name), tarball)
      await install(app, tarball)
    })

    test('holds only what users need', () => {
      const installed = join(app, 'node_modules/pgdbc')
      assert.deepEqual(fs.readdirSync(installed), ['LICENSE', 'README.md', 'dist', 'package.json'])
      const files = fs.readdirSync(join(installed, 'dist'), { recursive: true, withFileTypes: true })
      assert.deepEqual(
        files.filter((file) => file.isFile() && !/\.(js|d\.ts)$/.test(file.name)).map(({ name }) => name),
        ['LICENSE-pg-protocol'],
      )
    })

    test('runs a query through import and through require', async () => {
      assert.equal(await node(app, 'query.mjs'), ANSWER)
      assert.equal(await node(app, 'query.cjs'), ANSWER)
    })

    test('runs where code generation is forbidden', async () => {
      assert.equal(await node(app, '--disallow-code-generation-from-strings', 'query.mjs'), ANSWER)
    })

    test('gives import and require the same classes, under their own names', async () => {
      const script = `import('pgdbc').then((imported) => {
        const classes = Object.entries(require('pgdbc')).filter(([, value]) => value.prototype)
        const wrong = classes.filter(([name, value]) => value !== imported[name] || value.name.replace(/^Pg/, '') !== name)
        console.log(classes.length > 0, wrong.map(([name]) => name))
      })`
      assert.equal(await node(app, '-e', script), 'true []')
    })

    test('hides its internals', async () => {
      await assert.rejects(node(app, '-e', `require('pgdbc/dist/index.js')`), /ERR_PACKAGE_PATH_NOT_EXPORTED/)
    })

    test('runs a query through pgdbc/pg, and exits with the pool still open', async () => {
      const script = `
        const { Pool, DatabaseError } = require('pgdbc/pg')
        new Pool({ connectionString: process.env.URL }).query('select $1::int + 1 as n', [41], (error, { rows }) => {
          console.log(JSON.stringify(rows), Pool.name, DatabaseError === require('pgdbc').SQLException)
        })`
      assert.equal(await node(app, '-e', script), '[{"n":42}] Pool true')
    })

    test('compiles and runs in a strict TypeScript project, as ESM and as CommonJS', async () => {
      const source = `
        import * as pgdbc from 'pgdbc'
        export type { Pool } from 'pgdbc/pg'
        export async function misuse(rs: pgdbc.ResultSet): Promise<string> {
          await using held = rs
          // @ts-expect-error The types are real, and not \`any\`.
          return held.getInt(1)
        }
        ${QUERY.replaceAll(/rows\[0\]\.(\w+)/g, `rows[0]?.['$1']`).replace('env.URL', `env['URL']`)}`
      const compilerOptions = {
        target: 'es2022',
        lib: ['es2022'],
        module: 'nodenext',
        strict: true,
        exactOptionalPropertyTypes: true,
        noUncheckedIndexedAccess: true,
        skipDefaultLibCheck: true,
        typeRoots: [join(projectRoot, 'node_modules/@types')],
        types: [],
      }
      const files = ['typed.mts', 'typed.cts']
      for (const file of files) fs.writeFileSync(join(app, file), source)
      fs.writeFileSync(join(app, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }))
      await tool(app, 'tsc')
      assert.equal(await node(app, 'typed.mjs'), ANSWER)
      assert.equal(await node(app, 'typed.cjs'), ANSWER)
    })

    test('runs after bundling and minifying with esbuild, away from node_modules', async () => {
      for (const [format, file] of [
        ['esm', 'bundle.mjs'],
        ['cjs', 'bundle.cjs'],
      ] as const) {
        const { warnings } = await build({
          entryPoints: [join(app, 'query.mjs')],
          outfile: join(scratch.path, file),
          bundle: true,
          minify: true,
          platform: 'node',
          format,
        })
        assert.deepEqual(warnings, [])
        assert.equal(await node(scratch.path, file), ANSWER)
      }
    })

    test('passes publint', async () => {
      assert.doesNotMatch(await tool(app, 'publint', 'run', tarball, '--strict'), /Errors|Warnings/)
    })

    test('passes are-the-types-wrong', async () => {
      // That rule is for versions of Node whose require() cannot load ESM, which `engines` excludes.
      const flags = ['--no-definitely-typed', '--ignore-rules', 'cjs-resolves-to-esm']
      assert.match(await tool(app, 'attw', tarball, ...flags), /No problems found/)
    })
  })

  test('from a git URL, builds itself and runs a query', async () => {
    const author = ['-c', 'user.name=test', '-c', 'user.email=test@localhost', '-c', 'commit.gpgsign=false']
    await run(repository, 'git', 'init')
    await run(repository, 'git', 'add', '.')
    await run(repository, 'git', ...author, 'commit', '--no-verify', '--message=Test')
    const folder = join(scratch.path, 'git-app')
    await install(folder, `git+file://${repository}`)
    assert.equal(await node(folder, 'query.mjs'), ANSWER)
    assert.equal(await node(folder, 'query.cjs'), ANSWER)
  })
})
