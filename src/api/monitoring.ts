import type { SqlTimestamp } from './values/sql-timestamp.js'

/** A server process. Without `pg_read_all_stats`, most fields are null for the backends of other roles. */
export interface BackendInfo {
  /** The process id. */
  readonly pid: number
  /** `client backend`, `autovacuum worker`, `parallel worker`, `walsender` and so on. */
  readonly type: string | null
  /** For a parallel worker, the process that it works for. */
  readonly leaderPid: number | null
  /** The database that it is connected to. */
  readonly database: string | null
  /** The role that logged in. */
  readonly user: string | null
  /** The client's `applicationName`, or `''`. */
  readonly applicationName: string
  /** The client's IP address; null on a Unix socket. */
  readonly clientAddress: string | null
  /** `active`, `idle`, `idle in transaction` and so on. */
  readonly state: string | null
  /** The running query or else the last one, cut at the server's `track_activity_query_size`. */
  readonly query: string | null
  /** The kind of thing that it waits for, such as `Lock`, `IO` or `Client`. */
  readonly waitEventType: string | null
  /** What exactly it waits for. */
  readonly waitEvent: string | null
  /** When the process started. */
  readonly backendStart: SqlTimestamp | null
  /** When its open transaction began. */
  readonly transactionStart: SqlTimestamp | null
  /** When `query` began. */
  readonly queryStart: SqlTimestamp | null
  /** How long its transaction has been open, by the server's clock. */
  readonly transactionSeconds: number | null
  /** How long its query has been running; null if none is. */
  readonly querySeconds: number | null
}

/** One backend that waits for a lock, and one of those that stand in its way. */
export interface BlockingInfo {
  /** The backend that waits. */
  readonly blockedPid: number
  /** The query that waits. */
  readonly blockedQuery: string | null
  /** The backend that holds the lock or is ahead in its queue; null for a prepared transaction. */
  readonly blockingPid: number | null
  /** That backend's running or last query, which need not be the one that took the lock. */
  readonly blockingQuery: string | null
  /** That backend's state. */
  readonly blockingState: string | null
  /** The id of the prepared transaction that holds the lock, if one does. */
  readonly blockingPreparedTransaction: string | null
  /** The kind of lock that is wanted. A wait for a row shows as `transactionid` or `tuple`. */
  readonly lockType: string
  /** The mode that is wanted, such as `AccessExclusiveLock`. */
  readonly mode: string
  /** The table or index concerned, if there is one and it is in this database. */
  readonly relation: string | null
  /** How long the wait has lasted. */
  readonly waitSeconds: number
}

/** A lock that is held or awaited. Locks on rows show only while something waits for them. */
export interface LockInfo {
  /** The backend; null for a prepared transaction. */
  readonly pid: number | null
  /** The id of the prepared transaction that holds it, if one does. */
  readonly preparedTransaction: string | null
  /** `relation`, `tuple`, `transactionid`, `advisory` and so on. */
  readonly lockType: string
  /** The mode, such as `RowExclusiveLock`. */
  readonly mode: string
  /** False while it is awaited. */
  readonly granted: boolean
  /** The database of the locked object. */
  readonly database: string | null
  /** The table or index, if it is in this database. */
  readonly relation: string | null
  /** The locked transaction's id. */
  readonly transactionId: string | null
  /** An advisory lock's key: `'42'`, or `'1,2'` for a pair. */
  readonly advisoryKey: string | null
  /** How long it has been awaited; null once granted. */
  readonly waitSeconds: number | null
}

/** What every long-running command reports. Those of other roles are listed only with `pg_read_all_stats`. */
export interface CommandProgress {
  /** The backend that runs it. */
  readonly pid: number
  /** The database that it runs in. */
  readonly database: string
  /** The table, if there is one and it is in this database. */
  readonly relation: string | null
  /** How much is done, from 0 to 1, or null if the total is unknown. Where there are phases, that of the current one. */
  readonly fraction: number | null
}

/** A running COPY. */
export interface CopyProgress extends CommandProgress {
  /** The direction. */
  readonly command: 'COPY FROM' | 'COPY TO'
  /** The bytes read or written so far. */
  readonly bytesDone: number
  /** The size of the source, known only for a file on the server. */
  readonly bytesTotal: number | null
  /** The rows copied so far. */
  readonly rowsDone: number
  /** The rows that a WHERE clause left out. */
  readonly rowsExcluded: number
}

