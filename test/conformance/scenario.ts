import assert from 'node:assert/strict'
import type { Connection, ResultSet } from '../../src/index.js'

/** One call and its recorded outcome. README.md describes the keys. */
interface Step {
  call: string
  args?: unknown[]
  as?: string
  returns?: unknown
  throws?: string
  columns?: string[]
  rows?: (string | null)[][]
  ignore?: string[]
}

export interface Scenario {
  name: string
  setup?: string
  steps: Step[]
}

type Objects = Map<string, unknown>

/** Makes each call of the scenario on the connection, and fails at the first answer that differs from the record. */
export async function replay(scenario: Scenario, connection: Connection): Promise<void> {
  const objects: Objects = new Map([['conn', connection]])
  for (const [index, step] of scenario.steps.entries()) {
    try {
      await check(step, objects)
    } catch (cause) {
      throw new Error(`Step ${index + 1}, ${step.call}(${JSON.stringify(step.args ?? []).slice(1, -1)})`, { cause })
    }
  }
}

async function check(step: Step, objects: Objects): Promise<void> {
  if (step.throws) return assert.rejects(async () => await invoke(step, objects), { sqlState: step.throws })
  const result = await invoke(step, objects)
  if (step.as) objects.set(step.as, result)
  if (step.rows) await checkTable(result as ResultSet, step)
  else if ('returns' in step) assert.deepEqual(result, revive(step.returns, objects))
}

function invoke({ call, args = [] }: Step, objects: Objects): unknown {
  const [name, method] = call.split('.')
  const target = objects.get(name) as Record<string, (...args: unknown[]) => unknown>
  return target[method](...args.map((argument) => revive(argument, objects)))
}

function revive(recorded: unknown, objects: Objects): unknown {
  const { long, hex, double, ref } = Object(recorded) as Partial<Record<string, string>>
  if (long !== undefined) return BigInt(long)
  if (hex !== undefined) return Buffer.from(hex, 'hex')
  if (double !== undefined) return Number(double)
  return ref === undefined ? recorded : objects.get(ref)
}

async function checkTable(rs: ResultSet, { columns = [], rows = [], ignore = [] }: Step): Promise<void> {
  const actual: (string | null)[][] = []
  while (await rs.next()) actual.push(labelsOf(rs).map((_, i) => cellOf(rs, i + 1)))
  const compared = <Cell>(row: Cell[]) => row.filter((_, i) => !ignore.includes(columns[i]))
  const lower = (labels: string[]) => compared(labels).map((label) => label.toLowerCase())
  assert.deepEqual(lower(labelsOf(rs)), lower(columns))
  assert.deepEqual(actual.map(compared), rows.map(compared))
}

function labelsOf(rs: ResultSet): string[] {
  const meta = rs.getMetaData()
  return Array.from({ length: meta.getColumnCount() }, (_, i) => meta.getColumnLabel(i + 1))
}

function cellOf(rs: ResultSet, column: number): string | null {
  const value = rs.getObject(column)
  return typeof value === 'boolean' ? String(value) : rs.getString(column)
}
