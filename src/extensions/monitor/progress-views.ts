import type { CopyProgress, IndexProgress, VacuumProgress } from '../../api/monitoring.js'
import { number, ratio, relationName, type View } from './view.js'

const COMMAND = { pid: 'pid', database: 'datname::text', relation: relationName('p.relid', 'p.datid') }

/** The server blanks the figures of commands that the user may not see. */
const VISIBLE = 'p where relid is not null order by pid'

export const copies = (): View<CopyProgress> => ({
  columns: {
    ...COMMAND,
    fraction: ratio('bytes_processed', 'bytes_total'),
    command: 'command',
    bytesDone: number('bytes_processed'),
    bytesTotal: number('nullif(bytes_total, 0)'),
    rowsDone: number('tuples_processed'),
    rowsExcluded: number('tuples_excluded'),
  },
  from: `(select * from pg_stat_progress_copy where command is not null) ${VISIBLE}`,
})

export const vacuums = (): View<VacuumProgress> => ({
  columns: {
    ...COMMAND,
    fraction: `case phase when 'scanning heap' then ${ratio('heap_blks_scanned', 'heap_blks_total')}
      when 'vacuuming heap' then ${ratio('heap_blks_vacuumed', 'heap_blks_total')} end`,
    phase: 'phase',
    blocksTotal: number('heap_blks_total'),
    blocksScanned: number('heap_blks_scanned'),
    blocksVacuumed: number('heap_blks_vacuumed'),
    indexPasses: number('index_vacuum_count'),
  },
  from: `pg_stat_progress_vacuum ${VISIBLE}`,
})

export const indexBuilds = (): View<IndexProgress> => ({
  columns: {
    ...COMMAND,
    fraction: `case when phase like 'waiting%' then ${ratio('lockers_done', 'lockers_total')}
      else coalesce(${ratio('tuples_done', 'tuples_total')}, ${ratio('blocks_done', 'blocks_total')}) end`,
    command: 'command',
    index: relationName('p.index_relid', 'p.datid'),
    phase: 'phase',
    blocksTotal: number('blocks_total'),
    blocksDone: number('blocks_done'),
    rowsTotal: number('tuples_total'),
    rowsDone: number('tuples_done'),
    waitingForPid: 'nullif(current_locker_pid, 0)::int4',
  },
  from: `(select * from pg_stat_progress_create_index where command is not null) ${VISIBLE}`,
})
