import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import { describe, test } from 'node:test'
import { ResultSet, SqlDate, SqlTime } from '../../../src/index.js'
import { rejectsWith, throwsWith, useDatabase } from '../../support/index.js'
import { INSENSITIVE, open, rowsOf, SENSITIVE } from './open.js'

const db = useDatabase()
const STOCK =
  'create temp table stock (id int primary key, qty int check (qty >= 0)); insert into stock values (1, 10), (2, 20)'

/** An updatable result on its first row. */
async function first(setUp: string, sql: string, properties = {}) {
  const conn = await db.connect(properties)
  await conn.query(setUp)
  const rs = await open(conn, sql, { updatable: true })
  assert.equal(rs.getWarnings(), null)
  await rs.next()
  return { conn, rs }
}

test('the table and columns are those that the server names, and computed columns are read-only', async () => {
  const { conn, rs } = await first(
    `create schema a; create schema "B ""b"""; create table other as select 7 as v;
     create table a.stock (id int primary key, qty int); create table "B ""b""".stock (like a.stock including all);
     insert into a.stock values (1, 10); insert into "B ""b""".stock values (1, 10); set search_path = "B ""b""", public`,
    'select id, qty as n, (select max(v) from other), qty as id from stock',
  )
  await conn.query('set search_path = a')
  throwsWith(() => rs.updateInt('max', 1), '42809', /computes/)
  rs.updateInt('n', 11)
  await rs.updateRow()
  assert.deepEqual([rs.getInt('n'), rs.getInt('max'), rs.getInt(4)], [11, 7, 11])
  assert.deepEqual(await db.sql('select x.qty, y.qty from a.stock x, "B ""b""".stock y'), [['10', '11']])
})

describe('a query that cannot be updated is downgraded, with the reason', () => {
  const connected = db.connect().then(async (conn) => {
    await conn.query(`${STOCK}; create temp table plain (a int); create temp table pair (a int, b int, primary key (a, b));
      create temp table loose (a int unique); create temp view seen as table stock;
      create temp table parent (a int primary key); create temp table child () inherits (parent);
      create temp table partial (a int not null); create unique index on partial (a) where a > 0`)
    return conn
  })
  for (const [sql, reason] of [
    ['select s.id, p.a from stock s join plain p on true', /joins/],
    ['select x.id, y.qty from stock x, stock y', /joins/],
    ['select * from (select x.id, y.qty from stock x cross join stock y) q', /subquery/],
    ['with q as (select x.id, y.qty from stock x, stock y) select * from q', /subquery/],
    ['with q as (select x.id, y.qty from stock x, stock y) table only q', /subquery/],
    ['with U&"\\0071" as (select x.id, y.qty from stock x, stock y) table q', /subquery/],
    ['with q as (select x.id, y.qty from stock x, stock y) table U&"\\0071"', /subquery/],
    ['select x.id, y.qty distinct from stock x, stock y', /joins/],
    ['select id, qty from stock group by id', /groups/],
    ['select a from plain', /no primary key or unique key/],
    ['select a from partial', /no primary key or unique key/],
    ['select a from pair', /does not select "b"/],
    ['select a from loose', /"loose_a_key" allows NULL/],
    ['select * from seen', /is a view/],
    ['select * from parent', /inherit/],
    ['select 1', /none of its columns/],
    ['update stock set qty = qty returning *', /not a single query/],
  ] as const) {
    test(sql, async () => {
      const rs = await open(await connected, sql, { type: SENSITIVE, updatable: true, fetchSize: 1 })
      assert.deepEqual([rs.getType(), rs.getConcurrency()], [INSENSITIVE, ResultSet.CONCUR_READ_ONLY])
      assert.match(rs.getWarnings()!.message, reason)
      assert.match(rs.getStatement()!.getWarnings()!.message, reason)
      assert.match((await rejectsWith(rs.updateRow(), '24000', /read-only/)).hint!, reason)
    })
  }
})

test('a write to a row that another connection deleted is an error', async () => {
  const { conn, rs } = await first(
    'create table gone (id int primary key, v int); insert into gone values (1)',
    'table gone',
  )
  await db.sql('delete from gone')
  await conn.setAutoCommit(false)
  rs.updateInt('v', 1)
  await rejectsWith(rs.updateRow(), '02000', /No row of "public"."gone" was updated/)
  await rejectsWith(rs.deleteRow(), '02000')
  await conn.commit()
})

test('no row changes while a deferred key has duplicates', async () => {
  const { conn, rs } = await first(
    'create temp table d (id int primary key deferrable initially deferred, v int); insert into d values (1, 0)',
    'table d',
  )
  await conn.setAutoCommit(false)
  await conn.query('insert into d values (1, 0)')
  rs.updateInt('v', 1)
  await rejectsWith(rs.updateRow(), '02000')
  await rejectsWith(rs.deleteRow(), '02000')
  assert.deepEqual(await rowsOf(conn, 'select v from d'), [[0], [0]])
})

