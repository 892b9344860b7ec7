import assert from 'node:assert/strict'
import { createReadStream } from 'node:fs'
import { PassThrough } from 'node:stream'
import { beforeEach, test } from 'node:test'
import fc from 'fast-check'
import {
  type BulkRowError,
  type RejectedRow,
  Interval,
  PoolingDataSource,
  SimpleDataSource,
  SqlDate,
  SqlTimestamp,
  bulkLoad,
  bulkMerge,
} from '../../../src/index.js'
import {
  eventually,
  needsPgBouncer,
  rejectsWith,
  startPgBouncer,
  startRelay,
  useDatabase,
} from '../../support/index.js'

const db = useDatabase()
const table = 'item'

beforeEach(() =>
  db.sql(`drop schema public cascade; create schema public;
    create table item (id int primary key, name varchar(20) not null, qty int check (qty >= 0))`),
)

const stored = async (from = table): Promise<number> => Number((await db.sql(`select count(*) from ${from}`))[0][0])

function* items(count: number, changed: Record<number, unknown[]> = {}): Generator<unknown[]> {
  for (let id = 1; id <= count; id++) yield changed[id] ?? [id, `item ${id}`, id % 10]
}

async function* later<T>(rows: Iterable<T>): AsyncGenerator<T> {
  yield* rows
}

test('arrays and objects load from any iterable, with progress', async () => {
  await using conn = await db.connect()
  const seen: number[] = []
  const result = await bulkLoad(conn, { table, rows: items(5000), onProgress: ({ loaded }) => seen.push(loaded) })
  assert.deepEqual(result, { loaded: 5000, rejected: 0 })
  assert.ok(seen.length > 1 && seen.at(-1) === 5000)
  await bulkLoad(conn, { table, rows: later([{ name: 'a', id: -1 }]) })
  await bulkLoad(new SimpleDataSource(db.url), { table, columns: ['id', 'name'], rows: [{ id: -2, name: 'b', x: 1 }] })
  assert.deepEqual(await bulkLoad(conn, { table, rows: [] }), { loaded: 0, rejected: 0 })
  assert.deepEqual(await db.sql('select * from item where id < 0 order by name'), [
    ['-1', 'a', null],
    ['-2', 'b', null],
  ])
  assert.equal(await stored(), 5002)
})

test('values arrive as they do when bound, in binary where the types allow and otherwise in text', async () => {
  await db.sql(`create type mood as enum ('ok'); create type pair as (a int, b text); create domain code as text;
    create table wide (id int8 generated always as identity, n numeric, f float8, t text, b bytea, j jsonb, a int[], m mood[],
      p pair, c code, d date, ts timestamptz, i interval, ip inet, twice int8 generated always as (id * 2) stored)`)
  const row = {
    id: 9007199254740993n,
    n: '1234567890123456789012345678901234567890.10',
    f: -0,
    t: '\\N\t\r\n\\.\né😀',
    b: Buffer.from([0, 92, 255]),
    j: { k: [1, null] },
    a: [[1], [null]],
    m: ['ok'],
    p: { a: 1, b: '"\\' },
    c: '',
    d: SqlDate.from('0044-03-15 BC'),
    ts: SqlTimestamp.from('2021-03-28 02:30:00.123456+00'),
    i: new Interval(1, -2, 3n),
  }
  await using relay = await startRelay(db)
  const conn = await relay.connect()
  let sent = ''
  relay.onData = (data, direction) => (sent += direction === 'toServer' ? data.toString('latin1') : '')
  await bulkLoad(conn, { table: 'wide', rows: [row] })
  assert.match(sent, /PGCOPY/)
  sent = ''
  await bulkLoad(conn, { table: 'wide', rows: [[...Object.values(row), null]] })
  assert.doesNotMatch(sent, /PGCOPY/)
  const marks = Object.keys(row).map(() => '?')
  await conn.query(`insert into wide overriding system value values (${marks.join()})`, Object.values(row))
  assert.deepEqual(await db.sql('select count(*), count(distinct wide::text) from wide'), [['3', '1']])
})

test('a string that only the server can read moves the load to text, and rows keep their numbers', async () => {
  await using conn = await db.connect()
  const odd = { 3000: [' 3000 ', 'odd', 1] }
  await rejectsWith(
    bulkLoad(conn, { table, rows: items(5000, { ...odd, 4000: ['x', 'y', 1] }) }),
    '22P02',
    /^Row 4000, column "id"/,
  )
  assert.equal(await stored(), 0)
  assert.equal((await bulkLoad(conn, { table, rows: items(5000, odd) })).loaded, 5000)
})

