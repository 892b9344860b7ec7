import assert from 'node:assert/strict'
import { tracingChannel } from 'node:diagnostics_channel'
import { once } from 'node:events'
import { Readable } from 'node:stream'
import { buffer, text } from 'node:stream/consumers'
import { finished, pipeline } from 'node:stream/promises'
import { beforeEach, test } from 'node:test'
import { type Connection, PoolingDataSource, SQLTimeoutException } from '../../../src/index.js'
import { eventually, rejectsWith, startRelay, useDatabase } from '../../support/index.js'

const db = useDatabase()
const FROM_STDIN = 'copy item from stdin'
const ENDLESS = "copy (select generate_series(1, 1e12::int8), repeat('x', 1000)) to stdout"

beforeEach(() => db.sql('drop table if exists item; create table item (id int primary key, name text)'))

const stored = async (): Promise<number> => Number((await db.sql('select count(*) from item'))[0][0])
const write = (stream: NodeJS.WritableStream, data: string): Promise<unknown> =>
  new Promise((resolve) => stream.write(data, resolve))

async function assertUsable(conn: Connection): Promise<void> {
  assert.deepEqual((await conn.query('select 1 as one')).rows, [{ one: 1 }])
}

function waitsFor(pid: number, event: string): Promise<boolean> {
  const sql = 'select from pg_stat_activity where pid = $1 and wait_event = $2'
  return eventually(async () => (await db.sql(sql, [pid, event])).length === 1)
}

for (const format of ['text', 'csv', 'binary']) {
  test(`${format} goes out and in again unchanged, however it is cut`, async () => {
    await using from = await db.connect()
    await using to = await db.connect()
    const rows = `select i, nullif(repeat(E'é\\t"\\\\\\n,', i % 7), '') from generate_series(1, 5000) i`
    const out = from.copyOut(`copy (${rows}) to stdout (format ${format})`)
    const data = await buffer(out)
    const into = to.copyIn(`${FROM_STDIN} (format ${format})`)
    const cuts = [0, 1, 1, 8, 20_000, data.length]
    await pipeline(Readable.from(cuts.slice(1).map((end, i) => data.subarray(cuts[i], end))), into)
    assert.deepEqual([out.rowCount, into.rowCount], [5000, 5000])
    assert.deepEqual(await db.sql(`${rows} except table item`), [])
  })
}

test('an empty COPY, and a row of several megabytes, work both ways', async () => {
  await using conn = await db.connect()
  await finished(conn.copyIn(FROM_STDIN).end())
  assert.equal(await text(conn.copyOut('copy item to stdout')), '')
  const row = `1\t${'é'.repeat(3_000_000)}\n`
  await finished(conn.copyIn(FROM_STDIN).end(row))
  assert.ok((await text(conn.copyOut('copy item to stdout'))) === row)
})

test('a COPY keeps its place among calls that are not awaited, and joins the transaction', async () => {
  await using conn = await db.connect()
  await conn.setAutoCommit(false)
  conn.copyIn(FROM_STDIN).end('1\ta\n')
  const [count, copied] = await Promise.all([conn.query('table item'), text(conn.copyOut('copy item to stdout'))])
  assert.deepEqual([count.rowCount, copied], [1, '1\ta\n'])
  await conn.rollback()
  assert.equal(await stored(), 0)
})

test('a COPY is traced like any statement', async (t) => {
  await using conn = await db.connect()
  const traced: unknown[] = []
  const listener = (trace: any): unknown => traced.push([trace.sql, trace.result.rowCount])
  const { asyncEnd } = tracingChannel('pgdbc:query')
  asyncEnd.subscribe(listener)
  t.after(() => asyncEnd.unsubscribe(listener))
  await finished(conn.copyIn(FROM_STDIN).end('1\ta\n'))
  assert.deepEqual(traced, [[FROM_STDIN, 1]])
})

