import assert from 'node:assert/strict'
import { before, describe, test } from 'node:test'
import { DatabaseMetaData, Types } from '../../src/index.js'
import { rejectsWith, useDatabase } from '../support/index.js'
import { listed } from './listed.js'
import { SAMPLE_SCHEMAS } from './sample-schemas.js'

const db = useDatabase()
let meta: DatabaseMetaData

before(async () => {
  await db.sql(SAMPLE_SCHEMAS)
  meta = (await db.connect()).getMetaData()
})

describe('patterns and names', () => {
  const tables = (pattern: string | null) => listed(meta.getTables(null, 'odd', pattern, ['TABLE']), 'TABLE_NAME')

  test('wildcards match, and the escape makes them literal', async () => {
    assert.deepEqual(await tables('a_b'), ['a%b', 'a\\b', 'a_b', 'axb'])
    assert.deepEqual(await tables('a\\_b'), ['a_b'])
    assert.deepEqual(await tables('a\\%%'), ['a%b'])
    assert.deepEqual(await tables('a\\\\b'), ['a\\b'])
    assert.deepEqual(await tables('a\\\\_'), ['a\\b'])
    assert.deepEqual(await tables('Größe _'), ['Größe 表'])
    assert.deepEqual(await tables('größe%'), [])
  })

  test('a backslash that escapes nothing stands for itself', async () => {
    assert.deepEqual(await tables('a\\b'), ['a\\b'])
    assert.deepEqual(await tables('end\\'), ['end\\'])
    assert.deepEqual(await tables('%\\'), ['end\\'])
  })

  test('null matches everything; the empty string and another database match nothing', async () => {
    assert.equal((await tables(null)).length, 6)
    assert.deepEqual(await tables(''), [])
    assert.deepEqual(await listed(meta.getTables(null, '', '%'), 'TABLE_NAME'), [])
    assert.deepEqual(await listed(meta.getTables(null, 'odd', '%', []), 'TABLE_NAME'), [])
    for (const catalog of ['', 'postgres', '%']) {
      assert.deepEqual(await listed(meta.getTables(catalog, 'odd'), 'TABLE_NAME'), [])
    }
    assert.deepEqual(await listed(meta.getSchemas(db.database, 'od_'), 'TABLE_SCHEM'), ['odd'])
  })

  test('an exact name is no pattern, and quotes are plain characters', async () => {
    assert.deepEqual(await listed(meta.getPrimaryKeys(null, 'odd', 'Größe 表'), 'COLUMN_NAME'), [`it's "x"`])
    assert.deepEqual(await listed(meta.getPrimaryKeys(null, 'odd', 'Größe%'), 'COLUMN_NAME'), [])
    assert.deepEqual(await listed(meta.getColumns(null, 'odd', '%', `%'s "%`), 'TABLE_NAME'), ['Größe 表'])
    assert.deepEqual(await tables(`' or ''='`), [])
  })

  test('a bad argument rejects', async () => {
    await rejectsWith(meta.getTables(null, 7 as any), '22023', /string or null/)
    await rejectsWith(meta.getTables(null, null, null, 'TABLE' as any), '22023', /array of strings/)
    await rejectsWith(meta.getUDTs(null, null, null, ['x'] as any), '22023', /array of numbers/)
    await rejectsWith(meta.getBestRowIdentifier(null, 'k', 'bare', 9, true), '22023', /bestRowSession/)
    await rejectsWith(meta.getTables(null, 'a\0b'), '22021', /NUL/)
  })
})