test('by default a bad row stores nothing, and the error names its row and column', async () => {
  await using conn = await db.connect()
  const cases: [unknown, string, string | undefined][] = [
    [[1.5, 'a', 1], '22003', 'id'],
    [[0, 'a\0', 1], '22021', 'name'],
    [[0, 'a', undefined], '22023', 'qty'],
    [[0, 'a'.repeat(21), 1], '22001', 'name'],
    [[0, null, 1], '23502', 'name'],
    [[0, 'a', -1], '23514', 'qty'],
    [[7, 'a', 1], '23505', 'id'],
    [[0, 'a'], '22P04', undefined],
    ['text', '22023', undefined],
  ]
  for (const [row, state, column] of cases) {
    const loading = bulkLoad(conn, { table, rows: items(4000, { 2500: row as unknown[] }) })
    const error = (await rejectsWith(loading, state, /^Row 2500\b/)) as BulkRowError
    assert.deepEqual([error.rowNumber, error.column], [2500, column])
  }
  const rows = [
    { id: 1, name: 'a' },
    { id: 2, name: 'b', qty: 1 },
  ]
  await rejectsWith(bulkLoad(conn, { table, rows }), '22023', /^Row 2, column "qty"/)
  assert.equal(await stored(), 0)
})

test('a foreign key names its row even if deferred, and rows may refer to later ones of their own table', async () => {
  await db.sql(`create table kind as select generate_series(0, 9) as id; alter table kind add primary key (id);
    alter table item add foreign key (qty) references kind deferrable initially deferred;
    create table node (id int primary key, parent int references node)`)
  await using pool = new PoolingDataSource(db.url)
  await rejectsWith(
    bulkLoad(pool, { table, rows: items(3000, { 2345: [0, 'a', 10] }) }),
    '23503',
    /^Row 2345, column "qty"/,
  )
  assert.equal(await stored(), 0)
  const nodes = Array.from({ length: 5000 }, (_, i) => [i, 4999])
  assert.equal((await bulkLoad(pool, { table: 'node', rows: nodes, parallel: 2 })).loaded, 5000)
})

test('errorLimit leaves out that many rows, and one more stores nothing', async () => {
  await using conn = await db.connect()
  const bad = { 1: [1, null, 1], 900: [2, 'again', 1], 901: [{}, 'a', 1], 2000: [0, 'a', -1], 3000: ['x', 'a', 1] }
  await rejectsWith(
    bulkLoad(conn, { table, rows: items(3000, bad), errorLimit: 4 }),
    '22P02',
    /^Row 3000.*errorLimit of 4/,
  )
  assert.equal(await stored(), 0)
  const rejects: RejectedRow[] = []
  const result = await bulkLoad(conn, {
    table,
    rows: items(3000, bad),
    errorLimit: 5,
    onReject: (r) => rejects.push(r),
  })
  assert.deepEqual([result, await stored()], [{ loaded: 2995, rejected: 5 }, 2995])
  assert.deepEqual(Object.fromEntries(rejects.map(({ rowNumber, row }) => [rowNumber, row])), bad)
  assert.deepEqual(
    rejects.map(({ column }) => column),
    ['name', 'id', 'id', 'qty', 'id'],
  )
  assert.match(rejects[1].reason, /^duplicate key/)
})

test('with errorLimit, exactly the rows load that single inserts would', async () => {
  await db.sql(`create table kind (id int primary key); insert into kind values (0), (1), (2);
    alter table item add foreign key (qty) references kind`)
  await using conn = await db.connect()
  const id = fc.oneof({ arbitrary: fc.nat(25), weight: 9 }, fc.constantFrom<unknown>('x', 0.5))
  const rowsOf = fc.array(fc.tuple(id, fc.option(fc.constant('a')), fc.integer({ min: -1, max: 3 })), {
    size: 'medium',
    maxLength: 40,
  })
  const property = fc.asyncProperty(rowsOf, async (rows) => {
    const refused: number[] = []
    await conn.query('delete from item')
    for (const [i, row] of rows.entries())
      await conn.query('insert into item values (?, ?, ?)', row).catch(() => refused.push(i + 1))
    const expected = (await conn.query('with gone as (delete from item returning *) table gone order by id')).rows
    const rejected: number[] = []
    await bulkLoad(conn, { table, rows, errorLimit: Infinity, onReject: (r) => rejected.push(r.rowNumber) })
    assert.deepEqual([rejected, (await conn.query('table item order by id')).rows], [refused, expected])
  })
  await fc.assert(property, { seed: 7, numRuns: 12 })
})

