import { isBytes, isDate } from '../../api/values/native-kinds.js'
import type { RoutineParameter } from '../../metadata/routine-lookup.js'
import { isAdaptive } from '../../wire/types/adaptive-value.js'
import { builtinOid } from '../../wire/types/builtin-types.js'
import { Oid } from '../../wire/types/oid.js'
import type { BoundValue } from './call-parameters.js'
import type { Fit } from './fit-call.js'
import type { CallArgument } from './parse-call.js'

/** Each outweighs the ones after it, so a registered type only breaks a tie. */
const SAME_TYPE = 4
const SAME_CATEGORY = 2
const SAME_REGISTERED_TYPE = 1 / 128

/** The `typcategory` that a value suggests. */
function categoryOf({ value, declaredOid }: BoundValue): string | undefined {
  if (declaredOid === Oid.numeric || typeof value === 'number' || typeof value === 'bigint') return 'N'
  if (typeof value === 'string') return 'S'
  if (typeof value === 'boolean') return 'B'
  if (isDate(value) || isAdaptive(value)) return 'D'
  if (isBytes(value)) return 'U'
  return Array.isArray(value) ? 'A' : undefined
}

function argumentScore(argument: CallArgument, parameter: RoutineParameter, bound: BoundValue | undefined): number {
  if (argument.isSpread) return 0
  if (argument.cast !== undefined) {
    const type = argument.cast.toLowerCase()
    const isSame = type === parameter.typeName.toLowerCase() || builtinOid(type) === parameter.typeOid
    return isSame ? SAME_TYPE : 0
  }
  if (bound?.declaredOid === parameter.typeOid) return SAME_TYPE
  const literalCategory = argument.opensWith === 'number' ? 'N' : argument.opensWith === 'string' ? 'S' : undefined
  return (bound ? categoryOf(bound) : literalCategory) === parameter.category ? SAME_CATEGORY : 0
}

/**
 * How well the types of the arguments suit a routine. It settles what the server cannot: overloads that need different
 * SQL, such as a function and a procedure of one name.
 */
export function overloadScore({ routine, pairings, values, registered }: Fit): number {
  let score = 0
  for (const { argument, parameter } of pairings) {
    const index = argument.lone?.index ?? 0
    if (parameter) score += argumentScore(argument, parameter, values.get(index))
    if (registered.get(index) === (parameter?.typeOid ?? routine.returnTypeOid)) score += SAME_REGISTERED_TYPE
  }
  return score
}
