import { SqlArray } from '../../api/values/sql-array.js'
import { SqlStruct } from '../../api/values/sql-struct.js'
import { MAX_DIMENSIONS } from './containers/flat-array.js'
import { isSqlData } from './value-kinds.js'

/** The type that a `SqlArray`, a `SqlStruct`, a `SQLData` or a list of those says it has. An array's ends in `[]`. */
export function statedTypeName(value: unknown): string | undefined {
  if (value instanceof SqlArray) return `${value.getBaseTypeName()}[]`
  let item = value
  for (let depth = 0; Array.isArray(item) && depth < MAX_DIMENSIONS; depth++) item = item.find((one) => one !== null)
  if (!(item instanceof SqlStruct || isSqlData(item))) return undefined
  return item.getSQLTypeName() + (item === value ? '' : '[]')
}
