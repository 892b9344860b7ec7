import type { Outcome } from './lab.js'

const FORMAT = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 })

export const figure = (value: number): string => FORMAT.format(value)

export const ratio = (value: number, base: number): string => (base > 0 ? `${(value / base).toFixed(2)}×` : '')

/** Half the range of a figure over the rounds, as a share of its median. */
export function spread({ median, rounds }: Outcome, name: string): string {
  const values = rounds.map((round) => round[name])
  return `±${Math.round((50 * (Math.max(...values) - Math.min(...values))) / median[name])}%`
}

/** The lowest and highest ratio of two rates within one round, where both met the same drift of the machine. */
export function ratioRange(outcome: Outcome, base: Outcome): string {
  const ratios = outcome.rounds.map(({ perSecond }, round) => perSecond / base.rounds[round].perSecond)
  return `${Math.min(...ratios).toFixed(2)}–${Math.max(...ratios).toFixed(2)}`
}

/** Prints Markdown that also reads well in a terminal. The first column is the label. */
export function printTable(title: string, head: readonly string[], body: readonly (string | number)[][]): void {
  const rows = [head, ...body.map((row) => row.map((cell) => (typeof cell === 'number' ? figure(cell) : cell)))]
  const widths = head.map((_, column) => Math.max(4, ...rows.map((row) => row[column].length)))
  const rule = widths.map((width, column) => '-'.repeat(width - 1) + (column === 0 ? '-' : ':'))
  console.log(`\n${title}\n`)
  for (const row of rows.toSpliced(1, 0, rule)) {
    const cells = row.map((cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column])))
    console.log(`| ${cells.join(' | ')} |`)
  }
}
