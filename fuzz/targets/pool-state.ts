import assert from 'node:assert/strict'
import { Connection, type SQLException } from '../../src/index.js'

export const POOL_SCHEMA = 'create table entry (token int)'

/** What a careless borrower leaves behind. Nothing here is ever committed to the table. */
export const MESSES: Record<string, (conn: Connection, token: number) => Promise<unknown>> = {
  setting: (conn, token) => conn.query(`select set_config('fuzz.owner', ?, false)`, [String(token)]),
  timeZone: (conn) => conn.query(`set timezone = 'Asia/Tokyo'`),
  role: (conn) => conn.query('set role pg_write_all_data'),
  temporaryTable: (conn) => conn.query('create temp table scratch ()'),
  lock: (conn, token) => conn.query('select pg_try_advisory_lock(?)', [token]),
  listen: (conn) => conn.listen('news', () => undefined),
  heldCursor: (conn) => conn.query('declare held cursor with hold for select 1'),
  prepared: (conn) => conn.query('prepare mine as select 1'),
  openStream: (conn) => conn.stream('select generate_series(1, 9)', [], { fetchSize: 2 }).next(),
  begin: (conn, token) => conn.query(`begin; insert into public.entry values (${-token})`),
  failed: (conn) => conn.query('begin; select 1 / 0'),
  manualCommit: async (conn, token) => {
    await conn.setAutoCommit(false)
    await conn.query('insert into public.entry values (?)', [-token])
  },
  readOnly: (conn) => conn.setReadOnly(true),
  isolation: (conn) => conn.setTransactionIsolation(Connection.TRANSACTION_SERIALIZABLE),
  schema: (conn) => conn.setSchema('elsewhere'),
  timeLimit: (conn) => conn.query('set statement_timeout = 60000'),
}

const STATE = `select concat_ws(' ', nullif(current_setting('fuzz.owner', true), ''), current_setting('timezone'), current_user,
    current_setting('transaction_read_only'), current_setting('transaction_isolation'), current_schema(),
    current_setting('statement_timeout'), current_setting('application_name')) as settings,
  array(select 'transaction' where pg_current_xact_id_if_assigned() is not null
    union all select 'table' where to_regclass('pg_temp.scratch') is not null
    union all select 'lock' from pg_locks where pid = pg_backend_pid() and locktype = 'advisory'
    union all select 'listen' from pg_listening_channels()
    union all select 'cursor' from pg_cursors where name <> ''
    union all select 'statement' from pg_prepared_statements where from_sql) as "left"`

export async function assertClean(conn: Connection, applicationName: string): Promise<void> {
  const settings = `UTC postgres off read committed public 0 ${applicationName}`
  const { rows } = await conn.query(STATE).catch((cause: unknown) => {
    throw (cause as SQLException).sqlState === '25P02'
      ? new Error('A failed transaction was handed on', { cause })
      : cause
  })
  assert.deepEqual(rows, [{ settings, left: [] }], `State was carried over: ${JSON.stringify(rows)}`)
  assert.equal(conn.isReadOnly(), false)
}
