import { nameClass } from './name-class.js'
import { SQLException, type SQLExceptionOptions } from './sql-exception.js'

/** A step of two-phase commit failed. `errorCode` tells a coordinator what became of the branch. */
export class XAException extends SQLException {
  static {
    nameClass(this, 'XAException')
  }

  /** The lowest of the codes that say the branch was rolled back. */
  static readonly XA_RBBASE = 100
  /** Rolled back, after a failed statement or `TMFAIL`. */
  static readonly XA_RBROLLBACK = 100
  /** Rolled back after a failure of communication. The driver reports `XAER_RMFAIL` instead. */
  static readonly XA_RBCOMMFAIL = 101
  /** Rolled back after a deadlock. */
  static readonly XA_RBDEADLOCK = 102
  /** Rolled back because a constraint was violated. */
  static readonly XA_RBINTEGRITY = 103
  /** Rolled back because the server would not prepare or commit it, for another reason. */
  static readonly XA_RBOTHER = 104
  /** Rolled back by the application's own SQL. */
  static readonly XA_RBPROTO = 105
  /** Rolled back because it took too long. */
  static readonly XA_RBTIMEOUT = 106
  /** Rolled back after a serialization failure. The work may be tried again. */
  static readonly XA_RBTRANSIENT = 107
  /** The highest of the codes that say the branch was rolled back. */
  static readonly XA_RBEND = 107
  /** A branch must be resumed where it was suspended. */
  static readonly XA_NOMIGRATE = 9
  /** Some of the branch's work may have been committed or undone without the coordinator. */
  static readonly XA_HEURHAZ = 8
  /** The branch was committed without the coordinator. */
  static readonly XA_HEURCOM = 7
  /** The branch was rolled back without the coordinator. */
  static readonly XA_HEURRB = 6
  /** The branch was partly committed and partly rolled back without the coordinator. */
  static readonly XA_HEURMIX = 5
  /** Nothing was done, and the call may be made again. */
  static readonly XA_RETRY = 4
  /** The branch wrote nothing and is finished. */
  static readonly XA_RDONLY = 3
  /** An asynchronous operation is outstanding. */
  static readonly XAER_ASYNC = -2
  /** The server refused the step. */
  static readonly XAER_RMERR = -3
  /** There is no such branch. */
  static readonly XAER_NOTA = -4
  /** An argument is invalid. */
  static readonly XAER_INVAL = -5
  /** The call is out of order. */
  static readonly XAER_PROTO = -6
  /** The server is unavailable. The branch may be prepared: look for it with `recover`. */
  static readonly XAER_RMFAIL = -7
  /** A branch with this id exists already. */
  static readonly XAER_DUPID = -8
  /** The connection is in a transaction of its own. */
  static readonly XAER_OUTSIDE = -9

  /** One of this class's constants. */
  readonly errorCode: number

  constructor(message: string, errorCode: number, sqlState?: string, options?: SQLExceptionOptions) {
    super(message, sqlState, options)
    this.errorCode = errorCode
  }

  /** The same as `errorCode`. */
  override getErrorCode(): number {
    return this.errorCode
  }
}
