import assert from 'node:assert/strict'
import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel'
import { PassThrough, Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { afterEach, describe, test } from 'node:test'
import { inspect } from 'node:util'
import { DriverManager, type LogOptions, PoolingDataSource, SimpleDataSource, Statement } from '../../../src/index.js'
import { rejectsWith, throwsWith, useDatabase } from '../../support/index.js'

const db = useDatabase()

afterEach(() => DriverManager.setLogWriter(null))

/** Takes out what differs from run to run. */
const steady = (line: string): string => line.replace(/^\d{4}-\S+Z /, '').replace(/ (pid|ms|bytes)=[\d.]+/g, '')

function startLog(options?: LogOptions): string[] {
  const lines: string[] = []
  DriverManager.setLogWriter((line) => lines.push(steady(line)), options)
  return lines
}

const WITH_SECRETS: [sql: string, params?: unknown[]][] = [
  [`alter role nobody_at_all password 'hunter2'`],
  [`alter role nobody_at_all ENCRYPTED PASSWORD/**/E'hun\\'hunter2' -- was hunter2`],
  [`do $x$ begin alter role nobody_at_all password 'hunter2'; end $x$`],
  [`create user mapping for public server absent options (password $$hunter2$$)`],
  [`select 'host=a password=hunter2', 'postgres://me:hunter2@a/b'`],
  [`select 'postgres://me:hunter2@a/b'`],
  [`alter role nobody_at_all password 'hunter2`],
  [`alter role nobody_at_all password "hunter2"`],
  [`select ?::jsonb`, [{ login: { password: 'hunter2' } }]],
  [`select ?::text[]`, [['postgres://me:hunter2@a/b']]],
  [`select ? as password`, ['hunter2']],
  [`select ?::text`, ['dbname=a password=hunter2']],
]

describe('the SQL log', () => {
  test('has the time, backend, duration, rows, state and SQL', async () => {
    const conn = await db.connect()
    const stream = new PassThrough()
    DriverManager.setLogWriter(stream)
    assert.equal(DriverManager.getLogWriter(), stream)
    await conn.query('select generate_series(1, ?::int)', [3])
    const fields = `pid=${conn.getBackendPID()} ms=\\d+\\.\\d rows=3 state=00000 sql="select generate_series\\(1, \\$1::int\\)"`
    assert.match(String(stream.read()), new RegExp(`^\\d{4}-\\d\\d-\\d\\dT[\\d:.]+Z query ${fields}\\n$`))
  })

  test('has a line for every way to run SQL', async () => {
    await db.sql(`create table item (id int); create procedure idle() language sql as ''`)
    const conn = await db.connect()
    const lines = startLog()
    const logs = async (work: () => Promise<unknown>, rows: number, sql: string): Promise<void> => {
      lines.length = 0
      await work()
      const own = lines.filter((line) => line.toLowerCase().includes(sql.toLowerCase()))
      assert.deepEqual(
        own.map((line) => /rows=\d+ state=\d+/.exec(line)?.[0]),
        [`rows=${rows} state=00000`],
        inspect(lines),
      )
    }
    const insert = 'insert into item values (1), (2)'
    const batch = conn.prepareStatement('insert into item values (?)')
    for (const id of [1, 2, 3]) {
      batch.setInt(1, id)
      batch.addBatch()
    }
    const paged = conn.createStatement()
    paged.setFetchSize(2)
    await logs(() => batch.executeBatch(), 3, 'insert into item values ($1)')
    await logs(() => conn.createStatement().executeUpdate(insert), 2, insert)
    await logs(() => conn.createStatement().executeUpdate(insert, Statement.RETURN_GENERATED_KEYS), 2, insert)
    await logs(() => conn.createStatement().executeUpdate(insert, [1]), 2, insert)
    await logs(() => paged.executeQuery('table item').then((rs) => rs.close()), 2, 'table item')
    await logs(() => Readable.from(conn.stream('table item')).toArray(), 9, 'table item')
    await logs(() => conn.prepareCall('{call idle()}').execute(), 0, 'idle')
    await logs(() => pipeline(['7\n'], conn.copyIn('copy item from stdin')), 1, 'copy item')
    await logs(() => conn.copyOut('copy item to stdout').toArray(), 10, 'copy item')
    await logs(() => conn.transaction((tx) => tx.query(insert)), 0, 'COMMIT')
    await logs(() => assert.rejects(conn.transaction((tx) => tx.query('select 1 / 0'))), 0, 'ROLLBACK')
  })

  test('with a threshold has only slow and failed statements', async () => {
    const conn = await db.connect()
    const none = startLog({ slowMs: 3_600_000 })
    await conn.query('select 1')
    await rejectsWith(conn.query('select 1 / 0'), '22012')
    assert.deepEqual(none, ['query state=22012 sql="select 1 / 0"'])
    const slow = startLog({ slowMs: 10 })
    await conn.query('select pg_sleep(0.02)')
    assert.equal(slow.length, 1)
    throwsWith(() => startLog({ slowMs: -1 }), '22023')
  })

  test('shows values only on request, not even through an error', async () => {
    const conn = await db.connect()
    const hidden = startLog()
    await rejectsWith(conn.query('select ?::uuid', ['private']), '22P02')
    assert.deepEqual(hidden, ['query state=22P02 sql="select $1::uuid"'])
    const shown = startLog({ parameters: true })
    await conn.query('select ?::text, ?::int, ?::int8, ?::int, ?::int[], ?::text', [
      'a\n',
      1,
      2n,
      null,
      [3],
      'x'.repeat(999),
    ])
    assert.match(shown[0], / parameters=\["a\\n",1,"2n",null,"\[ 3 \]","x{200}… \(999 characters\)"\]$/)
  })

  test('SQL cannot forge a line', async () => {
    const conn = await db.connect()
    const lines = startLog()
    const sql = `select '"\r\n2030-01-01T00:00:00.000Z query \u2028\u0085\u001b[2J'`
    await conn.query(sql)
    DriverManager.println('one\ntwo')
    assert.match(lines[0], /^[ -~]+$/)
    assert.equal(JSON.parse(lines[0].split(' sql=')[1]), sql)
    assert.equal(lines[1], 'message "one\\ntwo"')
  })

  test('a writer that fails does not fail the query', async () => {
    const conn = await db.connect()
    const ended = new PassThrough().end()
    for (const writer of [() => assert.fail('mine'), () => Promise.reject(new Error('mine')), ended]) {
      DriverManager.setLogWriter(writer)
      assert.equal((await conn.query('select 1')).rowCount, 1)
    }
  })

  test('of a data source has only its own connections, and why they ended', async () => {
    const other = await db.connect()
    const pool = new PoolingDataSource({ url: db.url })
    const lines: string[] = []
    pool.setLogWriter((line) => lines.push(steady(line)))
    await Promise.all([pool.query('select 1'), other.query('select 2')])
    await pool.close()
    assert.deepEqual(lines, [
      `connect host="127.0.0.1" port=${db.port} url="jdbc:postgresql://127.0.0.1:${db.port}/${db.database}"`,
      'query rows=1 state=00000 sql="select 1"',
      'disconnect reason="The pool was closed"',
    ])
    assert.equal(channel('tracing:pgdbc:query:start').hasSubscribers, false)
  })
})

test('no log, trace or event shows a password', async () => {
  const lines = startLog({ parameters: true })
  const keep = (event: any): number =>
    lines.push(inspect([event.sql, event.url, event.backend, event.getParameters?.()]))
  for (const name of ['query', 'connect']) subscribe(`tracing:pgdbc:${name}:start`, keep)
  const url = db.url.replace('@', ':hunter2@')
  await rejectsWith(new SimpleDataSource(`${url}_absent`).getConnection(), '3D000')
  await using conn = await DriverManager.getConnection(url)
  for (const [sql, params] of WITH_SECRETS) await conn.query(sql, params).catch(() => undefined)
  conn.setWireTrace((line) => lines.push(line), { parameters: true })
  for (const [sql, params] of WITH_SECRETS) await conn.query(sql, params).catch(() => undefined)
  for (const name of ['query', 'connect']) unsubscribe(`tracing:pgdbc:${name}:start`, keep)
  assert.doesNotMatch(lines.join('\n'), new RegExp(`hunter2|${Buffer.from('hunter2').toString('hex')}`))
  assert.ok(lines.includes(`query state=42704 sql="alter role nobody_at_all password '***'"`))
  assert.ok(lines.some((line) => line.startsWith('connect state=3D000 error=')))
})

test('the channels follow a borrow from login to disconnect', async () => {
  const events: [string, any][] = []
  const spans = ['connect', 'borrow', 'query'].flatMap((name) =>
    ['start', 'asyncEnd'].map((at) => `tracing:pgdbc:${name}:${at}`),
  )
  const names = [...spans, 'pgdbc:release', 'pgdbc:disconnect']
  const keep = (event: unknown, name: string | symbol): number =>
    events.push([String(name).replace(/.*pgdbc:/, ''), event])
  for (const name of names) subscribe(name, keep)
  const pool = new PoolingDataSource(db.url)
  const conn = await pool.getConnection()
  const backend = {
    host: db.host,
    port: db.port,
    database: db.database,
    user: db.user,
    processId: conn.getBackendPID(),
  }
  await conn.query('select ?::int', [5])
  await conn.close()
  await pool.close()
  for (const name of names) unsubscribe(name, keep)

  const byName = Object.fromEntries(events)
  assert.deepEqual(
    events.map(([name]) => name),
    [
      ...[
        'borrow:start',
        'connect:start',
        'connect:asyncEnd',
        'borrow:asyncEnd',
        'query:start',
        'query:asyncEnd',
        'release',
        'disconnect',
      ],
    ],
  )
  assert.ok(events.every(([, event]) => event.dataSource === pool))
  const query = byName['query:asyncEnd']
  assert.deepEqual(
    [byName['connect:asyncEnd'].result, byName['borrow:asyncEnd'].result, query.backend],
    [backend, backend, backend],
  )
  assert.deepEqual([query.sql, query.result, query.getParameters()], ['select $1::int', { rowCount: 1 }, [5]])
  assert.ok(byName.release.heldMs > 0)
})

describe('the wire trace', () => {
  test('is switched on and off on a live connection', async () => {
    const conn = await db.connect()
    const lines: string[] = []
    const write = (line: string): number => lines.push(steady(line).replace(/pgdbc_\w+/, 'name'))
    const run = (): Promise<unknown> => conn.query('select ?::text, ?::int', ['shown', null])
    await run()
    conn.setWireTrace(write)
    await run()
    conn.setWireTrace(null)
    await run()
    assert.deepEqual(lines.splice(0), [
      ...[
        'wire > Bind statement="name"',
        'wire > Execute',
        'wire > Sync',
        'wire < BindComplete',
        'wire < DataRow rows=1',
      ],
      ...['wire < CommandComplete tag="SELECT 1"', 'wire < ReadyForQuery status="I"'],
    ])
    conn.setWireTrace(write, { parameters: true })
    await run()
    assert.equal(lines[0], 'wire > Bind statement="name" parameters=["shown",null]')
    await rejectsWith(conn.query('select 1;\nselect 1 / 0'), '22012')
    assert.ok(
      lines.includes('wire > Query sql="select 1;\\nselect 1 / 0"') && lines.includes('wire < Error state="22012"'),
    )
  })

  test('may start in the middle of a result, and follows COPY', async () => {
    const conn = await db.connect()
    const lines: string[] = []
    const result = conn.query(`select repeat('x', 100000) from generate_series(1, 100)`)
    await new Promise(setImmediate)
    conn.setWireTrace((line) => lines.push(steady(line)))
    assert.equal((await result).rowCount, 100)
    await conn.query('create temp table line (text text)')
    await pipeline(['a'.repeat(3_000_000), '\n'], conn.copyIn('copy line from stdin'))
    assert.ok(lines.includes('wire > CopyDone') && !lines.some((line) => line.includes('Unknown')))
  })

  test('does not show the values of onConnect when a reset restores them', async () => {
    const lines: string[] = []
    await using pool = new PoolingDataSource({
      url: db.url,
      async onConnect(conn) {
        conn.setWireTrace((line) => lines.push(line))
        await conn.query(`select set_config('app.key', ?, false)`, ['private'])
      },
    })
    await pool.transaction((tx) => tx.query('select 1'))
    await pool.query('select 2')
    assert.match(lines.join('\n'), /RESET ALL/)
    assert.doesNotMatch(lines.join('\n'), /private/)
  })

  test('ends with the borrow', async () => {
    await using pool = new PoolingDataSource({ url: db.url, maxPoolSize: 1 })
    const lines: string[] = []
    await pool.transaction((tx) => tx.setWireTrace((line) => lines.push(line)))
    await pool.query('select 1')
    assert.deepEqual(lines, [])
  })
})
