import { SQLException } from '../../api/errors/sql-exception.js'
import { lookUpRoutines, type Routine } from '../../metadata/routine-lookup.js'
import { execute } from '../../wire/operations/execute.js'
import type { Line } from '../../wire/queue/line.js'
import { isStored, type Result, type StoredResult } from '../../wire/rows/result.js'
import { ownRequest } from '../../wire/statements/request.js'
import { inCallersSql } from '../connection/caller-errors.js'
import { builtinRows } from '../connection/handle-context.js'
import type { ParsedRequest } from '../connection/query-request.js'
import { type Outcome, outcomeOf, runStatement } from '../statement/run-statement.js'
import type { Run } from '../statement/run.js'
import { traceResults } from '../trace/trace-query.js'
import { CallCursors } from './call-cursors.js'
import { CallOutputs } from './call-outputs.js'
import type { CallParameters } from './call-parameters.js'
import { executeWithCursors } from './execute-with-cursors.js'
import type { Call } from './parse-call.js'
import { type CallPlan, planCall } from './plan-call.js'

/** What an execution of a call gave. */
export interface CallOutcome extends Outcome {
  readonly outputs: CallOutputs
}

/**
 * Queues the call before it returns. The routine is looked up each time: a parameter that has been moved or renamed
 * since would otherwise get another's value, and no error would tell.
 */
export async function runCall(run: Run, call: Call, given: CallParameters, cached: boolean): Promise<CallOutcome> {
  const { scope } = run.context
  const { outputs, outcome } = await scope.session.run(run.control, async (line) => {
    const routines = await routinesOf(line, call)
    const plan = planCall(call, routines, given)
    const request = {
      ...bindingOf(plan, cached),
      mode: 'stored',
      maxRows: plan.givesRows ? run.choices.maxRows : 0,
    } as const
    const hasCursors = routines.some(({ givesCursors }) => givesCursors)
    const fail = (error: unknown): never => {
      throw inCallersCall(error, plan)
    }

    if (plan.fit.routine.returnsSet && !hasCursors && !scope.closed) {
      if (line.interruption) throw line.interruption
      const handedOn = scope.session.handOn(() => runStatement(run, request, undefined))
      return { outputs: new CallOutputs(plan), outcome: handedOn.catch(fail) }
    }
    const cursors = hasCursors ? new CallCursors(run) : undefined
    const results = await perform(line, request, cursors).catch(fail)
    const row: StoredResult | undefined = plan.givesRows ? undefined : results.find(isStored)
    const outcome = outcomeOf(cursors?.run ?? run, plan.givesRows ? results : [], false)
    return { outputs: new CallOutputs(plan, row, cursors), outcome }
  })
  return { ...(await outcome), outputs }
}

function perform(line: Line, request: ParsedRequest, cursors: CallCursors | undefined): Promise<Result[]> {
  const work = (): Promise<Result[]> => (cursors ? executeWithCursors(line, request, cursors) : execute(line, request))
  return traceResults(line, request, work)
}

/** The routines that the call's name may mean. */
export function routinesOf(line: Line, { schema, name }: Call): Promise<Routine[]> {
  const rows = async <Row>(text: string, values: readonly unknown[] = []): Promise<Row[]> => {
    const [result] = await execute(line, ownRequest(text, 'query', values))
    return builtinRows(result as StoredResult)
  }
  return lookUpRoutines({ rows }, schema, name)
}

export function bindingOf({ parsed, inputs }: CallPlan, cached: boolean): Omit<ParsedRequest, 'mode' | 'maxRows'> {
  const values = inputs.map(({ bound }) => bound.value)
  return { sql: parsed, values, declared: inputs.map(({ bound }) => bound.declaredOid), cached }
}

/** Makes an error speak of the caller's SQL and parameter indexes, where the server is sent only the inputs. */
export function inCallersCall(error: unknown, { parsed, inputs }: CallPlan): unknown {
  if (error instanceof SQLException && error.severity === undefined) {
    error.message = error.message.replace(/(?<=Cannot bind parameter )\d+/, (number) =>
      String(inputs[Number(number) - 1].index),
    )
  }
  return inCallersSql(error, parsed)
}
