import { invalidCursorState, numericOutOfRange } from '../../api/errors/sql-error.js'
import { isDeferred } from '../../wire/deferred-value.js'
import { inContext } from '../../wire/errors.js'
import type { Column } from '../../wire/rows/column.js'
import { rowOf } from '../../wire/rows/row-copies.js'
import type { Row } from '../../wire/rows/row.js'
import { storeValues } from '../../wire/rows/store-values.js'
import type { Session } from '../../wire/session.js'
import { Oid } from '../../wire/types/oid.js'
import { INFERRED } from '../values/conversions.js'

/** A value that waits for `updateRow` or `insertRow`. */
export interface StagedValue {
  readonly value: unknown
  /** 0 lets the server infer the type. */
  readonly declaredOid: number
}

const INTEGERS: ReadonlySet<number> = new Set([Oid.int2, Oid.int4, Oid.int8])
const FLOATS: ReadonlySet<number> = new Set([Oid.float4, Oid.float8])
const WHOLE_DECIMAL = /^-?\d+(?:\.0+)?$/

/** An updater's converted value, kept from the casts by which the server would round it on assignment. */
export function stageValue({ name, typeOid }: Column, value: unknown, declaredOid: number): StagedValue {
  const isFloat = FLOATS.has(declaredOid)
  if (value === null || (isFloat && typeOid === Oid.numeric)) return { value, declaredOid: INFERRED }
  if (INTEGERS.has(typeOid) && (isFloat || declaredOid === Oid.numeric)) {
    const isWhole = typeof value === 'string' ? WHOLE_DECIMAL.test(value) : Number.isInteger(value)
    if (!isWhole) {
      throw numericOutOfRange(`Cannot set column "${name}": it holds only whole numbers`, { hint: 'Round the value.' })
    }
  }
  return { value, declaredOid }
}

/** A row of one column, from which the getters read a staged value, or NULL. */
export function stagedRow(session: Session, { name, typeOid }: Column, staged: StagedValue | undefined): Row {
  const { value = null, declaredOid = INFERRED } = staged ?? {}
  if (isDeferred(value)) {
    throw invalidCursorState(`The stream or LOB for column "${name}" can be read only once the row is written`)
  }
  let failure: unknown
  // Some values only the server can turn into the column's type. They are shown as they were given.
  for (const oid of [typeOid, declaredOid || Oid.text]) {
    try {
      const row = rowOf(storeValues(session.types.registry, session.output, [{ name, typeOid: oid }], [[value]]), 0)
      row.value(0)
      return row
    } catch (thrown) {
      failure ??= thrown
    }
  }
  throw inContext(`Cannot read the new value of column "${name}"`, failure)
}
