import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import type { ResultSet } from '../../src/index.js'
import { useDatabase } from '../support/index.js'

const db = useDatabase()

const TYPES = `int2,int4,int8,bool,text,bytea,date,uuid,jsonb,int4[],numeric,varchar,time(0),timestamptz(2),interval(4)`
const RULES = ['CASCADE', 'RESTRICT', 'SET NULL', 'NO ACTION', 'SET DEFAULT']

const name = fc.string({ unit: fc.constantFrom(...`aB_%\\"' .é表`), minLength: 1, maxLength: 5 })
const type = fc.oneof(
  fc.constantFrom(...TYPES.split(',')),
  fc.tuple(fc.constantFrom('char', 'varchar', 'bit'), fc.integer({ min: 1, max: 900 })).map(([t, n]) => `${t}(${n})`),
  fc.tuple(fc.nat(9), fc.nat(40)).map(([scale, more]) => `numeric(${scale + more + 1}, ${scale})`),
)
const column = fc.record({ name, type, notNull: fc.boolean(), granted: fc.boolean() })
const table = fc.record({
  name,
  columns: fc.uniqueArray(column, { selector: (c) => c.name, minLength: 1, maxLength: 6 }),
  keyWidth: fc.nat(3),
  extra: fc.constantFrom(
    'serial',
    'int generated always as identity',
    'int generated always as (1) stored',
    'int default 7',
  ),
  references: fc.array(fc.record({ target: fc.nat(), update: fc.nat(4), delete: fc.nat(4) }), { maxLength: 2 }),
  hasView: fc.boolean(),
})
const schema = fc.record({
  name,
  tables: fc.uniqueArray(table, { selector: (t) => t.name, minLength: 1, maxLength: 5 }),
  routines: fc.array(fc.array(fc.tuple(fc.constantFrom('in', 'out', 'inout'), type), { maxLength: 4 }), {
    maxLength: 3,
  }),
})
type Schema = typeof schema extends fc.Arbitrary<infer Value> ? Value : never

const quote = (text: string) => `"${text.replaceAll('"', '""')}"`

function definition({ name, tables, routines }: Schema): string {
  const path = (object: string) => `${quote(name)}.${quote(object)}`
  const keyOf = (t: Schema['tables'][number]) => t.columns.slice(0, t.keyWidth).reverse()
  const names = (columns: { name: string }[]) => columns.map((c) => quote(c.name)).join()
  const sql = [`create schema ${quote(name)}`]
  for (const t of tables) {
    const columns = t.columns.map((c) => `${quote(c.name)} ${c.type} ${c.notNull ? 'not null' : ''}`)
    sql.push(`create table ${path(t.name)} (${columns.join()}, extra ${t.extra})`)
    if (t.keyWidth > 0) sql.push(`alter table ${path(t.name)} add primary key (${names(keyOf(t))}) include (extra)`)
    if (t.hasView) sql.push(`create view ${path(`view ${t.name}`)} as table ${path(t.name)}`)
    for (const c of t.columns.filter((c) => c.granted)) {
      sql.push(`grant update (${quote(c.name)}), select (extra) on ${path(t.name)} to public`)
    }
  }
  let links = 0
  for (const t of tables) {
    for (const reference of t.references) {
      const target = tables[reference.target % tables.length]
      const own = keyOf(target).map((c, i) => ({ name: `link${links}_${i}`, type: c.type }))
      if (own.length === 0) continue
      sql.push(`alter table ${path(t.name)} ${own.map((c) => `add ${c.name} ${c.type}`).join()},
        add constraint link${links++} foreign key (${names(own)}) references ${path(target.name)}
        on update ${RULES[reference.update]} on delete ${RULES[reference.delete]}`)
    }
  }
  routines.forEach((parameters, i) => {
    const list = parameters.map(([mode, type], p) => `${mode} p${p} ${type}`).join()
    sql.push(`create procedure ${path(`routine${i}`)}(${list}) language plpgsql as 'begin end'`)
  })
  return sql.join(';\n')
}