test('COPY through execute, and other SQL through copyIn or copyOut, are refused', async () => {
  await using conn = await db.connect()
  for (const sql of [FROM_STDIN, 'copy item to stdout', `insert into item values (1); ${FROM_STDIN}`]) {
    await rejectsWith(conn.createStatement().execute(sql), '0A000')
  }
  for (const sql of ['insert into item values (1)', 'copy (select from item) to stdout', `${FROM_STDIN}; select 1`]) {
    await rejectsWith(finished(conn.copyIn(sql).end('1\ta\n')), '22023', /FROM STDIN/)
  }
  await rejectsWith(text(conn.copyOut(FROM_STDIN)), '22023', /TO STDOUT/)
  await rejectsWith(finished(conn.copyIn('copy nothing from stdin')), '42P01')
  await rejectsWith(finished(conn.copyIn(FROM_STDIN).end('1\t\ud800\n')), '22021')
  assert.equal(await stored(), 0)
  await assertUsable(conn)
})

test('a bad last line or a deferred constraint fails the stream and stores nothing', async () => {
  await using conn = await db.connect()
  const error = await rejectsWith(finished(conn.copyIn(FROM_STDIN).end('1\ta\nx\tb')), '22P02')
  assert.match(error.where!, /line 2/)
  await db.sql('alter table item add unique (name) deferrable initially deferred')
  const late = await rejectsWith(finished(conn.copyIn(FROM_STDIN).end('1\ta\n2\ta\n')), '23505')
  assert.deepEqual([late.outcomeUnknown, await stored()], [false, 0])
  await assertUsable(conn)
})

test('a bad first line stops an endless source, and needs no error listener', async () => {
  await using conn = await db.connect()
  function* endless(): Generator<string> {
    for (;;) yield 'x\ty\n'.repeat(100)
  }
  await rejectsWith(pipeline(endless(), conn.copyIn(FROM_STDIN)), '22P02')
  conn.copyIn(FROM_STDIN).end('x\n')
  conn.copyOut('copy (select 1 / 0) to stdout')
  await assertUsable(conn)
})

test('a signal stops a source that is always ready', async () => {
  await using conn = await db.connect()
  const controller = new AbortController()
  function* endless(): Generator<string> {
    for (let id = 1; ; id++) {
      if (id === 30_000) controller.abort()
      yield `${id}\ta\n`
    }
  }
  await rejectsWith(pipeline(endless(), conn.copyIn(FROM_STDIN, { signal: controller.signal })), '57014')
  assert.equal(await stored(), 0)
})

test('a source that throws, and destroying the stream at any time, store nothing', async () => {
  await using conn = await db.connect()
  const stream = conn.copyIn(FROM_STDIN)
  async function* failing(): AsyncGenerator<string> {
    yield '1\ta\n'
    await waitsFor(conn.getBackendPID(), 'ClientRead')
    throw new RangeError('no more')
  }
  await assert.rejects(pipeline(failing(), stream), RangeError)
  conn.copyIn(FROM_STDIN).end('2\tb\n').destroy()
  await assertUsable(conn)
  assert.equal(await stored(), 0)
})

test('a writer is held back while the server is blocked, and a signal frees it', async () => {
  await using rival = await db.connect()
  await using conn = await db.connect()
  await rival.query('begin; insert into item values (1)')
  const controller = new AbortController()
  let sent = 0
  function* rows(): Generator<string> {
    for (;;) yield `${++sent}\t${'x'.repeat(50_000)}\n`
  }
  const copying = pipeline(rows(), conn.copyIn(FROM_STDIN, { signal: controller.signal }))
  await waitsFor(conn.getBackendPID(), 'transactionid')
  await stored()
  assert.ok(sent < 1000, `${sent} rows were taken`)
  controller.abort()
  await rejectsWith(copying, '57014', /signal/)
  await assertUsable(conn)
})

