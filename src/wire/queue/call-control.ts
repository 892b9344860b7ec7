import type { SQLWarning } from '../../api/errors/sql-exception.js'

/** How a call is to be run, apart from what it does. */
export interface CallControl {
  /** The BEGIN to send first if no transaction is open by then; undefined in auto-commit. */
  readonly begin: string | undefined
  readonly signal: AbortSignal | undefined
  /** Counted from when the call is made; 0 for no limit. */
  readonly timeoutMs: number
  /** What `Session.cancel` knows the call by. */
  readonly owner: object | undefined
  /** True if the call need not keep its place among its neighbours when it has to run again. */
  readonly unordered: boolean
  readonly onNotice: (warning: SQLWarning) => void
  /** The hidden transaction that the call may run in, or true for any. Every other is ended first. */
  readonly within?: object | true
}

/** For the driver's own housekeeping. */
export const UNCONTROLLED: CallControl = {
  begin: undefined,
  signal: undefined,
  timeoutMs: 0,
  owner: undefined,
  unordered: false,
  onNotice: () => undefined,
}