/** A running VACUUM, other than VACUUM FULL. */
export interface VacuumProgress extends CommandProgress {
  /** `scanning heap`, `vacuuming indexes` and so on. */
  readonly phase: string
  /** The table's size in blocks. */
  readonly blocksTotal: number
  /** The blocks scanned or skipped so far. */
  readonly blocksScanned: number
  /** The blocks vacuumed so far. */
  readonly blocksVacuumed: number
  /** The completed passes over the indexes. */
  readonly indexPasses: number
}

/** A running CREATE INDEX or REINDEX. */
export interface IndexProgress extends CommandProgress {
  /** `CREATE INDEX`, `REINDEX CONCURRENTLY` and so on. */
  readonly command: string
  /** The index, once other sessions can see it. */
  readonly index: string | null
  /** `building index: scanning table`, `waiting for old snapshots` and so on. */
  readonly phase: string
  /** The blocks of this phase. */
  readonly blocksTotal: number
  /** Those that are done. */
  readonly blocksDone: number
  /** The rows of this phase. */
  readonly rowsTotal: number
  /** Those that are done. */
  readonly rowsDone: number
  /** The backend whose transaction it is waiting for. */
  readonly waitingForPid: number | null
}

/** A standby or subscriber, as the server that feeds it sees it. Most fields need `pg_read_all_stats`. */
export interface ReplicaInfo {
  /** The process that sends to it. */
  readonly pid: number
  /** The name that it gave. */
  readonly applicationName: string
  /** Its IP address. */
  readonly clientAddress: string | null
  /** `streaming`, `catchup` and so on. */
  readonly state: string | null
  /** `async`, `potential`, `sync` or `quorum`. */
  readonly syncState: string | null
  /** The bytes of WAL that it has not yet flushed to disk. */
  readonly flushLagBytes: number | null
  /** The bytes of WAL that it has not yet replayed. */
  readonly replayLagBytes: number | null
  /** How long recent WAL took to be flushed; null once it has caught up and is idle. */
  readonly flushLagSeconds: number | null
  /** How long recent WAL took to be replayed; null once it has caught up and is idle. */
  readonly replayLagSeconds: number | null
}

/** A standby's own account of how far behind it is. */
export interface StandbyStatus {
  /** Whether a WAL receiver runs. If none does, the figures say nothing of how far the primary has moved on. */
  readonly receiving: boolean
  /** Whether replay was asked to pause. */
  readonly replayPaused: boolean
  /** The bytes of WAL received but not yet replayed; null if none was ever streamed. */
  readonly replayLagBytes: number | null
  /** 0 if all that was received has been replayed, and otherwise the age of the last commit replayed. */
  readonly replayLagSeconds: number | null
  /** When the primary made the last commit that has been replayed. */
  readonly lastReplayedCommit: SqlTimestamp | null
}

/** One database's counters since they were last reset. Backends report theirs with some delay. */
export interface DatabaseActivity {
  /** The database's name. */
  readonly database: string
  /** The backends connected now. */
  readonly backends: number
  /** Transactions committed. */
  readonly commits: number
  /** Transactions rolled back. */
  readonly rollbacks: number
  /** Blocks read from the operating system. */
  readonly blocksRead: number
  /** Blocks found in PostgreSQL's own cache. */
  readonly blocksHit: number
  /** The share of blocks found in that cache, or null if none was needed. */
  readonly cacheHitRatio: number | null
  /** Rows read by sequential scans, and entries by index scans. */
  readonly rowsReturned: number
  /** Rows fetched by index scans. */
  readonly rowsFetched: number
  /** Rows inserted. */
  readonly rowsInserted: number
  /** Rows updated. */
  readonly rowsUpdated: number
  /** Rows deleted. */
  readonly rowsDeleted: number
  /** Deadlocks found. */
  readonly deadlocks: number
  /** Queries that a standby cancelled in order to go on replaying. */
  readonly recoveryConflicts: number
  /** Temporary files made by queries. */
  readonly tempFiles: number
  /** The bytes written to them. */
  readonly tempBytes: number
  /** When the counters were reset. */
  readonly statsReset: SqlTimestamp | null
}

/** A server setting, as the monitor's own session has it. */
export interface SettingInfo {
  /** The name. */
  readonly name: string
  /** The value as SHOW prints it, such as `4MB`. */
  readonly display: string
  /** A boolean, a number of `unit`s, or text. */
  readonly value: boolean | number | string
  /** The unit of a number, such as `kB`, `8kB` or `ms`. */
  readonly unit: string | null
  /** Where the value comes from: `default`, `configuration file`, `session` and so on. */
  readonly source: string
  /** Who can change it, and when: `postmaster`, `sighup`, `user` and so on. */
  readonly context: string
  /** Whether the configuration file has another value, which needs a restart. */
  readonly pendingRestart: boolean
  /** The server's short description. */
  readonly description: string | null
}
