import { sqlError } from '../../api/errors/sql-error.js'
import type { SQLException } from '../../api/errors/sql-exception.js'

export function violation(what: string): SQLException {
  return sqlError('08P01', `Protocol violation: ${what}`)
}
