// Loads a CSV file whose first line names the columns into a table, and writes the rows that fail to a second file.
import { createReadStream } from 'node:fs'
import { open, stat } from 'node:fs/promises'
import { pipeline } from 'node:stream'
import { parse } from 'csv-parse'
import { DriverManager, bulkLoad } from 'pgdbc'

type CsvRow = Record<string, string | null>

const ERROR_LIMIT = 1000
const BAR_WIDTH = 30

/** As in PostgreSQL's own CSV, an empty field is NULL unless it is quoted. */
const csvLine = (cells: (string | null)[]): string =>
  `${cells.map((cell) => (cell === null ? '' : `"${cell.replaceAll('"', '""')}"`)).join()}\n`

function drawBar(fraction: number, loaded: number, rejected: number): void {
  const bar = '#'.repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, '.')
  process.stderr.write(`\r[${bar}] ${Math.floor(fraction * 100)}%  ${loaded} rows, ${rejected} rejected`)
}

async function load(url: string, table: string, path: string): Promise<void> {
  const { size } = await stat(path)
  await using conn = await DriverManager.getConnection(url)
  const rejectsPath = `${path.replace(/\.csv$/i, '')}.rejected.csv`
  await using rejects = await open(rejectsPath, 'w')
  let needsHeader = true

  const file = createReadStream(path)
  const parser = parse({
    bom: true,
    columns: true,
    cast: (text, { quoting }) => (text === '' && !quoting ? null : text),
  })
  // The pipeline passes a failure of the file on to the parser, where bulkLoad meets it.
  const rows: AsyncIterable<CsvRow> = pipeline(file, parser, () => undefined)

  const { loaded, rejected } = await bulkLoad(conn, {
    table,
    rows,
    errorLimit: ERROR_LIMIT,
    onProgress: (progress) => drawBar(file.bytesRead / size, progress.loaded, progress.rejected),
    async onReject({ row, error }) {
      if (needsHeader) await rejects.write(csvLine([...Object.keys(row), 'reason']))
      needsHeader = false
      await rejects.write(csvLine([...Object.values(row), error.message]))
    },
  }).finally(() => process.stderr.write('\n'))
  console.log(`Loaded ${loaded} rows into ${table}.${rejected > 0 ? ` ${rejected} more are in ${rejectsPath}.` : ''}`)
}

if (process.argv.length !== 5) {
  console.error('Usage: node --import tsx examples/load-csv.ts URL TABLE FILE')
  process.exitCode = 2
} else {
  const [url, table, path] = process.argv.slice(2)
  await load(url, table, path).catch((error: unknown) => {
    console.error(error instanceof Error ? error.message : error)
    process.exitCode = 1
  })
}