describe('tables and columns', () => {
  test('a typed table names its type, and a composite type has its comment', async () => {
    const rows = meta.getTables(null, 'shop', '%p%', ['TABLE', 'TYPE'])
    assert.deepEqual(await listed(rows, 'TABLE_NAME TYPE_SCHEM TYPE_NAME REMARKS'), [
      'typed shop pair -',
      'pair - - two things',
    ])
  })

  test('every relation has one of the table types', async () => {
    const known = await listed(meta.getTableTypes(), 'TABLE_TYPE')
    const seen = new Set(await listed(meta.getTables(), 'TABLE_TYPE'))
    assert.ok(seen.has('SYSTEM TOAST INDEX') && seen.has('SYSTEM VIEW') && seen.has('PARTITIONED INDEX'))
    assert.deepEqual(
      [...seen].filter((type) => !known.includes(type)),
      [],
    )
    assert.ok((await listed(meta.getCatalogs(), 'TABLE_CAT')).includes(db.database))
  })

  test('temporary objects are listed only to their own session', async () => {
    await using other = await db.connect()
    await other.query('create temp table fleeting (id int)')
    assert.deepEqual(await listed(other.getMetaData().getTables(null, null, 'fleeting'), 'TABLE_TYPE'), [
      'TEMPORARY TABLE',
    ])
    assert.deepEqual(await listed(meta.getColumns(null, null, 'fleeting'), 'COLUMN_NAME'), [])
    assert.deepEqual(await listed(meta.getSchemas(null, 'pg\\_t%'), 'TABLE_SCHEM'), [])
  })

  test('identity, serial and generated columns are told apart, and a dropped column leaves no gap', async () => {
    const labels = 'ORDINAL_POSITION COLUMN_NAME TYPE_NAME IS_AUTOINCREMENT IS_GENERATEDCOLUMN'
    const all = await listed(meta.getColumns(null, 'shop', 'item'), labels)
    assert.deepEqual(all.slice(0, 3), ['1 id bigserial YES NO', '2 no int4 YES NO', '3 twice int4 NO YES'])
    assert.deepEqual(await listed(meta.getColumns(null, 'shop', 'item', 'note'), labels), ['8 note text NO NO'])
  })

  test('domains and arrays are followed to the bottom', async () => {
    const labels = 'TYPE_NAME DATA_TYPE SOURCE_DATA_TYPE COLUMN_SIZE CHAR_OCTET_LENGTH IS_NULLABLE NUM_PREC_RADIX'
    assert.deepEqual((await listed(meta.getColumns(null, 'shop', 'item'), labels)).slice(3, 7), [
      `"shop"."sku" ${Types.DISTINCT} ${Types.VARCHAR} 7 28 NO 10`,
      `"shop"."skus" ${Types.DISTINCT} ${Types.ARRAY} 7 - YES 10`,
      `"shop"."_sku" ${Types.ARRAY} - 7 - YES 10`,
      `bit ${Types.BIT} - 3 - YES 2`,
    ])
  })

  test('system columns are pseudo columns, and two of them follow updates', async () => {
    assert.deepEqual(await listed(meta.getPseudoColumns(null, 'k', 'bare', '%'), 'COLUMN_NAME'), [
      'cmax',
      'cmin',
      'ctid',
      'tableoid',
      'xmax',
      'xmin',
    ])
    assert.deepEqual(await listed(meta.getVersionColumns(null, 'k', 'bare'), 'COLUMN_NAME DATA_TYPE PSEUDO_COLUMN'), [
      `ctid ${Types.ROWID} 2`,
      `xmin ${Types.OTHER} 2`,
    ])
    assert.deepEqual(await listed(meta.getVersionColumns(null, 'k', 'missing'), 'COLUMN_NAME'), [])
  })

  test('partitions and heirs have super tables', async () => {
    assert.deepEqual(await listed(meta.getSuperTables(null, 'k', '%'), 'TABLE_NAME SUPERTABLE_NAME'), [
      'child_1 child',
      'heir to_loose',
      'heir loose',
      'parent_1 parent',
      'parent_2 parent',
    ])
  })
})