test('a refused write keeps the staged values, and changes nothing', async () => {
  const { conn, rs } = await first(STOCK, 'select * from stock order by id')
  rs.updateInt('id', 5)
  rs.updateInt('qty', -1)
  await rejectsWith(rs.updateRow(), '23514')
  throwsWith(() => rs.updateDouble('qty', 1.5), '22003')
  throwsWith(() => rs.updateBigDecimal('qty', '15e-1'), '22003')
  rs.updateString('qty', 'many')
  assert.equal(rs.getString('qty'), 'many')
  await rejectsWith(rs.updateRow(), '22P02')
  assert.deepEqual(await rowsOf(conn, 'select qty from stock order by id'), [[10], [20]])
  rs.updateBigDecimal('qty', '3.00')
  assert.equal(rs.getInt('qty'), 3)
  await rs.updateRow()
  assert.deepEqual((await rowsOf(conn, 'select * from stock order by id'))[1], [5, 3])
})

test('defaults, generated columns and what triggers do show after a write', async () => {
  const { rs } = await first(
    `create temp table t (id int generated always as identity primary key, name text default 'none', n int default 0,
       size int generated always as (length(name)) stored);
     create function pg_temp.before() returns trigger language plpgsql as
       $$ begin if new.name = 'skip' then return null; end if; new.name = upper(new.name); return new; end $$;
     create function pg_temp.after() returns trigger language plpgsql as
       $$ begin update t set n = n + 1 where id = new.id; return null; end $$;
     create trigger b before insert or update of name on t for each row execute function pg_temp.before();
     create trigger a after insert or update of name on t for each row execute function pg_temp.after();
     insert into t default values`,
    'select *, xmin from t',
  )
  for (const column of ['id', 'size', 'xmin']) throwsWith(() => rs.updateInt(column, 1), '428C9')
  const version = rs.getString('xmin')
  rs.updateString('name', 'ab')
  await rs.updateRow()
  assert.deepEqual([rs.getString('name'), rs.getInt('n'), rs.getInt('size')], ['AB', 2, 2])
  assert.notEqual(rs.getString('xmin'), version)

  await rs.moveToInsertRow()
  await rs.insertRow()
  rs.updateString('name', 'skip')
  await rejectsWith(rs.insertRow(), '02000', /inserted/)
  await rs.last()
  assert.deepEqual([rs.getRow(), rs.getInt('id'), rs.getString('name'), rs.getInt('n')], [2, 2, 'NONE', 1])
})

test('getters show staged values, and the insert row starts empty', async () => {
  const { rs } = await first(STOCK, 'select * from stock order by id')
  rs.updateInt('qty', rs.getInt('qty') + 1)
  assert.deepEqual([rs.getString('qty'), rs.getInt('id')], ['11', 1])
  await rs.moveToInsertRow()
  assert.deepEqual([rs.getInt('qty'), rs.wasNull()], [0, true])
  throwsWith(() => rs.cancelRowUpdates(), '24000')
  await rejectsWith(rs.refreshRow(), '24000')
  rs.updateInt('qty', 5)
  await rs.next()
  assert.equal(rs.getInt('qty'), 20)
  await rejectsWith(rs.insertRow(), '24000')
})

test('every updater writes its column', async () => {
  const bytes = Buffer.from('hi')
  const stream = () => Readable.from([bytes])
  const cases: [keyof ResultSet, string, unknown, string | null][] = [
    ['updateNull', `int default 1`, undefined, null],
    ['updateBoolean', 'bool', true, 'true'],
    ['updateByte', 'int2', -8, '-8'],
    ['updateShort', 'int2', 300, '300'],
    ['updateInt', 'int8', 7, '7'],
    ['updateLong', 'int8', 9007199254740993n, '9007199254740993'],
    ['updateFloat', 'float4', 0.1, '0.1'],
    ['updateDouble', 'float8', -0, '-0'],
    ['updateDouble', 'numeric', 0.1 + 0.2, '0.30000000000000004'],
    ['updateBigDecimal', 'numeric', '1.50', '1.50'],
    ['updateString', 'jsonb', '{"k":1}', '{"k": 1}'],
    ['updateNString', 'text', "o'é", "o'é"],
    ['updateBytes', 'bytea', bytes, '\\x6869'],
    ['updateDate', 'date', new SqlDate(0), '1970-01-01'],
    ['updateTime', 'time', SqlTime.from('01:02:03'), '01:02:03'],
    ['updateTimestamp', 'timestamp', new Date(1500), '1970-01-01 00:00:01.5'],
    ['updateObject', 'jsonb', [1], '[1]'],
    ['updateArray', 'int[]', [1, null], '{1,NULL}'],
    ['updateBinaryStream', 'bytea', stream(), '\\x6869'],
    ['updateAsciiStream', 'text', stream(), 'hi'],
    ['updateCharacterStream', 'text', stream(), 'hi'],
    ['updateNCharacterStream', 'text', stream(), 'hi'],
    ['updateBlob', 'bytea', bytes, '\\x6869'],
    ['updateClob', 'text', 'hi', 'hi'],
    ['updateNClob', 'text', 'hi', 'hi'],
    ['updateSQLXML', 'xml', '<a/>', '<a/>'],
    ['updateRowId', 'tid', '(1,2)', '(1,2)'],
  ]
  const { conn, rs } = await first(
    `create temp table t (${cases.map(([, type], i) => `c${i} ${type}`).join()}, lob oid, id serial primary key);
     insert into t default values`,
    'table t',
  )
  for (const [i, [updater, , value]] of cases.entries()) {
    ;(rs[updater] as (column: number, value: unknown) => void)(i + 1, value)
  }
  rs.updateBlob('lob', stream())
  throwsWith(() => rs.getBlob('lob'), '24000')
  await rs.updateRow()
  assert.deepEqual(await rowsOf(conn, `select ${cases.map((_, i) => `c${i}::text`).join()}, lo_get(lob) from t`), [
    [...cases.map(([, , , text]) => text), bytes],
  ])
})

