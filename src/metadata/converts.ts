import { Types } from '../api/types.js'

const NATIONAL_TEXTS = [Types.NCHAR, Types.NVARCHAR, Types.LONGNVARCHAR, Types.NCLOB]
const TEXTS = [Types.CHAR, Types.VARCHAR, Types.LONGVARCHAR, Types.CLOB, ...NATIONAL_TEXTS]
const INTEGERS = [Types.TINYINT, Types.SMALLINT, Types.INTEGER, Types.BIGINT]
const NUMBERS = [...INTEGERS, Types.REAL, Types.FLOAT, Types.DOUBLE, Types.NUMERIC, Types.DECIMAL]
const TRUTHS = [Types.BIT, Types.BOOLEAN]
const BYTES = [Types.BINARY, Types.VARBINARY, Types.LONGVARBINARY, Types.BLOB]
const ALL = [...TEXTS, ...NUMBERS, ...TRUTHS, ...BYTES, Types.DATE, Types.TIME, Types.TIMESTAMP, Types.SQLXML]

/** The casts that every supported server has, from any of the first codes to any of the second. */
const CASTS: readonly (readonly [readonly number[], readonly number[]])[] = [
  [TEXTS, ALL],
  [ALL, TEXTS],
  [NUMBERS, NUMBERS],
  [BYTES, BYTES],
  [[Types.SQLXML], [Types.SQLXML]],
  [
    [...TRUTHS, Types.INTEGER],
    [...TRUTHS, Types.INTEGER],
  ],
  [
    [Types.DATE, Types.TIMESTAMP],
    [Types.DATE, Types.TIMESTAMP],
  ],
  [[Types.TIME, Types.TIMESTAMP], [Types.TIME]],
]

/** Whether `{fn convert}` takes a value of one JDBC type to another. */
export function converts(fromType: number, toType: number): boolean {
  return CASTS.some(([from, to]) => from.includes(fromType) && to.includes(toType))
}
