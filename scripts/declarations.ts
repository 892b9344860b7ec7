import { dirname, join, relative } from 'node:path'
import ts from 'typescript'
import { entryPoints, projectRoot, writeWithFolders } from './bundle.js'

/** What the public types need, whatever `lib` and `types` a user's project has. */
const REFERENCES = '/// <reference lib="esnext.disposable" />\n/// <reference types="node" />\n'

/** The compiler options of tsconfig.json, and the files that it includes. */
export function readTsconfig(): ts.ParsedCommandLine {
  const { config } = ts.readConfigFile(join(projectRoot, 'tsconfig.json'), (path) => ts.sys.readFile(path)) as {
    config: unknown
  }
  return ts.parseJsonConfigFileContent(config, ts.sys, projectRoot)
}

/** Writes a .d.ts for each entry point and for each file that their types reach, and for no other. */
export function writeDeclarations(outDir: string): void {
  const { options, fileNames } = readTsconfig()
  const program = ts.createProgram(fileNames, {
    ...options,
    noEmit: false,
    noCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    stripInternal: true,
    rootDir: join(projectRoot, 'src'),
    outDir,
  })
  const entries = Object.values(entryPoints).map((source) => join(projectRoot, source))
  const reached = new Set(entries)
  for (const source of reached) {
    const file = program.getSourceFile(source)
    if (!file) throw new Error(`The public types import ${relative(projectRoot, source)}, which does not exist`)
    const { diagnostics } = program.emit(file, (path, text) => {
      writeWithFolders(path, entries.includes(source) ? REFERENCES + text : text)
      for (const { fileName } of ts.preProcessFile(text).importedFiles) {
        if (fileName.startsWith('.')) reached.add(join(dirname(source), fileName.replace(/\.js$/, '.ts')))
      }
    })
    if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)))
  }
}