describe('keys and indexes', () => {
  const LINK = 'FKTABLE_NAME FKCOLUMN_NAME PKTABLE_NAME PKCOLUMN_NAME KEY_SEQ'
  const UP = ['child y parent a 1', 'child x parent b 2']

  test('a primary key is ordered by column name, without its INCLUDE columns', async () => {
    assert.deepEqual(await listed(meta.getPrimaryKeys(null, 'k', 'parent'), 'COLUMN_NAME KEY_SEQ'), ['a 2', 'b 1'])
  })

  test('a foreign key between partitioned tables is reported once', async () => {
    assert.deepEqual(await listed(meta.getImportedKeys(null, 'k', 'child'), LINK), UP)
    assert.deepEqual(await listed(meta.getExportedKeys(null, 'k', 'parent'), LINK), UP)
    assert.deepEqual(await listed(meta.getCrossReference(null, 'k', 'parent', null, 'k', 'child'), LINK), UP)
    assert.deepEqual(await listed(meta.getImportedKeys(null, 'k', null), LINK), ['to_loose v loose v 1', ...UP])
    assert.deepEqual(await listed(meta.getExportedKeys(null, 'k', 'parent_1'), LINK), [])
    assert.deepEqual(await listed(meta.getImportedKeys(null, 'k', 'child_1'), LINK), [
      'child_1 y parent a 1',
      'child_1 x parent b 2',
    ])
  })

  test('a foreign key has its rules and the name of the key that it refers to', async () => {
    const labels = 'FK_NAME PK_NAME UPDATE_RULE DELETE_RULE DEFERRABILITY'
    assert.equal((await listed(meta.getImportedKeys(null, 'k', 'child'), labels))[0], 'up parent_pkey 1 4 6')
    assert.deepEqual(await listed(meta.getExportedKeys(null, 'k', 'loose'), labels), [
      'to_loose_v_fkey loose_v_key 3 3 7',
    ])
  })

  test('indexes have their kind, direction and filter; invalid ones are left out', async () => {
    const labels = 'INDEX_NAME NON_UNIQUE TYPE COLUMN_NAME ASC_OR_DESC FILTER_CONDITION'
    const all = await listed(meta.getIndexInfo(null, 'k', 'plain', false, true), labels)
    assert.deepEqual(all, [
      'computed false 1 abs(p) A -',
      'partial false 3 q A (p > 0)',
      'plain_loose_key false 3 loose A -',
      'plain_p_q_key false 3 p A -',
      'plain_p_q_key false 3 q A -',
      'hashed true 2 Odd - -',
    ])
    assert.deepEqual(await listed(meta.getIndexInfo(null, 'k', 'plain', true, false), labels), all.slice(0, -1))
    assert.deepEqual(await listed(meta.getIndexInfo(null, 'k', 'child', false, true), labels), [])
  })

  test('the best row identifier is the primary key, a unique key, or for a moment ctid', async () => {
    const best = (table: string, scope: number, nullable: boolean) =>
      listed(meta.getBestRowIdentifier(null, 'k', table, scope, nullable), 'COLUMN_NAME SCOPE PSEUDO_COLUMN')
    const { bestRowSession, bestRowTemporary } = DatabaseMetaData
    assert.deepEqual(await best('parent', bestRowTemporary, true), ['b 2 1', 'a 2 1'])
    assert.deepEqual(await best('plain', bestRowSession, true), ['p 2 1', 'q 2 1'])
    assert.deepEqual(await best('loose', bestRowSession, true), ['v 2 1'])
    assert.deepEqual(await best('loose', bestRowSession, false), [])
    assert.deepEqual(await best('bare', bestRowTemporary, false), ['ctid 0 2'])
    assert.deepEqual(await best('child', bestRowTemporary, false), [])
  })
})

