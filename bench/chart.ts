import { type Comparison, fastestPeer } from './comparison.js'
import { figure, ratio } from './table.js'
import { WORKLOADS } from './workloads.js'

const BARS = [
  ['pgdbc', '#0969da'],
  ['postgres', '#8c959f'],
  ['pg', '#8c959f'],
  ['postgrejs', '#8c959f'],
  ['limit', '#d8dee4'],
] as const

const PANEL = { width: 440, height: 124, label: 72, longestBar: 240, row: 17 }
const MARGIN = { left: 20, top: 68 }

function panel({ workload, rates }: Comparison, index: number): string {
  const bars = BARS.filter(([driver]) => driver in rates)
  const highest = Math.max(...bars.map(([driver]) => rates[driver] ?? 0))
  const rows = bars.map(([driver, colour], row) => {
    const rate = rates[driver] ?? 0
    const width = Math.max(1, Math.round((rate / highest) * PANEL.longestBar))
    const y = 22 + row * PANEL.row
    const lead = driver === 'pgdbc' ? `<tspan dx="6" font-weight="600">${ratio(rate, fastestPeer(rates))}</tspan>` : ''
    return `<text x="${PANEL.label - 8}" y="${y}" text-anchor="end">${driver}</text>
      <rect x="${PANEL.label}" y="${y - 11}" width="${width}" height="13" rx="2" fill="${colour}"/>
      <text x="${PANEL.label + width + 6}" y="${y}">${figure(rate)}${lead}</text>`
  })
  const [x, y] = [MARGIN.left + (index % 2) * PANEL.width, MARGIN.top + 12 + (index >> 1) * PANEL.height]
  return `<g transform="translate(${x} ${y})">
    <text><tspan font-weight="600">${workload}</tspan><tspan dx="8" fill="#59636e">${WORKLOADS[workload].title}</tspan></text>
    ${rows.join('\n')}</g>`
}

/** One panel for each workload, with bars from zero. */
export function chart(comparisons: readonly Comparison[], caption: string): string {
  const width = MARGIN.left + 2 * PANEL.width
  const height = MARGIN.top + Math.ceil(comparisons.length / 2) * PANEL.height + 20
  const title = 'Operations a second (more is better)'
  const note = "× is pgdbc's ratio to the fastest other driver. The limit is a bare socket that decodes nothing."
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui, sans-serif" font-size="12" fill="#1f2328">
    <title>${title}</title>
    <rect width="100%" height="100%" rx="6" fill="#fff"/>
    <text x="${MARGIN.left}" y="28" font-size="16" font-weight="600">${title}</text>
    <text x="${MARGIN.left}" y="48" fill="#59636e">${note}</text>
    ${comparisons.map(panel).join('\n')}
    <text x="${MARGIN.left}" y="${height - 14}" font-size="11" fill="#59636e">${caption.replaceAll(/[<&]/g, ' ')}</text>
    </svg>\n`
  return svg.replaceAll(/^ +/gm, '')
}
