import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { before, test } from 'node:test'
import { Connection, type DatabaseMetaData, DriverManager, ResultSet, Statement, Types } from '../../src/index.js'
import { rejectsWith, useDatabase } from '../support/index.js'
import { listed } from './listed.js'

// Each claim is held against what happens when it is tried.

const db = useDatabase()
let conn: Connection
let meta: DatabaseMetaData

before(async () => {
  conn = await db.connect()
  meta = conn.getMetaData()
})

const works = (attempt: Promise<unknown>) =>
  attempt.then(
    () => true,
    () => false,
  )
const run = (sql: string) => conn.createStatement().execute(sql)
const valueOf = async (sql: string, on = conn) => (await on.query<any>(sql, [], { rowMode: 'array' })).rows[0][0]

test('versions and identity', async () => {
  const { name, version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'))
  assert.deepEqual([meta.getDriverName(), meta.getDriverVersion()], [name, version])
  assert.ok(version.startsWith(`${meta.getDriverMajorVersion()}.${meta.getDriverMinorVersion()}.`))
  assert.equal(meta.getDatabaseProductVersion(), await valueOf('show server_version'))
  assert.equal(
    meta.getDatabaseMajorVersion() * 10000 + meta.getDatabaseMinorVersion(),
    Number(await valueOf('show server_version_num')),
  )
  assert.equal(meta.getConnection(), conn)
  assert.equal(meta.getUserName(), db.user)
})

test('the URL leads back to the database, and shows no password', async () => {
  for (const url of [db.url.replace('@', ':hunter2@'), `${db.url}?password=hunter2`]) {
    await using own = await DriverManager.getConnection(url)
    const shown = own.getMetaData().getURL()
    assert.doesNotMatch(shown, /hunter2/)
    assert.ok(shown.includes(`${db.host}:${db.port}/${db.database}`), shown)
  }
})

test('each listed escape function runs', async () => {
  const argumentsOf = Object.entries({
    '': 'pi rand curdate current_date current_time current_timestamp curtime now database user',
    '4, 2': 'atan2 mod power round truncate ifnull',
    '65': 'char space',
    "'a', 'b'": 'concat locate',
    "'abc', 2": 'left right repeat substring',
    "'abc', 'b', 'x'": 'replace',
    "'abc', 1, 1, 'x'": 'insert',
    "'b' in 'abc'": 'position',
    'year from current_date': 'extract',
    'SQL_TSI_DAY, 1, now()': 'timestampadd',
    'SQL_TSI_DAY, now(), now()': 'timestampdiff',
  })
  for (const [list, usual] of [
    [meta.getNumericFunctions(), '0.5'],
    [meta.getStringFunctions(), "'abc'"],
    [meta.getTimeDateFunctions(), 'now()'],
    [meta.getSystemFunctions(), ''],
  ]) {
    for (const name of list.toLowerCase().split(',')) {
      const given = argumentsOf.find(([, names]) => names.split(' ').includes(name))?.[0] ?? usual
      const rs = await conn.createStatement().executeQuery(`select {fn ${name}(${given})}`)
      assert.ok((await rs.next()) && rs.getString(1) !== null, name)
    }
  }
})

test('each claimed conversion runs, and others are not claimed', async () => {
  const codes = Object.entries(Types)
  const conversions = codes.flatMap(([from, fromCode]) =>
    codes
      .filter(([, toCode]) => meta.supportsConvert(fromCode, toCode))
      .map(([to]) => `{fn convert({fn convert(null, SQL_${from})}, SQL_${to})}`),
  )
  assert.ok(meta.supportsConvert() && conversions.length > 100)
  assert.equal(await run(`select ${conversions.join()}`), true)
  assert.equal(meta.supportsConvert(Types.DATE, Types.INTEGER), false)
  await rejectsWith(run('select {fn convert(current_date, SQL_INTEGER)}'), '42846')
})

test('each isolation level works, and the default is the one that the session began with', async () => {
  await using own = await db.connect({ options: '-c default_transaction_isolation=repeatable\\ read' })
  const ownMeta = own.getMetaData()
  for (const [name, level] of Object.entries(Connection)) {
    const supported = ownMeta.supportsTransactionIsolationLevel(level)
    assert.equal(await works(own.setTransactionIsolation(level)), supported, name)
    if (!supported) continue
    const actual = await own.transaction((tx) => valueOf('show transaction_isolation', tx))
    assert.equal(`TRANSACTION_${actual.toUpperCase().replace(' ', '_')}`, name)
    assert.equal(await ownMeta.getDefaultTransactionIsolation(), Connection.TRANSACTION_REPEATABLE_READ)
  }
})

test('read-only follows the connection and the server', async () => {
  await using own = await db.connect()
  assert.equal(await own.getMetaData().isReadOnly(), false)
  await own.setReadOnly(true)
  assert.equal(await own.getMetaData().isReadOnly(), true)
  await using bySetting = await db.connect({ options: '-c default_transaction_read_only=on' })
  assert.equal(await bySetting.getMetaData().isReadOnly(), true)
})

test('limits are reached, and not passed', async () => {
  const list = (count: number, item: (i: number) => string) => Array.from({ length: count }, (_, i) => item(i)).join()
  await run(`create table indexed (${list(40, (i) => `c${i} int`)})`)
  const limits: [number, (count: number) => string][] = [
    [meta.getMaxColumnsInTable(), (n) => `create table wide${n} (${list(n, (i) => `c${i} int`)})`],
    [meta.getMaxColumnsInSelect(), (n) => `select ${list(n, String)}`],
    [meta.getMaxColumnsInOrderBy(), (n) => `select from indexed order by ${list(n, (i) => `c0 + ${i}`)}`],
    [meta.getMaxColumnsInGroupBy(), (n) => `select from indexed group by ${list(n, (i) => `c0 + ${i}`)}`],
    [await meta.getMaxColumnsInIndex(), (n) => `create index on indexed (${list(n, (i) => `c${i}`)})`],
    [meta.getMaxLogicalLobSize(), (n) => `select lo_truncate64(lo_open(lo_creat(-1), 131072), ${n})`],
  ]
  for (const [limit, sql] of limits) {
    assert.deepEqual([await works(run(sql(limit))), await works(run(sql(limit + 1)))], [true, false], sql(1))
  }
  assert.equal(await meta.getMaxTableNameLength(), await valueOf(`select length(repeat('x', 999)::name)`))
  assert.equal(await meta.getMaxConnections(), Number(await valueOf('show max_connections')))
})

test("the keywords are the server's own, without the standard's", async () => {
  const keywords = (await meta.getSQLKeywords()).split(',')
  assert.ok(['vacuum', 'ilike', 'returning', 'limit'].every((word) => keywords.includes(word)))
  assert.ok(!['select', 'cascade', 'window'].some((word) => keywords.includes(word)))
})

test('each client info property can be set to its full length', async () => {
  await using own = await db.connect()
  for (const { NAME, MAX_LEN } of await (await meta.getClientInfoProperties()).toArray<any>()) {
    await own.setClientInfo(NAME, 'x'.repeat(MAX_LEN))
    assert.equal(await own.getClientInfo(NAME), 'x'.repeat(MAX_LEN))
  }
})

test('the claimed grammar is accepted', async () => {
  await run('create table g (a int, b int)')
  const statements = {
    supportsAlterTableWithAddColumn: 'alter table g add c int not null',
    supportsAlterTableWithDropColumn: 'alter table g drop c',
    supportsColumnAliasing: 'select a as x from g',
    supportsCorrelatedSubqueries: 'select (select g.a) from g',
    supportsExpressionsInOrderBy: 'select a from g order by a + 1',
    supportsOrderByUnrelated: 'select a from g order by b',
    supportsGroupByUnrelated: 'select count(*) from g group by b',
    supportsGroupByBeyondSelect: 'select a from g group by a, b',
    supportsFullOuterJoins: 'select from {oj g full outer join g h on g.a = h.a}',
    supportsLikeEscapeClause: "select 'a' like '!a' {escape '!'}",
    supportsSelectForUpdate: 'select from g for update',
    supportsSubqueriesInQuantifieds: 'select 1 > all (select a from g)',
    supportsUnionAll: 'table g union all table g',
    supportsSchemasInIndexDefinitions: 'create index on public.g (a)',
    supportsSchemasInPrivilegeDefinitions: 'grant select on public.g to public',
    supportsCatalogsInDataManipulation: 'table postgres.pg_catalog.pg_class',
  }
  for (const [claim, sql] of Object.entries(statements))
    assert.equal(await works(run(sql)), (meta as any)[claim](), claim)
  assert.equal((await valueOf('values (1), (null) order by 1 desc')) === null, meta.nullsAreSortedHigh())
  assert.equal((await valueOf(`select 'a' || null`)) === null, meta.nullPlusNonNullIsNull())
  const quote = meta.getIdentifierQuoteString()
  await run(`create table Fold${meta.getExtraNameCharacters()} (${quote}Kept${quote} int)`)
  assert.deepEqual(await listed(meta.getColumns(null, 'public', 'fold$'), 'COLUMN_NAME'), ['Kept'])
})

test('a schema change and a savepoint roll back, and statements outlive the transaction', async () => {
  await using own = await db.connect()
  await own.setAutoCommit(false)
  const count = own.prepareStatement(`select from pg_class where relname = 'undone'`)
  const exists = async () => (await count.executeQuery()).next()
  const savepoint = await own.setSavepoint()
  await own.query('create table undone ()')
  assert.equal(!(await exists()), meta.dataDefinitionIgnoredInTransactions())
  await own.rollback(savepoint)
  assert.equal(await exists(), meta.dataDefinitionCausesTransactionCommit())
  await own.commit()
  assert.equal(await works(exists()), meta.supportsOpenStatementsAcrossCommit())
  await own.rollback()
  assert.equal(await works(exists()), meta.supportsOpenStatementsAcrossRollback())
})

test('batches give generated keys, and several results stay open', async () => {
  await run('create table keyed (id serial)')
  const insert = conn.prepareStatement('insert into keyed default values', ['id'])
  insert.addBatch()
  insert.addBatch()
  await insert.executeBatch()
  assert.equal((await insert.getGeneratedKeys().toArray()).length === 2, meta.generatedKeyAlwaysReturned())
  const statement = conn.createStatement()
  await statement.execute('select 1; select 2')
  const first = statement.getResultSet()!
  assert.equal(await statement.getMoreResults(Statement.KEEP_CURRENT_RESULT), meta.supportsMultipleResultSets())
  await rejectsWith(run('select 1 / 0'), '22012')
  assert.equal(first.isClosed(), meta.autoCommitFailureClosesAllResultSets())
  assert.equal(await first.next(), meta.supportsMultipleOpenResults())
})

test('a function is called by the call syntax, with a named parameter and a refcursor', async () => {
  await run(`create function counted(n int, out hits refcursor) language plpgsql
    as 'begin open hits for select generate_series(1, n); end'`)
  await using own = await db.connect()
  await own.setAutoCommit(false)
  const call = own.prepareCall('{call counted(?, ?)}')
  call.setInt('n', 3)
  call.registerOutParameter('hits', Types.REF_CURSOR)
  await call.execute()
  assert.equal((await (call.getObject('hits') as ResultSet).toArray()).length, 3)
  assert.ok(
    meta.supportsStoredFunctionsUsingCallSyntax() && meta.supportsNamedParameters() && meta.supportsRefCursors(),
  )
})

test('a named cursor takes positioned updates and deletes', async () => {
  await run('create table positioned as select 1 as v')
  await using own = await db.connect()
  await own.setAutoCommit(false)
  const statement = own.createStatement()
  statement.setCursorName('here')
  await (await statement.executeQuery('select v from positioned for update')).next()
  const changes = async (sql: string) => (await own.query(`${sql} where current of here`)).rowCount === 1
  assert.equal(await changes('update positioned set v = 2'), meta.supportsPositionedUpdate())
  assert.equal(await changes('delete from positioned'), meta.supportsPositionedDelete())
})

test('both holdabilities work, and the default is as claimed', async () => {
  await using own = await db.connect()
  assert.equal(own.getHoldability(), meta.getResultSetHoldability())
  await own.setAutoCommit(false)
  for (const holdability of [ResultSet.HOLD_CURSORS_OVER_COMMIT, ResultSet.CLOSE_CURSORS_AT_COMMIT]) {
    assert.ok(meta.supportsResultSetHoldability(holdability))
    const statement = own.createStatement(ResultSet.TYPE_FORWARD_ONLY, ResultSet.CONCUR_READ_ONLY, holdability)
    statement.setFetchSize(1)
    const rs = await statement.executeQuery('select generate_series(1, 3)')
    await own.commit()
    assert.equal(await works(rs.toArray()), holdability === ResultSet.HOLD_CURSORS_OVER_COMMIT)
  }
  assert.ok(!meta.supportsResultSetHoldability(0) && !meta.supportsResultSetType(0))
  assert.ok(!meta.supportsResultSetConcurrency(ResultSet.TYPE_FORWARD_ONLY, 0))
})

for (const name of ['TYPE_FORWARD_ONLY', 'TYPE_SCROLL_INSENSITIVE', 'TYPE_SCROLL_SENSITIVE'] as const) {
  const type = ResultSet[name]

  async function open(concurrency: number) {
    await run(`drop table if exists seen; create table seen (id int primary key, v int);
      insert into seen select generate_series(1, 5), 0`)
    const statement = conn.createStatement(type, concurrency)
    statement.setFetchSize(1)
    const rs = await statement.executeQuery('select id, v from seen order by id')
    assert.ok(meta.supportsResultSetType(type) && meta.supportsResultSetConcurrency(type, concurrency))
    assert.deepEqual([rs.getType(), rs.getConcurrency()], [type, concurrency])
    await rs.next()
    return rs
  }

  async function rest(rs: ResultSet) {
    const rows = []
    while (await rs.next()) {
      rows.push(rs.rowDeleted() ? 'hole' : `${rs.getInt(1)}=${rs.getInt(2)}${rs.rowInserted() ? ' inserted' : ''}`)
    }
    return rows
  }

  test(`${name} shows its own changes as claimed`, async () => {
    await using rs = await open(ResultSet.CONCUR_UPDATABLE)
    rs.updateInt('v', 7)
    await rs.updateRow()
    assert.equal(rs.getInt('v') === 7, meta.ownUpdatesAreVisible(type))
    assert.equal(rs.rowUpdated(), meta.updatesAreDetected(type))
    await rs.next()
    await rs.deleteRow()
    assert.equal(rs.rowDeleted(), meta.deletesAreDetected(type))
    assert.equal(rs.rowDeleted(), meta.ownDeletesAreVisible(type))
    await rs.moveToInsertRow()
    rs.updateInt('id', 9)
    await rs.insertRow()
    await rs.moveToCurrentRow()
    const last = (await rest(rs)).at(-1)!
    assert.equal(last.startsWith('9='), meta.ownInsertsAreVisible(type))
    assert.equal(last.endsWith('inserted'), meta.insertsAreDetected(type))
  })

  test(`${name} shows the changes of others as claimed`, async () => {
    await using rs = await open(ResultSet.CONCUR_READ_ONLY)
    await db.sql('update seen set v = 7 where id = 4; delete from seen where id = 5; insert into seen values (6, 0)')
    const rows = await rest(rs)
    assert.equal(rows.includes('4=7'), meta.othersUpdatesAreVisible(type))
    assert.equal(rows.includes('hole'), meta.othersDeletesAreVisible(type))
    assert.equal(rows.includes('6=0'), meta.othersInsertsAreVisible(type))
  })
}