test("inside the caller's transaction it commits nothing, and a failure undoes only the load", async () => {
  await using conn = await db.connect()
  await conn.setAutoCommit(false)
  await bulkLoad(conn, { table, rows: items(10) })
  await rejectsWith(
    bulkLoad(conn, {
      table,
      rows: [
        [11, 'a', 1],
        [1, 'b', 1],
      ],
    }),
    '23505',
  )
  assert.equal(await stored(), 0)
  await conn.commit()
  assert.equal(await stored(), 10)
})

for (const autoCommit of [true, false]) {
  test(`rows may come from a stream on the same connection, with auto-commit ${autoCommit}`, async () => {
    await using conn = await db.connect()
    await conn.setAutoCommit(autoCommit)
    const from = (qty: string) =>
      conn.stream<object>(`select id, 'a' as name, ${qty} as qty from generate_series(1, 9000) id`, [], {
        fetchSize: 500,
      })
    await assert.rejects(bulkLoad(conn, { table, rows: from('8000 - id') }), { sqlState: '23514', rowNumber: 8001 })
    assert.deepEqual(await bulkLoad(conn, { table, rows: from('1') }), { loaded: 9000, rejected: 0 })
    assert.equal((await bulkMerge(conn, { table, key: 'id', rows: from('2') })).updated, 9000)
    await conn.setAutoCommit(true)
    assert.deepEqual(await db.sql('select count(*), sum(qty) from item'), [['9000', '18000']])
  })
}

test('a source or a callback that throws stores nothing, and the source is closed', async () => {
  await using pool = new PoolingDataSource(db.url)
  const fail = (): never => {
    throw new RangeError('mine')
  }
  for (const parallel of [1, 2]) {
    function* throwing(): Generator<unknown[]> {
      yield* items(5000)
      fail()
    }
    await assert.rejects(bulkLoad(pool, { table, rows: throwing(), parallel }), RangeError)
    const rows = items(1e9, { 5: [] })
    await assert.rejects(bulkLoad(pool, { table, rows, parallel, errorLimit: 1, onReject: fail }), RangeError)
    assert.ok(rows.next().done)
    await assert.rejects(
      bulkLoad(pool, { table, rows: items(1e9), parallel, onProgress: async () => fail() }),
      RangeError,
    )
  }
  await assert.rejects(bulkLoad(pool, { table, rows: createReadStream('no such file') }), { code: 'ENOENT' })
  assert.deepEqual([await stored(), pool.getStats().active], [0, 0])
})

test('a signal or a lost backend ends a load whose source is silent', async () => {
  await using conn = await db.connect()
  const silent = (): PassThrough => {
    const source = new PassThrough({ objectMode: true })
    for (const row of items(2000)) source.write(row)
    return source
  }
  const controller = new AbortController()
  const rows = silent()
  const onProgress = (): unknown => setImmediate(() => controller.abort())
  await rejectsWith(bulkLoad(conn, { table, rows, signal: controller.signal, onProgress }), '57014', /signal/)
  assert.ok(rows.destroyed)
  await rejectsWith(bulkLoad(conn, { table, rows: items(1), signal: controller.signal }), '57014')
  const pid = conn.getBackendPID()
  const terminate = (): void => void db.sql('select pg_terminate_backend($1)', [pid])
  const error = await rejectsWith(bulkLoad(conn, { table, rows: silent(), onProgress: terminate }), '57P01')
  assert.deepEqual([error.outcomeUnknown, await stored()], [false, 0])
})

test('parallel uses several connections, as many as a pool can spare, and commits all or none', async () => {
  await db.sql('alter table item add pid int default pg_backend_pid()')
  await using pool = new PoolingDataSource({ url: db.url, maxPoolSize: 3 })
  const options = { table, columns: ['id', 'name', 'qty'], parallel: 3 }
  await rejectsWith(
    bulkLoad(pool, { ...options, rows: items(30_000, { 29_000: [0, 'a', -1] }) }),
    '23514',
    /^Row 29000,/,
  )
  assert.equal(await stored(), 0)
  const rows = later(items(30_000, { 29_000: [0, 'a', -1] }))
  assert.deepEqual(await bulkLoad(pool, { ...options, rows, errorLimit: 1, parallel: 4 }), {
    loaded: 29_999,
    rejected: 1,
  })
  assert.deepEqual(await db.sql('select count(*), count(distinct pid) > 1 from item'), [['29999', 't']])
  assert.equal(pool.getStats().active, 0)
})

