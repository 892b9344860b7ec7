import { invalidParameter } from '../../api/errors/sql-error.js'
import type { SQLException } from '../../api/errors/sql-exception.js'
import { SqlState } from '../../api/errors/sql-state.js'
import { inContext } from '../errors.js'
import type { Line } from '../queue/line.js'
import type { Session } from '../session.js'
import { type Approach, type Inference, Prepared, typeOfValue } from '../statements/prepared.js'
import type { Binding } from '../statements/request.js'
import { holdsFloats, tenantOf } from '../statements/text-run.js'
import { Oid } from '../types/oid.js'
import { Describer } from './describe.js'
import { Execution, outdatedError } from './execution.js'
import { type HazardAnswer, hazardQuestion } from './hazard-question.js'
import { inferTypes } from './infer-types.js'
import { findType, loadTypes } from './load-types.js'
import { findTextColumns } from './text-columns.js'
import { undoFailure } from './with-autosave.js'

const FIRST_USER_OID = 16384

/** Describes a statement afresh, in place of any cached description, and loads the types that it uses. */
export async function prepare(line: Line, binding: Binding): Promise<Prepared> {
  const { pooler } = line.session
  // An automatic savepoint would not survive the rollback below.
  if (!pooler.isKnown && line.autosave) await line.findPooler()
  if (pooler.isKnown || !line.idle) return describeAndKeep(line, binding)
  // The first flight finds any pooler. That may have answered for a named statement from another client's old one.
  const first = describeAndKeep(line, binding)
  await first.catch(() => undefined)
  if (!pooler.sharesBackend || line.interruption) return first
  await line.rollBack()
  return describeAndKeep(line, binding)
}

async function describeAndKeep(line: Line, binding: Binding): Promise<Prepared> {
  const { statements, types } = line
  const { sql, values, declared } = binding
  if (binding.cached && statements.isOn) await line.resolve()
  const name = statements.makeWayFor(binding)
  const mayRetry = !binding.verbatim && values.some((_, i) => !declared[i])
  const askForHazards = name === '' ? undefined : hazardQuestion(sql, statements.hasOneSchema)
  try {
    const natural = await naturalTypes(line, binding)
    const describer = new Describer(line, name, sql.text, mayRetry, askForHazards)
    const inference = await (binding.verbatim
      ? asInferred(describer, values)
      : inferTypes(describer, binding, natural, types.registry))
    return await keep(line, binding, name, inference, describer.hazard)
  } catch (error) {
    statements.discard(name)
    throw error
  }
}

/** Loads the types of a statement that the server has parsed under `name`, and caches it if it may. */
export async function keep(
  line: Line,
  binding: Binding,
  name: string,
  inference: Inference,
  hazard: HazardAnswer | undefined,
): Promise<Prepared> {
  const { session, statements, types } = line
  const { sql, values, declared } = binding
  const { parameterOids, givenOids, fields = [] } = inference
  if (parameterOids.length !== values.length) {
    throw invalidParameter(`The statement has ${parameterOids.length} parameters, but ${values.length} were given`)
  }
  const oids = [...new Set([...parameterOids, ...fields.map(({ typeOid }) => typeOid)])]
  const wanted = [...types.registry.toLoad(oids), ...compositesAmong(line, oids)]
  if (wanted.length > 0) await loadTypes(line, wanted)

  const textColumns = binding.verbatim ? [] : await findTextColumns(line, sql, inference)
  // A type that is newer than the transaction's snapshot is not found, and is read as text for now.
  const kept = statements.keeps(binding) && types.registry.toLoad(oids).length === 0
  const prepared = new Prepared(kept ? name : '', binding, { ...inference, textColumns }, session)
  // Nor does the server notice a new overload of a routine.
  prepared.mayChangeUnseen = hazard === 'hazard' || sql.traits.callsRoutine
  if (hazard === 'one schema') statements.hasOneSchema = true
  if (kept) statements.add(prepared, binding)
  else statements.discard(name)
  const neededNoHelp =
    inference.loose.every((i) => parameterOids[i] === Oid.text) &&
    givenOids.every((oid, i) => oid === (declared[i] || 0))
  const answer = {
    declared: values.map((_, i) => declared[i] || 0),
    parameterOids: neededNoHelp ? parameterOids : undefined,
    givesFloats: fields.some(({ typeOid }) => holdsFloats(types.registry.codec(typeOid))),
    suitsText: !prepared.holdsRecords,
  }
  statements.hints.learn(sql.text, answer, tenantOf(session, sql))
  return prepared
}

