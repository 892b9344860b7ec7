import type { RoutineParameter } from '../../metadata/routine-lookup.js'

/** An index from 1, or the name of one of the routine's parameters. */
export type ParameterKey = number | string

/** A value that was set, with the type that its setter declared, or 0. */
export interface BoundValue {
  readonly value: unknown
  readonly declaredOid: number
}

/** What the caller has said about the parameters. */
export interface CallParameters {
  /** In the order of setting, so that the later of an index and a name for one parameter wins. */
  readonly values: ReadonlyMap<ParameterKey, BoundValue>
  /** The OID of the type that each was registered with, or 0. */
  readonly registered: ReadonlyMap<ParameterKey, number>
  /** Whether values may be missing, as when the call is only described. */
  readonly isPartial?: boolean
}

/** The name of the result of `{? = call …}`, as `DatabaseMetaData` lists it. */
export const RESULT_NAME = 'returnValue'

/** Finds by the exact name, or else in any letter case, as column labels are found. */
export function findNamed<Named extends Pick<RoutineParameter, 'name'>>(
  list: readonly Named[],
  name: string,
): Named | undefined {
  if (name === '') return undefined
  const folded = name.toLowerCase()
  return list.find((item) => item.name === name) ?? list.find((item) => item.name.toLowerCase() === folded)
}

/** How messages refer to a parameter. */
export function labelOf(key: ParameterKey): string {
  return typeof key === 'string' ? `"${key}"` : String(key)
}
