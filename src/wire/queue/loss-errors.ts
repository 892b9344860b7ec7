import { sqlError } from '../../api/errors/sql-error.js'
import type { SQLException } from '../../api/errors/sql-exception.js'
import type { Flight } from './flight.js'

// Every call gets an error of its own, because each is given its caller's stack.

/** For a call that was unfinished when the connection ended. Only the running one takes on a server's fatal error. */
export function lossError(cause: SQLException, running = false, commits: Flight['commits'] = 'nothing'): SQLException {
  const outcomeUnknown = commits !== 'nothing'
  if (commits === 'transaction') {
    const message = `The connection ended during the commit, so its outcome is unknown: ${cause.message}`
    return sqlError('08007', message, { cause, outcomeUnknown })
  }
  if (running || cause.sqlState.startsWith('08')) {
    return sqlError(cause.sqlState, cause.message, { ...cause.toJSON(), cause: cause.cause, outcomeUnknown })
  }
  return sqlError('08006', `The connection was lost: ${cause.message}`, { cause, outcomeUnknown })
}

/** For a call that was made after the connection had ended, or had been closed if there is no cause. */
export function closedError(cause?: SQLException): SQLException {
  if (cause === undefined || cause.sqlState === '08003') return sqlError('08003', 'The connection is closed')
  return sqlError('08003', `The connection is closed: ${cause.message}`, { cause })
}
