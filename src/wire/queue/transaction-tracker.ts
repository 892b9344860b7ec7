import type { SQLException } from '../../api/errors/sql-exception.js'
import type { TransactionStatus } from '../protocol/backend-messages.js'

/** One transaction block on the server. Whatever lives only as long as it does keeps this and looks at `ended`. */
export interface Transaction {
  ended: boolean
  committed: boolean
  /** Set on one that the driver opened for a cursor, and still set while that gives way. */
  hidden?: boolean
}

/** Follows the server's own account of the transaction, whoever began it. */
export class TransactionTracker {
  /** As of the last ReadyForQuery. */
  status: TransactionStatus = 'idle'
  current: Transaction | undefined
  /** The error that made the transaction fail. */
  failure: SQLException | undefined

  completed(command: string): void {
    if (command === 'COMMIT' || command === 'PREPARE TRANSACTION') this.end(command === 'COMMIT')
  }

  ready(status: TransactionStatus, error: SQLException | undefined): void {
    this.status = status
    this.failure = status === 'failed' ? (this.failure ?? error) : undefined
    if (status === 'idle') this.end(false)
    else this.current ??= { ended: false, committed: false }
  }

  end(committed: boolean): void {
    this.failure = undefined
    if (this.current === undefined) return
    this.current.ended = true
    this.current.committed = committed
    this.current = undefined
  }
}
