import assert from 'node:assert/strict'
import { before, describe, test } from 'node:test'
import { type DatabaseMetaData, ResultSet } from '../../src/index.js'
import { rejectsWith, useDatabase } from '../support/index.js'
import { listed } from './listed.js'
import { SAMPLE_SCHEMAS } from './sample-schemas.js'

const db = useDatabase()
let meta: DatabaseMetaData

before(async () => {
  await db.sql(SAMPLE_SCHEMAS)
  meta = (await db.connect()).getMetaData()
})

describe('every listing', () => {
  const SIZES = 'COLUMN_SIZE:i BUFFER_LENGTH:i'
  const TABLE = 'TABLE_CAT TABLE_SCHEM TABLE_NAME'
  const TYPE = 'TYPE_CAT TYPE_SCHEM TYPE_NAME'
  const GRANT = 'GRANTOR GRANTEE PRIVILEGE IS_GRANTABLE'
  const UNUSED = 'SQL_DATA_TYPE:i SQL_DATETIME_SUB:i'
  const PLACE = 'CHAR_OCTET_LENGTH:i ORDINAL_POSITION:i IS_NULLABLE'
  const SCOPE = 'SCOPE_CATALOG SCOPE_SCHEMA SCOPE_TABLE SOURCE_DATA_TYPE:s'
  const ROW_ID = `SCOPE:s COLUMN_NAME DATA_TYPE:i TYPE_NAME ${SIZES} DECIMAL_DIGITS:s PSEUDO_COLUMN:s`
  const PART = `COLUMN_NAME COLUMN_TYPE:s DATA_TYPE:i TYPE_NAME PRECISION:i LENGTH:i SCALE:s RADIX:s NULLABLE:s REMARKS`
  const FOREIGN = `PKTABLE_CAT PKTABLE_SCHEM PKTABLE_NAME PKCOLUMN_NAME FKTABLE_CAT FKTABLE_SCHEM FKTABLE_NAME
    FKCOLUMN_NAME KEY_SEQ:s UPDATE_RULE:s DELETE_RULE:s FK_NAME PK_NAME DEFERRABILITY:s`
  const SHAPES = {
    getCatalogs: 'TABLE_CAT',
    getSchemas: 'TABLE_SCHEM TABLE_CATALOG',
    getTableTypes: 'TABLE_TYPE',
    getTables: `${TABLE} TABLE_TYPE REMARKS ${TYPE} SELF_REFERENCING_COL_NAME REF_GENERATION`,
    getSuperTables: `${TABLE} SUPERTABLE_NAME`,
    getColumns: `${TABLE} COLUMN_NAME DATA_TYPE:i TYPE_NAME ${SIZES} DECIMAL_DIGITS:i NUM_PREC_RADIX:i NULLABLE:i REMARKS
      COLUMN_DEF ${UNUSED} ${PLACE} ${SCOPE} IS_AUTOINCREMENT IS_GENERATEDCOLUMN`,
    getPseudoColumns: `${TABLE} COLUMN_NAME DATA_TYPE:i COLUMN_SIZE:i DECIMAL_DIGITS:i NUM_PREC_RADIX:i COLUMN_USAGE
      REMARKS CHAR_OCTET_LENGTH:i IS_NULLABLE`,
    getVersionColumns: ROW_ID,
    getBestRowIdentifier: ROW_ID,
    getPrimaryKeys: `${TABLE} COLUMN_NAME KEY_SEQ:s PK_NAME`,
    getImportedKeys: FOREIGN,
    getExportedKeys: FOREIGN,
    getCrossReference: FOREIGN,
    getIndexInfo: `${TABLE} NON_UNIQUE:b INDEX_QUALIFIER INDEX_NAME TYPE:s ORDINAL_POSITION:s COLUMN_NAME ASC_OR_DESC
      CARDINALITY:l PAGES:l FILTER_CONDITION REMARKS`,
    getTablePrivileges: `${TABLE} ${GRANT}`,
    getColumnPrivileges: `${TABLE} COLUMN_NAME ${GRANT}`,
    getProcedures: `PROCEDURE_CAT PROCEDURE_SCHEM PROCEDURE_NAME RESERVED1 RESERVED2 RESERVED3 REMARKS PROCEDURE_TYPE:s
      SPECIFIC_NAME`,
    getProcedureColumns: `PROCEDURE_CAT PROCEDURE_SCHEM PROCEDURE_NAME ${PART} COLUMN_DEF ${UNUSED} ${PLACE} SPECIFIC_NAME`,
    getFunctions: 'FUNCTION_CAT FUNCTION_SCHEM FUNCTION_NAME REMARKS FUNCTION_TYPE:s SPECIFIC_NAME',
    getFunctionColumns: `FUNCTION_CAT FUNCTION_SCHEM FUNCTION_NAME ${PART} ${PLACE} SPECIFIC_NAME`,
    getTypeInfo: `TYPE_NAME DATA_TYPE:i PRECISION:i LITERAL_PREFIX LITERAL_SUFFIX CREATE_PARAMS NULLABLE:s
      CASE_SENSITIVE:b SEARCHABLE:s UNSIGNED_ATTRIBUTE:b FIXED_PREC_SCALE:b AUTO_INCREMENT:b LOCAL_TYPE_NAME
      MINIMUM_SCALE:s MAXIMUM_SCALE:s ${UNUSED} NUM_PREC_RADIX:i`,
    getUDTs: `${TYPE} CLASS_NAME DATA_TYPE:i REMARKS BASE_TYPE:s`,
    getAttributes: `${TYPE} ATTR_NAME DATA_TYPE:i ATTR_TYPE_NAME ATTR_SIZE:i DECIMAL_DIGITS:i NUM_PREC_RADIX:i NULLABLE:i
      REMARKS ATTR_DEF ${UNUSED} ${PLACE} ${SCOPE}`,
    getSuperTypes: `${TYPE} SUPERTYPE_CAT SUPERTYPE_SCHEM SUPERTYPE_NAME`,
    getClientInfoProperties: 'NAME MAX_LEN:i DEFAULT_VALUE DESCRIPTION',
  }
  const MARKS: Record<string, string> = { text: '', int2: ':s', int4: ':i', int8: ':l', bool: ':b' }
  const call = (target: any, name: string, schema: string): Promise<ResultSet> =>
    name === 'getBestRowIdentifier' ? target[name](null, schema, null, 0, true) : target[name](null, schema)

  test("has JDBC's columns, with their types and in their order", async () => {
    for (const [name, shape] of Object.entries(SHAPES)) {
      const columns = (await call(meta, name, 'k')).getMetaData()
      const actual = Array.from(
        { length: columns.getColumnCount() },
        (_, i) => columns.getColumnLabel(i + 1) + MARKS[columns.getColumnTypeName(i + 1)],
      )
      assert.deepEqual(actual, shape.split(/\s+/), name)
    }
  })

  test('is the same whatever the search path holds, and under other settings', async () => {
    await db.sql(`create schema first;
      create table first.pg_class (); create table first.pg_type (); create table first.pg_attribute ();
      create function first.current_database() returns name return 'wrong';
      create function first.unnest(int2[]) returns int2 return 0;
      create domain first.int8 as bool`)
    // From 19 on, the setting cannot be turned off.
    await using other = await db.connect(db.major < 19 ? { options: '-c standard_conforming_strings=off' } : {})
    await other.query('set search_path = first, pg_catalog')
    for (const name of Object.keys(SHAPES).filter((name) => !['getTypeInfo', 'getCatalogs'].includes(name))) {
      const rows = async (target: DatabaseMetaData) => (await call(target, name, 'k')).toArray()
      assert.deepEqual(await rows(other.getMetaData()), await rows(meta), name)
    }
    await other.setSchema('shop')
    assert.deepEqual(await listed(other.getMetaData().getColumns(null, 'shop', 'item', 'id'), 'COLUMN_DEF'), [
      `nextval('item_id_seq'::regclass)`,
    ])
    assert.deepEqual(await listed(other.getMetaData().getColumns(null, 'shop', 'item', 'sku'), 'TYPE_NAME'), ['sku'])
  })

  test('is scrollable and belongs to no statement', async () => {
    const rs = await meta.getTables(null, 'odd', '%', ['TABLE'])
    assert.equal(rs.getType(), ResultSet.TYPE_SCROLL_INSENSITIVE)
    assert.equal(rs.getStatement(), null)
    assert.ok(await rs.last())
    assert.equal(rs.getRow(), 6)
    assert.ok(await rs.absolute(1))
    assert.equal(rs.getString('table_name'), 'Größe 表')
  })

  for (const autoCommit of [true, false]) {
    test(`leaves a result that is still fetching alone, with auto-commit ${autoCommit}`, async () => {
      await using own = await db.connect()
      await own.setAutoCommit(autoCommit)
      const statement = own.createStatement()
      statement.setFetchSize(2)
      const rs = await statement.executeQuery('select generate_series(1, 5)')
      const seen = []
      while (await rs.next()) {
        assert.equal((await listed(own.getMetaData().getPrimaryKeys(null, 'k', 'parent'), 'PK_NAME')).length, 2)
        seen.push(rs.getInt(1))
      }
      assert.deepEqual(seen, [1, 2, 3, 4, 5])
    })
  }

  test('starts no transaction, and rejects once the connection is closed', async () => {
    const own = await db.connect()
    const ownMeta = own.getMetaData()
    await own.setAutoCommit(false)
    await ownMeta.getSchemas()
    assert.deepEqual(await db.sql('select state from pg_stat_activity where pid = $1', [own.getBackendPID()]), [
      ['idle'],
    ])
    await own.close()
    await rejectsWith(ownMeta.getSchemas(), '08003')
    await rejectsWith(ownMeta.getMaxConnections(), '08003')
  })
})