describe('routines', () => {
  test('procedures have their parameters, modes and defaults', async () => {
    assert.deepEqual(await listed(meta.getProcedures(null, 'r'), 'PROCEDURE_NAME PROCEDURE_TYPE'), [
      'busy 2',
      'quiet 1',
    ])
    const labels = 'ORDINAL_POSITION COLUMN_NAME COLUMN_TYPE TYPE_NAME COLUMN_DEF'
    assert.deepEqual(await listed(meta.getProcedureColumns(null, 'r'), labels), [
      '1 a 1 int4 -',
      '2 b 4 text -',
      '3 c 2 int4 -',
      '4 d 1 _int4 -',
      '1 $1 1 int4 -',
      `2 label 1 text 'x'::text`,
    ])
    assert.deepEqual(await listed(meta.getProcedureColumns(null, 'r', '%', 'c'), labels), ['3 c 2 int4 -'])
  })

  test('functions have a return value or result columns', async () => {
    assert.deepEqual(await listed(meta.getFunctions(null, 'r'), 'FUNCTION_NAME FUNCTION_TYPE REMARKS'), [
      'listing 2 all of them',
      'nothing 1 -',
      'one_pair 1 -',
      'over 1 -',
      'over 1 -',
      'pairs 2 -',
    ])
    const parts = (name: string) =>
      listed(meta.getFunctionColumns(null, 'r', name), 'ORDINAL_POSITION COLUMN_NAME COLUMN_TYPE DATA_TYPE')
    assert.deepEqual(await parts('listing'), ['1 n 1 4', '1 id 5 4', '2 name 5 12'])
    assert.deepEqual(await parts('pairs'), ['1 x 5 2', '2 y 5 2001'])
    assert.deepEqual(await parts('one\\_pair'), ['0 returnValue 4 2002'])
    assert.deepEqual(await parts('nothing'), [])
  })

  test('the specific name ties each overload to its parameters', async () => {
    const [first, second] = await listed(meta.getFunctions(null, 'r', 'over'), 'SPECIFIC_NAME')
    assert.notEqual(first, second)
    assert.deepEqual(await listed(meta.getFunctionColumns(null, 'r', 'over'), 'SPECIFIC_NAME'), [
      first,
      first,
      second,
      second,
    ])
  })
})

describe('types', () => {
  test('domains and composite types are user-defined types, and row types of tables are not', async () => {
    assert.deepEqual(await listed(meta.getUDTs(null, 'shop'), 'TYPE_NAME DATA_TYPE BASE_TYPE'), [
      'checked_pair 2001 2002',
      'code 2001 12',
      'sku 2001 12',
      'skus 2001 2003',
      'pair 2002 -',
    ])
    assert.deepEqual(await listed(meta.getUDTs(null, 'shop', '%', [Types.STRUCT]), 'REMARKS'), ['two things'])
    assert.deepEqual(await listed(meta.getUDTs('no', 'no', `${db.database}.shop.co%`), 'TYPE_NAME'), ['code'])
    assert.deepEqual(await listed(meta.getSuperTypes(null, 'shop', '%'), 'TYPE_NAME SUPERTYPE_NAME'), [
      'checked_pair pair',
      'sku code',
    ])
  })

  test('a composite type has attributes', async () => {
    const labels = 'TYPE_NAME ORDINAL_POSITION ATTR_NAME ATTR_SIZE DECIMAL_DIGITS NULLABLE REMARKS'
    assert.deepEqual(await listed(meta.getAttributes(null, 'shop', '%', '%'), labels), [
      'pair 1 x 5 2 1 the first',
      'pair 2 y 7 0 0 -',
    ])
  })

  test('every listed type makes a column, with the most that it claims to take', async () => {
    const types = await (await meta.getTypeInfo()).toArray<any>()
    const of = (code: number) => types.filter((type) => type.DATA_TYPE === code).map((type) => type.TYPE_NAME)
    assert.deepEqual(of(Types.INTEGER), ['int4', 'serial'])
    assert.deepEqual(of(Types.VARCHAR), ['varchar', 'text', 'name'])
    assert.deepEqual(of(Types.STRUCT), ['"shop"."pair"'])
    assert.equal(types.find((type) => type.TYPE_NAME === 'json').SEARCHABLE, DatabaseMetaData.typePredNone)
    const definitions = types.map((type, i) => {
      const name = type.TYPE_NAME.startsWith('"') ? type.TYPE_NAME : `"${type.TYPE_NAME}"`
      const limits: Record<string, string> = {
        length: `(${type.PRECISION})`,
        precision: `(${type.MAXIMUM_SCALE})`,
        'precision,scale': `(${type.PRECISION}, ${type.MINIMUM_SCALE})`,
      }
      return `c${i} ${name}${type.DATA_TYPE === Types.ARRAY ? '' : (limits[type.CREATE_PARAMS] ?? '')}`
    })
    await db.sql(`create table every_type (${definitions.join()})`)
    assert.deepEqual(
      await listed(meta.getColumns(null, 'public', 'every\\_type'), 'TYPE_NAME DATA_TYPE'),
      types.map((type) => `${type.TYPE_NAME} ${type.DATA_TYPE}`),
    )
  })
})