/** A composite can change and keep its OID. */
function compositesAmong({ types }: Line, oids: readonly number[]): number[] {
  return oids.filter((oid) => oid >= FIRST_USER_OID && types.registry.codec(oid).holdsRecords)
}

/** Whether the composites that a statement gives are as they were. Their values do not name their attributes. */
async function hasSameComposites(line: Line, prepared: Prepared): Promise<boolean> {
  const columns = prepared.shape(line.session.output, false)?.columns ?? []
  const composites = compositesAmong(
    line,
    columns.map(({ typeOid }) => typeOid),
  )
  if (composites.length > 0 && line.session.transactions.status !== 'failed') await loadTypes(line, composites)
  return columns.every(({ typeOid, codec }) => line.types.registry.codec(typeOid) === codec)
}

/** Leaves every type to the server, as for values whose own types say nothing. */
async function asInferred(describer: Describer, values: readonly unknown[]): Promise<Inference> {
  const givenOids = values.map(() => 0)
  const { parameterOids, fields } = await describer.settleOn(givenOids)
  return { parameterOids, fields, givenOids, loose: [], storedAsText: [] }
}

async function naturalTypes(line: Line, { values, declared }: Binding): Promise<number[]> {
  const types = values.map((value, i) => declared[i] || typeOfValue(value))
  const found = new Map<string, number>()
  for (const type of new Set(types)) if (typeof type === 'string') found.set(type, await findType(line, type))
  return types.map((type) => (typeof type === 'string' ? (found.get(type) ?? 0) : type))
}

/**
 * Gives `use` the cached statement, the way to run it and a flight to run it in. If that statement turns out stale or
 * refuses a value, it is described again, and `use` is called once more where nothing is lost by that. `bindsOnly` is
 * for a use that knows no other approach.
 */
export async function withPrepared<T>(
  line: Line,
  binding: Binding,
  use: (prepared: Prepared, execution: Execution, approach: Approach) => Promise<T>,
  bindsOnly = false,
): Promise<T> {
  const { session, statements } = line
  if (binding.cached && session.resolution.isDoubted && statements.isOn) await line.resolve()
  const cached = statements.find(binding)
  const isCurrent = cached !== undefined && (!cached.holdsRecords || (await hasSameComposites(line, cached)))
  const approach = isCurrent ? statements.approachFor(cached, binding.values) : 'describe'
  if (cached && (bindsOnly ? approach === 'bind' : approach !== 'describe')) {
    const wasFirst = line.idle
    const execution = new Execution(session)
    try {
      return await use(cached, execution, approach)
    } catch (error) {
      if (execution.launched) {
        if (!execution.stale) throw error
        forgetStale(session, cached, error as SQLException)
        if (!(await undoFailure(line, wasFirst))) throw staleError(execution, binding.values)
      }
    }
  }
  return use(await prepare(line, binding), new Execution(session), 'bind')
}

/** What has outdated one statement has likely outdated others, and inside a transaction each would cost an error. */
export function forgetStale({ statements }: Session, prepared: Prepared, error: SQLException): void {
  const { FEATURE_NOT_SUPPORTED, INVALID_SQL_STATEMENT_NAME } = SqlState
  if (error.sqlState === FEATURE_NOT_SUPPORTED || error.sqlState === INVALID_SQL_STATEMENT_NAME) statements.clear()
  else statements.evict(prepared)
}

/** The error of a stale statement that cannot run again: where it is known, the one that a new statement would get. */
export function staleError({ session, error, changedTypes }: Execution, values: readonly unknown[]): SQLException {
  for (const [i, oid] of changedTypes?.entries() ?? []) {
    try {
      if (values[i] !== null && oid < FIRST_USER_OID) session.types.registry.codec(oid).toText(values[i])
    } catch (thrown) {
      return inContext(`Cannot bind parameter ${i + 1}`, thrown)
    }
  }
  const isAboutFormats =
    error?.sqlState === SqlState.PROTOCOL_VIOLATION || error?.sqlState === SqlState.INVALID_BINARY_REPRESENTATION
  return error === undefined || isAboutFormats ? outdatedError(error) : error
}
