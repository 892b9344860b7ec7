import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build, transform } from 'esbuild'

export const projectRoot = fileURLToPath(new URL('..', import.meta.url))

/** The source of each public entry point, by the name of its bundle. */
export const entryPoints = { index: 'src/index.ts', pg: 'src/extensions/pg/index.ts' }

export function writeWithFolders(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text)
}

/**
 * Bundles the entry points. What they share goes into one chunk, so that both see the same classes. pg-protocol goes in
 * too, because loading it as CommonJS would make importing the package a third slower.
 */
export async function bundle(outdir: string): Promise<void> {
  const { dependencies } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8')) as {
    dependencies: object
  }
  const { outputFiles } = await build({
    absWorkingDir: projectRoot,
    entryPoints,
    outdir,
    bundle: true,
    splitting: true,
    external: Object.keys(dependencies),
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    write: false,
  })
  for (const { path, text } of outputFiles) {
    writeWithFolders(path, restoreClassNames(await compact(await restoreConstants(text))))
  }
  copyFileSync(join(projectRoot, 'node_modules/pg-protocol/LICENSE'), join(outdir, 'LICENSE-pg-protocol'))
}

/**
 * Drops comments and spacing, and keeps every name for stack traces. It also escapes the characters beyond ASCII that
 * esbuild leaves in regular expressions, since one makes Node decode the whole file slowly. Each saves 2 ms of import.
 */
async function compact(spaced: string): Promise<string> {
  const { code } = await transform(spaced, { minifyWhitespace: true, lineLimit: 120 })
  return code.replace(/[\x80-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

/**
 * esbuild turns a class that mentions itself into `var Name = class _Name`, which shows in stacks and `console.log`.
 * Its own remedy, `keepNames`, would also add a call to the creation of every named closure. This comes last, since
 * another pass of esbuild would rename them again.
 */
function restoreClassNames(code: string): string {
  const names = new Map([...code.matchAll(/(\w+)=\s*class (_\w+)\b/g)].map(([, name, inner]) => [inner, name]))
  return code.replace(/\b_[A-Z]\w*/g, (word) => names.get(word) ?? word)
}

/**
 * esbuild turns every top-level `const` and `class` into a `var`, whose value V8 will not fold into optimised code.
 * This makes constants of all that esbuild itself finds no assignment to.
 */
async function restoreConstants(code: string): Promise<string> {
  const constants = (except: ReadonlySet<string | undefined>): string =>
    code.replace(/^var (\w+) = /gm, (declaration, name: string) =>
      except.has(name) ? declaration : `const ${name} = `,
    )
  const { warnings } = await transform(constants(new Set()), { logOverride: { 'assign-to-constant': 'warning' } })
  const assigned = warnings.filter(({ id }) => id === 'assign-to-constant').map(({ text }) => /"(\w+)"/.exec(text)?.[1])
  return constants(new Set(assigned))
}