test('a signal or queryTimeout ends a COPY that waits for its caller', async () => {
  await using conn = await db.connect({ queryTimeout: '300ms' })
  const idle = conn.copyIn(FROM_STDIN)
  idle.write('1\ta\n')
  assert.ok((await rejectsWith(finished(idle), '57014')) instanceof SQLTimeoutException)
  assert.ok((await rejectsWith(finished(conn.copyOut(ENDLESS)), '57014')) instanceof SQLTimeoutException)
  await rejectsWith(finished(conn.copyIn(FROM_STDIN, { signal: AbortSignal.abort() })), '57014')
  assert.equal((await conn.query('table item', [], { timeoutMs: 0 })).rowCount, 0)
})

test('a slow reader holds the server back, and one that quits leaves the transaction sound', async () => {
  await using conn = await db.connect()
  for (const autoCommit of [true, false]) {
    await conn.setAutoCommit(autoCommit)
    await conn.query('insert into item values (?)', [Number(autoCommit)])
    const stream = conn.copyOut(ENDLESS)
    await waitsFor(conn.getBackendPID(), 'ClientWrite')
    await stored()
    assert.ok(stream.readableLength < 4_000_000)
    for await (const chunk of stream) if (chunk.length > 0) break
    await assertUsable(conn)
  }
  await conn.commit()
  assert.equal(await stored(), 2)
})

test('an error midway fails the reader', async () => {
  await using conn = await db.connect()
  await rejectsWith(
    text(conn.copyOut('copy (select 1 / (i - 50000) from generate_series(1, 1e5) i) to stdout')),
    '22012',
  )
  await assertUsable(conn)
})

test('a query inside the loop over a COPY does not hang', async () => {
  await using conn = await db.connect({ maxResultBuffer: 8_000_000 })
  let bytes = 0
  for await (const chunk of conn.copyOut("copy (select repeat('x', 999) from generate_series(1, 5000)) to stdout")) {
    await assertUsable(conn)
    bytes += chunk.length
  }
  assert.equal(bytes, 5_000_000)
  const endless = conn.copyOut(ENDLESS)
  await assertUsable(conn)
  await rejectsWith(finished(endless), '54000')
})

test('closing a handle ends its COPY, and the next borrower is untouched', async () => {
  await using pool = new PoolingDataSource({ url: db.url, maxPoolSize: 1 })
  for (const open of [() => db.connect(), () => pool.getConnection()]) {
    let conn = await open()
    const into = conn.copyIn(FROM_STDIN)
    await write(into, '1\ta\n')
    await conn.close()
    into.end()
    await rejectsWith(finished(into), '08003')
    await rejectsWith(finished(conn.copyIn(FROM_STDIN)), '08003')

    conn = await open()
    const out = conn.copyOut(ENDLESS)
    await once(out, 'readable')
    await conn.close()
    await rejectsWith(finished(out), '08003')
  }
  assert.equal((await pool.query('table item')).rowCount, 0)
  assert.equal(pool.getStats().opened, 1)
})

test('a transaction whose COPY was left open does not commit', async () => {
  await using conn = await db.connect()
  const work = conn.transaction(async (tx) => {
    await tx.query('insert into item values (1)')
    await write(tx.copyIn(FROM_STDIN), '2\tb\n')
  })
  await rejectsWith(work, '25P02')
  assert.equal(await stored(), 0)
})

test('after a lost link the outcome is unknown only if the end was sent in auto-commit', async () => {
  await using relay = await startRelay(db)
  for (const [autoCommit, ended, unknown] of [
    [true, false, false],
    [false, true, false],
    [true, true, true],
  ]) {
    const conn = await relay.connect()
    await conn.setAutoCommit(autoCommit)
    const stream = conn.copyIn(FROM_STDIN)
    await write(stream, '1\ta\n')
    if (ended) {
      relay.cutAfter(0)
      stream.end()
    } else relay.cut()
    assert.equal((await rejectsWith(finished(stream), '08006')).outcomeUnknown, unknown)
  }
  const conn = await relay.connect()
  relay.cutAfter(100_000)
  await rejectsWith(text(conn.copyOut(ENDLESS)), '08006')
})