describe('privileges', () => {
  const user = `reader_${process.pid}`
  let full: DatabaseMetaData
  let restricted: DatabaseMetaData

  before(async () => {
    await db.sql(`create role ${user} login;
      create schema open; create schema shut; grant usage on schema open to ${user};
      create table open.hidden (id int primary key);
      create table open.whole (id int primary key references open.hidden);
      create table open.part (shown int references open.whole, secret int);
      create sequence open.counter; create sequence open.other_counter;
      grant select on open.whole to ${user} with grant option;
      grant delete on open.whole to public;
      grant update (shown) on open.part to ${user};
      grant usage on open.counter to ${user};
      create function open.yes() returns int return 1; create function open.no() returns int return 1;
      create function shut.behind() returns int return 1;
      create procedure open.run() language sql as ''; create procedure open.keep(int) language sql as '';
      create domain open.usable as int; create type open.private as (x int);
      revoke all on routine open.no, open.keep from public; revoke all on type open.private from public`)
    full = (await db.connect({ user })).getMetaData()
    restricted = (await db.connect({ user, metaData: 'restricted' })).getMetaData()
  })

  test('grants are listed with their grantor, and a table grant counts for its columns', async () => {
    const others = (rows: string[]) => rows.filter((row) => !row.includes('postgres postgres'))
    const labels = 'TABLE_NAME PRIVILEGE GRANTOR GRANTEE IS_GRANTABLE'
    assert.deepEqual(others(await listed(full.getTablePrivileges(null, 'open', '%'), labels)), [
      `counter USAGE postgres ${user} NO`,
      'whole DELETE postgres PUBLIC NO',
      `whole SELECT postgres ${user} YES`,
    ])
    assert.ok(
      (await listed(full.getTablePrivileges(null, 'open', 'hidden'), labels)).includes(
        'hidden TRUNCATE postgres postgres YES',
      ),
    )
    assert.deepEqual(others(await listed(full.getColumnPrivileges(null, 'open', null, '%'), `COLUMN_NAME ${labels}`)), [
      `shown part UPDATE postgres ${user} NO`,
      `id whole SELECT postgres ${user} YES`,
    ])
  })

  test('by default an unprivileged user sees what a superuser sees', async () => {
    for (const name of ['getTables', 'getColumns', 'getImportedKeys', 'getFunctionColumns', 'getUDTs'] as const) {
      assert.deepEqual(
        await (await full[name](null, 'open')).toArray(),
        await (await meta[name](null, 'open')).toArray(),
      )
    }
    assert.deepEqual(await listed(full.getFunctions(null, 'shut'), 'FUNCTION_NAME'), ['behind'])
    assert.equal(full.allProceduresAreCallable(), false)
  })

  test('restricted lists only what the user holds a privilege on', async () => {
    assert.deepEqual(await listed(restricted.getSchemas(), 'TABLE_SCHEM'), [
      'information_schema',
      'open',
      'pg_catalog',
      'public',
    ])
    assert.deepEqual(await listed(restricted.getTables(null, 'open'), 'TABLE_NAME'), [
      'whole_pkey',
      'counter',
      'part',
      'whole',
    ])
    assert.deepEqual(await listed(restricted.getColumns(null, 'open'), 'TABLE_NAME COLUMN_NAME'), [
      'part shown',
      'whole id',
    ])
    assert.deepEqual(await listed(restricted.getPrimaryKeys(null, 'open'), 'TABLE_NAME'), ['whole'])
    assert.deepEqual(await listed(restricted.getIndexInfo(null, 'open'), 'TABLE_NAME'), ['whole'])
    assert.deepEqual(await listed(restricted.getImportedKeys(null, 'open'), 'FKTABLE_NAME'), ['part'])
    assert.deepEqual(await listed(restricted.getFunctions(null, 'open'), 'FUNCTION_NAME'), ['yes'])
    assert.deepEqual(await listed(restricted.getProcedures(null, 'open'), 'PROCEDURE_NAME'), ['run'])
    assert.deepEqual(await listed(restricted.getUDTs(null, 'open'), 'TYPE_NAME'), ['usable'])
    assert.deepEqual(await listed(restricted.getTablePrivileges(null, 'open', 'hidden'), 'GRANTEE'), [])
    assert.equal(restricted.allProceduresAreCallable(), true)
  })

  test('restricted shows nothing of a schema in which the user holds nothing', async () => {
    const names = `getSchemas getTables getSuperTables getColumns getPseudoColumns getVersionColumns getPrimaryKeys
      getImportedKeys getExportedKeys getIndexInfo getTablePrivileges getColumnPrivileges getProcedures
      getProcedureColumns getFunctions getFunctionColumns getUDTs getAttributes getSuperTypes`.split(/\s+/)
    for (const name of names) {
      for (const schema of ['k', 'r', 'shop']) {
        assert.deepEqual(await (await (restricted as any)[name](null, schema)).toArray(), [], name)
      }
    }
    const types = await listed(restricted.getTypeInfo(), 'TYPE_NAME')
    assert.ok(types.includes('int4') && !types.includes('"shop"."sku"'))
  })
})
