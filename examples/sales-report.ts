// Prints sales by region and product, with a subtotal for each region and a grand total.
// The server does all the arithmetic and formatting, so no amount ever passes through a JavaScript number.
//   node --import tsx examples/sales-report.ts URL
import { type Connection, DriverManager, SQLException } from 'pgdbc'

const SAMPLE = `
  create temporary table sale (region text, product text not null, units int not null, price numeric(12, 2) not null);
  insert into sale values
    ('North', 'Anvil', 12, 249.90), ('North', 'Rope', 1400, 3.35), ('North', 'Anvil', 3, 239.00),
    ('South', 'Lantern', 310, 18.75), ('South', 'Rope', 220, 3.35), ('South', 'Anvil', -1, 249.90),
    (null, 'Lantern', 8, 19.99)`

// GROUPING tells the NULL of a total row from a region that is NULL in the data: it has one bit for each column that
// the row sums over.
const REPORT = `
  select grouping(region, product) as level,
    case when grouping(region) = 1 then 'All regions' else coalesce(region, 'Unassigned') end as "Region",
    case when grouping(product) = 1 then 'Total' else product end as "Product",
    to_char(sum(units), 'FM999,999,990') as "Units",
    to_char(sum(units * price), 'FM999,999,990.00') as "Revenue",
    to_char(100 * sum(units * price) / nullif((select sum(units * price) from sale), 0), 'FM990.0"%"') as "Share"
  from sale
  group by rollup (region, product)
  order by grouping(region), region, grouping(product), product`

const DETAIL = 0
const FIRST_PRINTED_COLUMN = 2
const LABEL_COLUMNS = 2

async function printReport(conn: Connection): Promise<void> {
  await using statement = conn.createStatement()
  await statement.execute(SAMPLE)
  const rs = await statement.executeQuery(REPORT)
  const meta = rs.getMetaData()
  const columns = Array.from({ length: meta.getColumnCount() - 1 }, (_, i) => FIRST_PRINTED_COLUMN + i)

  const heading = columns.map((column) => meta.getColumnLabel(column))
  const rows: { level: number; cells: string[] }[] = []
  while (await rs.next()) {
    rows.push({ level: rs.getInt('level'), cells: columns.map((column) => rs.getString(column) ?? '') })
  }

  const widths = heading.map((label, i) => Math.max(label.length, ...rows.map(({ cells }) => cells[i].length)))
  const line = (cells: string[]): string =>
    cells.map((cell, i) => (i < LABEL_COLUMNS ? cell.padEnd(widths[i]) : cell.padStart(widths[i]))).join('  ')
  const rule = (mark: string): string => line(widths.map((width) => mark.repeat(width)))

  console.log(`${line(heading)}\n${rule('=')}`)
  for (const { level, cells } of rows) {
    console.log(line(cells))
    if (level !== DETAIL) console.log(rule('-'))
  }
}

const url = process.argv.at(2)
if (url === undefined) {
  console.error('Usage: node --import tsx examples/sales-report.ts URL')
  process.exitCode = 2
} else {
  try {
    await using conn = await DriverManager.getConnection(url)
    await printReport(conn)
  } catch (error) {
    if (!(error instanceof SQLException)) throw error
    console.error(`${error.sqlState}: ${error.message}`)
    process.exitCode = 1
  }
}
