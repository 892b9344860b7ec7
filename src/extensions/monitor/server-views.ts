import type { DatabaseActivity, ReplicaInfo, SettingInfo, StandbyStatus } from '../../api/monitoring.js'
import { number, ratio, seconds, secondsSince, type View } from './view.js'

/** A standby that feeds other standbys writes no WAL of its own. */
const END_OF_WAL = `case when pg_is_in_recovery() then greatest(pg_last_wal_receive_lsn(), pg_last_wal_replay_lsn())
  else pg_current_wal_lsn() end`

function bytesBehind(position: string, end: string): string {
  return number(`greatest(${end}, ${position}) - ${position}`)
}

export const replicas = (): View<ReplicaInfo> => ({
  columns: {
    pid: 'pid',
    applicationName: 'application_name',
    clientAddress: 'host(client_addr)',
    state: 'state',
    syncState: 'sync_state',
    flushLagBytes: bytesBehind('flush_lsn', END_OF_WAL),
    replayLagBytes: bytesBehind('replay_lsn', END_OF_WAL),
    flushLagSeconds: seconds('flush_lag'),
    replayLagSeconds: seconds('replay_lag'),
  },
  from: 'pg_stat_replication order by application_name, pid',
})

export const standby = (): View<StandbyStatus> => ({
  columns: {
    receiving: 'exists (select from pg_stat_wal_receiver)',
    replayPaused: 'pg_is_wal_replay_paused()',
    replayLagBytes: `case when received is not null then ${bytesBehind('replayed', 'received')} end`,
    replayLagSeconds: `case when received <= replayed then 0 else ${secondsSince('pg_last_xact_replay_timestamp()')} end`,
    lastReplayedCommit: 'pg_last_xact_replay_timestamp()',
  },
  from: 'pg_last_wal_receive_lsn() received, pg_last_wal_replay_lsn() replayed where pg_is_in_recovery()',
})

export const databases = (): View<DatabaseActivity> => ({
  columns: {
    database: 'datname::text',
    backends: 'numbackends',
    commits: number('xact_commit'),
    rollbacks: number('xact_rollback'),
    blocksRead: number('blks_read'),
    blocksHit: number('blks_hit'),
    cacheHitRatio: ratio('blks_hit', 'blks_hit + blks_read'),
    rowsReturned: number('tup_returned'),
    rowsFetched: number('tup_fetched'),
    rowsInserted: number('tup_inserted'),
    rowsUpdated: number('tup_updated'),
    rowsDeleted: number('tup_deleted'),
    deadlocks: number('deadlocks'),
    recoveryConflicts: number('conflicts'),
    tempFiles: number('temp_files'),
    tempBytes: number('temp_bytes'),
    statsReset: 'stats_reset',
  },
  from: 'pg_stat_database where datname is not null order by datname',
})

export interface RawSetting extends Omit<SettingInfo, 'value'> {
  readonly value: string
  readonly type: string
}

export const settings = (): View<RawSetting> => ({
  columns: {
    name: 'name',
    display: `coalesce(current_setting(name, true), '')`,
    value: `coalesce(setting, '')`,
    type: 'vartype',
    unit: 'unit',
    source: 'source',
    context: 'context',
    pendingRestart: 'pending_restart',
    description: 'short_desc',
  },
  from: 'pg_settings where name ilike $1 order by lower(name) collate "C"',
})

export function typedSetting({ type, value, ...rest }: RawSetting): SettingInfo {
  if (type === 'bool') return { ...rest, value: value === 'on' }
  // File modes are integers that the server prints in octal.
  if (type === 'integer' && /^0\d+$/.test(value)) return { ...rest, value: parseInt(value, 8) }
  return { ...rest, value: type === 'integer' || type === 'real' ? Number(value) : value }
}
