import {
  SQLDataException,
  SQLException,
  type SQLExceptionOptions,
  SQLFeatureNotSupportedException,
  SQLIntegrityConstraintViolationException,
  SQLInvalidAuthorizationSpecException,
  SQLNonTransientConnectionException,
  SQLSyntaxErrorException,
  SQLTransactionRollbackException,
} from './sql-exception.js'

const CLASSES: Partial<Record<string, typeof SQLException>> = {
  '08': SQLNonTransientConnectionException,
  '0A': SQLFeatureNotSupportedException,
  '22': SQLDataException,
  '23': SQLIntegrityConstraintViolationException,
  '28': SQLInvalidAuthorizationSpecException,
  '40': SQLTransactionRollbackException,
  '42': SQLSyntaxErrorException,
}

/** Makes the exception whose subclass JDBC assigns to the state's class. */
export function sqlError(state: string, message: string, options?: SQLExceptionOptions): SQLException {
  return new (CLASSES[state.slice(0, 2)] ?? SQLException)(message, state, options)
}
