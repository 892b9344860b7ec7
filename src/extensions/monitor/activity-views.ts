import type { BackendInfo, BlockingInfo, LockInfo } from '../../api/monitoring.js'
import { relationName, secondsSince, type View } from './view.js'

function queryOf(backend: string): string {
  return `nullif(nullif(${backend}.query, '<insufficient privilege>'), '')`
}

export const backends = (): View<BackendInfo> => ({
  columns: {
    pid: 'pid',
    type: 'backend_type',
    leaderPid: 'leader_pid',
    database: 'datname::text',
    user: 'usename::text',
    applicationName: `coalesce(application_name, '')`,
    clientAddress: 'host(client_addr)',
    state: 'state',
    query: queryOf('a'),
    waitEventType: 'wait_event_type',
    waitEvent: 'wait_event',
    backendStart: 'backend_start',
    transactionStart: 'xact_start',
    queryStart: 'query_start',
    transactionSeconds: secondsSince('xact_start'),
    querySeconds: `case when state = 'active' then ${secondsSince('query_start')} end`,
  },
  from: 'pg_stat_activity a where pid <> pg_backend_pid() order by pid',
})

/**
 * pg_locks, read once, with the id of the prepared transaction that holds each lock. Such a transaction has no
 * process: its locks are tied together by their virtual transaction, and one of them is on its own transaction id.
 */
const LOCKS = `seen as materialized (select * from pg_locks),
  locks as materialized (
    select seen.*, owner.gid from seen left join (
      select own.virtualtransaction, p.gid from seen own join pg_prepared_xacts p on p.transaction = own.transactionid
      where own.pid is null) owner on seen.pid is null and owner.virtualtransaction = seen.virtualtransaction)`

function lockedObject(lock: string): string {
  const parts = 'locktype database relation page tuple virtualxid transactionid classid objid objsubid'.split(' ')
  return `(${parts.map((part) => `${lock}.${part}`).join(', ')})`
}

// The server sets waitstart a moment after the wait begins.
const WAIT_SECONDS = `coalesce(${secondsSince('l.waitstart')}, 0)`

export const locks = (): View<LockInfo> => ({
  columns: {
    pid: 'pid',
    preparedTransaction: 'gid',
    lockType: 'locktype',
    mode: 'mode',
    granted: 'granted',
    database: '(select datname::text from pg_database where oid = l.database)',
    relation: relationName('l.relation', 'l.database'),
    transactionId: 'transactionid::text',
    advisoryKey: `case when locktype <> 'advisory' then null
      when objsubid = 1 then (classid::int8 << 32 | objid::int8)::text
      else classid::int4::text || ',' || objid::int4::text end`,
    waitSeconds: `case when not granted then ${WAIT_SECONDS} end`,
  },
  from: `(with ${LOCKS} select * from locks) l where pid is distinct from pg_backend_pid()
    order by granted, pid, locktype, l.relation, mode`,
})

export const blocking = (): View<BlockingInfo> => ({
  columns: {
    blockedPid: 'l.pid',
    blockedQuery: queryOf('waiter'),
    blockingPid: 'nullif(l.blocker, 0)',
    blockingQuery: queryOf('holder'),
    blockingState: 'holder.state',
    blockingPreparedTransaction: 'l.blocker_gid',
    lockType: 'l.locktype',
    mode: 'l.mode',
    relation: relationName('coalesce(l.relation, l.row_relation)', 'coalesce(l.database, l.row_database)'),
    waitSeconds: WAIT_SECONDS,
  },
  // A backend that waits for a row waits for its writer's transaction, and holds a tuple lock that names the table.
  from: `(with ${LOCKS}
      select distinct w.pid, w.locktype, w.mode, w.relation, w.database, w.waitstart, b.blocker,
        prepared.gid as blocker_gid, t.relation as row_relation, t.database as row_database
      from (select * from locks where not granted) w
      cross join lateral unnest(pg_blocking_pids(w.pid)) b (blocker)
      left join locks t on w.locktype = 'transactionid' and t.pid = w.pid and t.locktype = 'tuple'
      left join locks prepared on b.blocker = 0 and prepared.pid is null
        and ${lockedObject('prepared')} is not distinct from ${lockedObject('w')}) l
    left join pg_stat_activity waiter on waiter.pid = l.pid
    left join pg_stat_activity holder on holder.pid = l.blocker
    order by l.waitstart, l.pid, l.blocker`,
})