test('equal keys on two connections end in an error', async () => {
  await using pool = new PoolingDataSource(db.url)
  for (const deferred of [false, true]) {
    if (deferred)
      await db.sql('alter table item drop constraint item_pkey, add unique (id) deferrable initially deferred')
    // The first batch of each connection holds about 600 rows.
    const loading = bulkLoad(pool, { table, rows: items(1000, { 1000: [1, 'again', 1] }), parallel: 2 })
    assert.match((await rejectsWith(loading, '40P01')).hint!, /same key/)
  }
  assert.equal(await stored(), 0)
})

test('a connection lost between the commits is reported as a partial load', async () => {
  await using relay = await startRelay(db)
  let commits = 0
  relay.onData = (data, direction) => {
    if (direction === 'toServer' && data.includes('COMMIT') && ++commits === 2) relay.cut()
  }
  const loading = bulkLoad(new SimpleDataSource(relay.url), { table, rows: items(1000), parallel: 2 })
  assert.ok((await rejectsWith(loading, '08007', /1 of 2 connections/)).outcomeUnknown)
  await eventually(async () => (await stored()) > 0)
  assert.ok((await stored()) < 1000)
})

test('names are quoted, and bad options are refused', async () => {
  await db.sql(`create schema "My 1"; create table "My 1"."a.""2" ("x; y" int not null); create table "b.c" (x int)`)
  await using conn = await db.connect()
  for (const name of [['My 1', 'a."2'], 'My 1."a.""2"'] as const) {
    await rejectsWith(bulkLoad(conn, { table: name, rows: [[1], ['z']] }), '22P02', /^Row 2, column "x; y"/)
  }
  for (const name of ['b.c', 'public."b.c"']) await bulkLoad(conn, { table: name, rows: [[1]] })
  await rejectsWith(bulkLoad(conn, { table: 'item; drop table item', rows: [] }), '42P01')
  await rejectsWith(bulkLoad(conn, { table, columns: ['nothing'], rows: [] }), '42703')
  await rejectsWith(bulkLoad(conn, { table, columns: ['id', 'id'], rows: [] }), '42701')
  for (const wrong of [
    { parallel: 2 },
    { parallel: 0 },
    { errorLimit: -1 },
    { rows: 5 },
    { table: 5 },
    { columns: [] },
  ]) {
    await rejectsWith(bulkLoad(conn, { table, rows: [], ...(wrong as object) }), '22023')
  }
  await rejectsWith(bulkLoad(db.url as never, { table, rows: [] }), '22023')
})

test('the right to insert is enough, and partitions take their rows', async () => {
  const role = `loader_${process.pid}`
  await db.sql(`create table part (id int, v int check (v > 0)) partition by hash (id);
    create table part0 partition of part for values with (modulus 2, remainder 0);
    create table part1 partition of part for values with (modulus 2, remainder 1);
    create role ${role}; grant usage on schema public to ${role}; grant insert on part to ${role}`)
  await using conn = await db.connect()
  await conn.query(`set role ${role}`)
  await rejectsWith(
    bulkLoad(conn, {
      table: 'part',
      rows: [
        [1, 1],
        [2, 1],
        [3, 0],
      ],
    }),
    '23514',
    /^Row 3, column "v"/,
  )
  assert.equal(
    (
      await bulkLoad(conn, {
        table: 'part',
        rows: [
          [1, 1],
          [2, 1],
          [3, 1],
        ],
      })
    ).loaded,
    3,
  )
  await rejectsWith(bulkLoad(conn, { table, rows: items(5), errorLimit: 5 }), '42501')
})

test('it works behind a transaction pooler', needsPgBouncer, async () => {
  await using pooler = await startPgBouncer(db)
  await using pool = new PoolingDataSource({ url: pooler.url, maxStatements: 0, resetOnRelease: 'transaction' })
  await rejectsWith(bulkLoad(pool, { table, rows: items(1000, { 1000: [1, 'again', 1] }), parallel: 2 }), '40P01')
  assert.equal((await bulkLoad(pool, { table, rows: items(1000), parallel: 2 })).loaded, 1000)
})
