import type { PooledConnection } from './data-source.js'
import type { Xid, XidLike } from './xid.js'

/** A physical connection whose work a coordinator can make part of a global transaction. */
export interface XAConnection extends PooledConnection {
  /** The coordinator's side of this connection; always the same object. */
  getXAResource(): XAResource
}

/**
 * Two-phase commit on one connection, which carries one branch from `start` until it is prepared or finished.
 * Calls run in call order, and fail with an `XAException`.
 */
export interface XAResource {
  /** Begins a branch. `TMJOIN` returns to one that this resource has ended, and `TMRESUME` to one that it suspended. */
  start(xid: XidLike, flags?: number): Promise<void>
  /** Ends the work with `TMSUCCESS`, the default; dooms it with `TMFAIL`; or pauses it with `TMSUSPEND`. */
  end(xid: XidLike, flags?: number): Promise<void>
  /** Makes an ended branch outlast a crash and gives `XA_OK`, or finishes one that wrote nothing and gives `XA_RDONLY`. */
  prepare(xid: XidLike): Promise<number>
  /** Commits a branch that any connection to this database prepared, or with `onePhase` this resource's ended one. */
  commit(xid: XidLike, onePhase?: boolean): Promise<void>
  /** Undoes a prepared branch, or this resource's own. */
  rollback(xid: XidLike): Promise<void>
  /** This database's prepared branches, oldest first. All come with `TMSTARTRSCAN`, the default, and none without it. */
  recover(flags?: number): Promise<Xid[]>
  /** Rejects with `XAER_NOTA`: PostgreSQL never decides a branch by itself, so there is none to forget. */
  forget(xid: XidLike): Promise<void>
  /** True only for this very object, since two connections cannot share a branch. */
  isSameRM(other: XAResource): boolean
  /** The seconds that a branch may take from `start` to `prepare`; 0 for no limit. */
  getTransactionTimeout(): number
  /** Sets that limit for later branches, and gives true. A branch that passes it is rolled back. */
  setTransactionTimeout(seconds: number): boolean
}

/** The flags and answers of {@link XAResource}. */
export const XAResource = Object.freeze({
  /** No flag. */
  TMNOFLAGS: 0,
  /** For `start`: return to an ended branch. */
  TMJOIN: 0x0020_0000,
  /** For `recover`: end a scan. */
  TMENDRSCAN: 0x0080_0000,
  /** For `recover`: start a scan. */
  TMSTARTRSCAN: 0x0100_0000,
  /** For `end`: pause the branch. */
  TMSUSPEND: 0x0200_0000,
  /** For `end`: the work is complete. */
  TMSUCCESS: 0x0400_0000,
  /** For `start`: return to a suspended branch. */
  TMRESUME: 0x0800_0000,
  /** For `end`: the branch can only be rolled back. */
  TMFAIL: 0x2000_0000,
  /** XA's flag for what `commit` takes as a boolean. */
  TMONEPHASE: 0x4000_0000,
  /** From `prepare`: the branch awaits `commit` or `rollback`. */
  XA_OK: 0,
  /** From `prepare`: the branch wrote nothing, and is finished. */
  XA_RDONLY: 3,
} as const)
