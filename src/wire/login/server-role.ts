import type { TargetServerType } from '../../config/settings.js'

/** Which kind of server a session is on. */
export interface ServerRole {
  readonly standby: boolean
  readonly writable: boolean
}

/** Undefined where the statuses are not reported, as before PostgreSQL 14 and behind some poolers. */
export function roleOf(parameters: ReadonlyMap<string, string>): ServerRole | undefined {
  const standby = parameters.get('in_hot_standby')
  const readOnly = parameters.get('default_transaction_read_only')
  if (standby === undefined || readOnly === undefined) return undefined
  return { standby: standby === 'on', writable: standby !== 'on' && readOnly !== 'on' }
}

/** Whether the role is the one asked for, or the one preferred. */
export function isFirstChoice(target: TargetServerType, { standby, writable }: ServerRole): boolean {
  switch (target) {
    case 'any':
      return true
    case 'primary':
    case 'preferPrimary':
      return writable
    case 'secondary':
    case 'preferSecondary':
      return !writable
    case 'notStandby':
      return !standby
    case 'standby':
    case 'preferStandby':
      return standby
  }
}

/**
 * Whether a session with these parameter statuses may serve the target; false for a demoted primary. A preference
 * is met by any server. A session's own `SET default_transaction_read_only` counts, so ask after a reset.
 */
export function suitsTarget(target: TargetServerType, parameters: ReadonlyMap<string, string>): boolean {
  if (target === 'any' || target.startsWith('prefer')) return true
  const role = roleOf(parameters)
  return role === undefined || isFirstChoice(target, role)
}
