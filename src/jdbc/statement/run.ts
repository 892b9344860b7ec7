import type { Statement } from '../../api/statement.js'
import type { CallControl } from '../../wire/queue/call-control.js'
import type { Context } from '../connection/context.js'
import type { PgResultSet } from '../result/pg-result-set.js'
import type { Choices } from './statement-settings.js'

/** One execution of a statement. */
export interface Run {
  readonly context: Context
  readonly statement: Statement
  readonly choices: Choices
  readonly control: CallControl
  readonly onResultClosed: (closed: PgResultSet) => Promise<void>
}
