import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { type Connection, type PreparedStatement, ResultSet, type Savepoint, type Statement } from '../../src/index.js'
import { type Call, tokensOf } from './connection-model.js'
import type { Stop } from './connection-steps.js'

const INSERT = 'insert into ledger (token) values (?)'
const SERIES = 'select g as token from generate_series(?::int, ?::int) g'
const ECHOES = [
  'select ?::int as token',
  'select ?::int as token, 1.5::float8 as other',
  `select repeat('x', 70000) as other, ?::int as token`,
  `select ?::int as token, 'sad'::mood as other`,
  'select ?::int as token, row(1, 2)::pair as other',
]
const FAILURES = {
  parse: 'select missing, ?::text',
  bind: 'select ?::text::int',
  execute: 'select (? || left(random()::text, 0))::int',
}

export const SCHEMA = `
  create type mood as enum ('sad');
  create type pair as (a int, b int);
  create table ledger (token int primary key, position serial);
  create procedure note(token int) language sql as 'insert into ledger (token) values (token)';
  create table shape (one int);
  insert into shape values (1)`

export const ALTER_SHAPE = `do $$ begin execute format('alter table shape alter one type %s',
  (select case atttypid when 23 then 'float8' else 'int' end from pg_attribute
   where attrelid = 'shape'::regclass and attname = 'one')); end $$`

/** Makes the step's call before it returns, and checks that an answer is this call's own. */
export async function perform(conn: Connection, call: Call): Promise<unknown> {
  const { step, token } = call
  const tokens = tokensOf(call)
  switch (step.kind) {
    case 'echo':
      return assert.deepEqual(await select(conn, ECHOES[step.variant], [token], step.stop), tokens)
    case 'nap':
      return assert.deepEqual(
        await select(conn, 'select ?::int as token, pg_sleep(?)', [token, step.ms / 1000], step.stop),
        tokens,
      )
    case 'endless':
      return select(conn, 'select ?::int as token, pg_sleep(?)', [token, 600], step.stop)
    case 'insert':
      return assert.deepEqual(await select(conn, `${INSERT} returning token`, [token], step.stop), tokens)
    case 'write':
      return write(conn, step.by, token, step.stop)
    case 'read':
      return select(conn, 'select token from ledger order by position', [])
    case 'fail':
      return conn.query(FAILURES[step.when], [`x${token}`])
    case 'unbindable': {
      const circle: Record<string, unknown> = {}
      return conn.query('select ?::int, ?::jsonb', [token, Object.assign(circle, { circle })])
    }
    case 'batch': {
      const statement = conn.prepareStatement(INSERT)
      for (const value of step.broken ? [...tokens, token] : tokens) {
        statement.setInt(1, value)
        statement.addBatch()
      }
      const counts = await statement.executeBatch(arm(statement, step.stop))
      return assert.deepEqual(
        counts,
        tokens.map(() => 1),
      )
    }
    case 'copyIn': {
      const lines = (step.broken ? [...tokens, token] : tokens).map((value) => `${value}\n`)
      return pipeline(Readable.from(lines), conn.copyIn('copy ledger (token) from stdin', signalFor(step.stop)))
    }
    case 'copyOut': {
      const lines = await text(
        conn.copyOut(`copy (select generate_series(${token}, ${tokens.at(-1)})) to stdout`, signalFor(step.stop)),
      )
      return assert.deepEqual(lines.trim().split('\n').map(Number), tokens)
    }
    case 'stream': {
      const bounds = [token, token + step.count - 1]
      let rows: AsyncIterable<any>
      if (step.api === 'stream') rows = conn.stream(SERIES, bounds, { fetchSize: step.fetchSize, signal: call.signal })
      else {
        const statement = prepare(
          conn,
          SERIES,
          bounds,
          step.api === 'scrollable' ? ResultSet.TYPE_SCROLL_INSENSITIVE : undefined,
        )
        statement.setFetchSize(step.fetchSize)
        rows = await statement.executeQuery({ signal: call.signal })
      }
      let seen = 0
      for await (const row of rows) {
        assert.equal(row.token, tokens[seen])
        if (++seen === step.take) break
      }
      return assert.equal(seen, Math.min(step.take, step.count))
    }
    case 'readShape':
      return assert.deepEqual((await conn.query('select *, ?::int as token from shape', [token])).rows, [
        { one: 1, token },
      ])
    case 'alter':
      return conn.query(`alter table shape alter one type ${token % 200 === 0 ? 'int' : 'float8'}`)
    case 'deallocate':
      return conn.query('deallocate all')
    case 'ping':
      return conn.isValid(0)
    case 'autoCommit':
      return conn.setAutoCommit(step.on)
    case 'commit':
      return conn.commit()
    case 'rollback':
      return conn.rollback()
    case 'savepoint':
      return conn.setSavepoint(step.name)
    case 'rollbackTo':
      return conn.rollback(call.savepoint?.outcome?.value as Savepoint)
    case 'release':
      return conn.releaseSavepoint(call.savepoint?.outcome?.value as Savepoint)
    default:
      throw new Error(`${step.kind} is no call`)
  }
}

async function select(conn: Connection, sql: string, values: unknown[], stop?: Stop): Promise<number[]> {
  let rows: any[]
  if (stop?.by === 'cancel') {
    const statement = prepare(conn, sql, values)
    const result = await statement.executeQuery(arm(statement, stop))
    // The call has succeeded, even if a close now takes its rows away.
    rows = await result.toArray().catch((error: unknown) => {
      if (conn.isClosed()) return [{ token: values[0] }]
      throw error
    })
  } else {
    const options = stop?.by === 'timeout' ? { timeoutMs: stop.after + 1 } : stop && { signal: abortAfter(stop.after) }
    rows = (await conn.query(sql, values, options)).rows
  }
  return rows.map((row) => row.token)
}

/** The ways to insert that take the driver more than one step. */
async function write(conn: Connection, by: string, token: number, stop: Stop | undefined): Promise<void> {
  if (by === 'script') {
    const statement = conn.createStatement()
    await statement.execute(`select 1; ${INSERT.replace('?', String(token))}`, arm(statement, stop))
    return
  }
  let statement: PreparedStatement
  if (by === 'call') statement = conn.prepareCall('{call note(?)}')
  else if (by === 'keys') statement = conn.prepareStatement(INSERT, [1])
  else statement = conn.prepareStatement('insert into ledger (token) values (?::text::int)')
  if (by === 'lob') statement.setCharacterStream(1, Readable.from(String(token)))
  else statement.setInt(1, token)
  await statement.execute(arm(statement, stop))
}

function prepare(
  conn: Connection,
  sql: string,
  values: unknown[],
  type: number = ResultSet.TYPE_FORWARD_ONLY,
): PreparedStatement {
  const statement = conn.prepareStatement(sql, type, ResultSet.CONCUR_READ_ONLY)
  values.forEach((value, i) => statement.setObject(i + 1, value))
  return statement
}

function arm(statement: Statement, stop: Stop | undefined): { signal?: AbortSignal } {
  if (stop?.by === 'timeout') statement.setQueryTimeout((stop.after + 1) / 1000)
  if (stop?.by === 'cancel') setTimeout(() => void statement.cancel().catch(() => undefined), stop.after)
  return stop?.by === 'signal' ? { signal: abortAfter(stop.after) } : {}
}

function signalFor(stop: Stop | undefined): { signal?: AbortSignal } {
  return stop ? { signal: abortAfter(stop.after) } : {}
}

export function abortAfter(ms: number): AbortSignal {
  const controller = new AbortController()
  setTimeout(() => controller.abort(), ms)
  return controller.signal
}