test('the listings agree with information_schema on random schemas', async () => {
  const conn = await db.connect()
  const meta = conn.getMetaData()

  async function agree(schema: string, listing: Promise<ResultSet>, pick: (row: any) => unknown[], sql: string) {
    const lines = (rows: unknown[][]) => rows.map((row) => row.map(String).join('|')).sort()
    const expected = await conn.query<any>(sql, [schema], { rowMode: 'array' })
    assert.deepEqual(lines((await (await listing).toArray()).map(pick)), lines(expected.rows))
  }

  const property = fc.asyncProperty(schema, async (generated) => {
    const s = generated.name
    const pattern = s.replace(/[\\%_]/g, '\\$&')
    await conn.setAutoCommit(false)
    try {
      await conn.createStatement().execute(definition(generated))
      await agree(
        s,
        meta.getTables(null, pattern, '%', ['TABLE', 'VIEW']),
        (r) => [r.TABLE_CAT, r.TABLE_NAME, r.TABLE_TYPE],
        `select table_catalog, table_name, replace(table_type, 'BASE ', '') from information_schema.tables
         where table_schema = $1`,
      )
      await agree(
        s,
        meta.getColumns(null, pattern, '%', '%'),
        (r) => [
          ...[r.TABLE_NAME, r.COLUMN_NAME, r.ORDINAL_POSITION, r.TYPE_NAME.replace('serial', 'int4'), r.IS_NULLABLE],
          ...[r.COLUMN_DEF, r.IS_AUTOINCREMENT === 'YES', r.IS_GENERATEDCOLUMN === 'YES', r.DECIMAL_DIGITS],
          /char|bit|numeric/.test(r.TYPE_NAME) ? r.COLUMN_SIZE : null,
          r.CHAR_OCTET_LENGTH === 2147483647 ? 2 ** 30 : r.CHAR_OCTET_LENGTH,
        ],
        `select table_name, column_name, ordinal_position, udt_name, is_nullable,
           coalesce(column_default, generation_expression),
           is_identity = 'YES' or coalesce(column_default, '') like 'nextval%', is_generated = 'ALWAYS',
           case udt_name when 'numeric' then numeric_scale else coalesce(datetime_precision, 0) end,
           case udt_name when 'numeric' then coalesce(numeric_precision, 0)
             when 'varchar' then coalesce(character_maximum_length, 2147483647) else character_maximum_length end,
           character_octet_length
         from information_schema.columns where table_schema = $1`,
      )
      await agree(
        s,
        meta.getPrimaryKeys(null, s, null),
        (r) => [r.TABLE_NAME, r.COLUMN_NAME, r.KEY_SEQ, r.PK_NAME],
        `select table_name, column_name, ordinal_position, constraint_name from information_schema.key_column_usage
         where table_schema = $1 and position_in_unique_constraint is null`,
      )
      const link = (r: any) => [
        ...[r.FK_NAME, r.FKTABLE_NAME, r.FKCOLUMN_NAME, r.KEY_SEQ, r.PK_NAME, r.PKTABLE_NAME, r.PKCOLUMN_NAME],
        ...[RULES[r.UPDATE_RULE], RULES[r.DELETE_RULE]],
      ]
      const links = `
        with usage as materialized (select * from information_schema.key_column_usage where table_schema = $1),
          rules as materialized (select * from information_schema.referential_constraints)
        select f.constraint_name, f.table_name, f.column_name, f.ordinal_position,
          p.constraint_name, p.table_name, p.column_name, update_rule, delete_rule
        from rules r join usage f on f.constraint_name = r.constraint_name
          join usage p on p.constraint_name = r.unique_constraint_name
            and p.ordinal_position = f.position_in_unique_constraint`
      await agree(s, meta.getImportedKeys(null, s, null), link, links)
      const [{ name: first }] = generated.tables
      await agree(s, meta.getExportedKeys(null, s, first), link, `${links} where p.table_name = $name$${first}$name$`)
      await agree(
        s,
        meta.getColumnPrivileges(null, s, null, '%'),
        (r) => [r.TABLE_NAME, r.COLUMN_NAME, r.GRANTOR, r.GRANTEE, r.PRIVILEGE, r.IS_GRANTABLE],
        `select table_name, column_name, grantor, grantee, privilege_type, is_grantable
         from information_schema.column_privileges where table_schema = $1`,
      )
      await agree(
        s,
        meta.getProcedureColumns(null, pattern, '%', '%'),
        (r) => [r.SPECIFIC_NAME, r.ORDINAL_POSITION, r.COLUMN_NAME, r.TYPE_NAME, r.COLUMN_TYPE],
        `select specific_name, ordinal_position, parameter_name, udt_name,
           case parameter_mode when 'IN' then 1 when 'INOUT' then 2 else 4 end
         from information_schema.parameters where specific_schema = $1`,
      )
    } finally {
      await conn.rollback()
    }
  })
  await fc.assert(property, { seed: 6, numRuns: 20 })
})