test('keys of any type find their row, whatever the settings', async () => {
  const keys = [
    ['int8', '9007199254740993'],
    ['float8', '0.1'],
    ['char(3)', `'a'`],
    ['text', `'"a",\\ NULL'`],
    ['bit(3)', `'101'`],
    ['bytea', `'\\x00ff'`],
    ['timestamptz', `'2021-03-04 02:30:00.000001+00'`],
    ['date', `'0044-03-04 BC'`],
    ['interval', `'-1 day +2 hours'`],
    ['int[]', `'[0:1]={1,2}'`],
    ['jsonb', `'{"a": 1.0}'`],
    ['hidden.mood', `'ok'`],
    ['hidden.own_mood', `'ok'`],
    ['hidden.pair', `'(1,"a b")'`],
  ]
  const { conn, rs } = await first(
    `create schema hidden; create type hidden.mood as enum ('ok'); create domain hidden.own_mood as hidden.mood;
     create type hidden.pair as (a int, b text);
     create temp table t (${keys.map(([type], i) => `k${i} ${type} not null`).join()}, v int,
       unique (${keys.map((_, i) => `k${i}`).join()}));
     insert into t values (${keys.map(([, value]) => value).join()});
     set datestyle = 'SQL, DMY'; set intervalstyle = sql_standard; set timezone = 'Asia/Kolkata'`,
    'table t',
    { int8: 'number' },
  )
  rs.updateInt('v', 1)
  await rs.updateRow()
  assert.equal(rs.getInt('v'), 1)
  await rs.deleteRow()
  assert.deepEqual(await rowsOf(conn, 'select from t'), [])
})

test('a row can move to another partition', async () => {
  const { conn, rs } = await first(
    `create table p (id int primary key, v int) partition by range (id);
     create table low partition of p for values from (0) to (10); create table high partition of p default;
     insert into p values (1, 0)`,
    'table p',
  )
  rs.updateInt('id', 11)
  await rs.updateRow()
  rs.updateInt('v', 1)
  await rs.updateRow()
  assert.deepEqual(await rowsOf(conn, 'table high'), [[11, 1]])
})

test('a write takes its place among calls that are not awaited', async () => {
  const { conn, rs } = await first(STOCK, 'select * from stock order by id')
  await conn.setAutoCommit(false)
  rs.updateInt('qty', 0)
  await Promise.all([rs.updateRow(), conn.rollback()])
  await rs.refreshRow()
  assert.equal(rs.getInt('qty'), 10)
})

test('a write obeys cancel() and the query timeout of its statement', async () => {
  await db.sql('create table locked (id int primary key); insert into locked values (1)')
  await using holder = await db.connect()
  await holder.setAutoCommit(false)
  await holder.query('select from locked for update')
  await using conn = await db.connect()
  const statement = conn.createStatement(INSENSITIVE, ResultSet.CONCUR_UPDATABLE)
  const rs = await statement.executeQuery('table locked')
  await rs.next()
  await Promise.all([rejectsWith(rs.deleteRow(), '57014'), statement.cancel()])
  statement.setQueryTimeout(0.05)
  await rejectsWith(rs.deleteRow(), '57014')
  assert.ok(!rs.rowDeleted())
})

test('the rows kept for a result are limited by maxResultBuffer', async () => {
  const { rs } = await first('create temp table t (id serial primary key, v text)', 'table t', {
    maxResultBuffer: 20_000,
  })
  await rs.moveToInsertRow()
  const insert = () => (rs.updateString('v', 'x'.repeat(15_000)), rs.insertRow())
  await insert()
  await insert()
  await rejectsWith(insert(), '54000')
})
