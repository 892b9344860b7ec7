// Wherever the driver writes a name or a value into SQL, the server must see exactly that name or value.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import * as pgdbc from '../../src/index.js'
import { type Connection, DriverManager, ResultSet, sql, XADataSource, Xid } from '../../src/index.js'
import { eventually } from '../../test/support/eventually.js'
import { settle } from '../support/outcome.js'
import { SQL_MARKS, textOf } from '../support/text.js'
import { Witness } from '../support/witness.js'
import type { Generated, Target } from '../target.js'

const BREAKOUTS = [`'; drop table canary; --`, `"; drop table canary; --`, `\\'; drop table canary; --`]
const text = textOf([...SQL_MARKS, ...BREAKOUTS], 5).map((value) => value.replaceAll('\0', ''))
/** The server cuts longer names, and keeps some for itself. */
const name = text.filter(
  (value) => value !== '' && Buffer.byteLength(value) <= 63 && !/^pg_|^(public|id|\$user)$/.test(value),
)

interface Given {
  readonly conn: Connection
  readonly witness: Witness
  readonly branch: pgdbc.XAConnection
  readonly schema: string
  readonly table: string
  readonly column: string
  readonly value: string
}

const ask = async (conn: Connection, query: string) => (await conn.query(query, [], { rowMode: 'array' })).rows.flat()

/** Runs `work` on a table that the server has quoted for itself, and expects the value in its column afterwards. */
async function withTable(
  { witness, schema, table, column, value }: Given,
  work: (select: string) => Promise<unknown>,
): Promise<void> {
  const [[s, t, c]] = await witness.rows('select quote_ident($1), quote_ident($2), quote_ident($3)', [
    schema,
    table,
    column,
  ])
  await witness.rows(
    `create schema ${s}; create table ${s}.${t} (id int primary key, ${c} text); insert into ${s}.${t} values (1, 'old')`,
  )
  try {
    await work(`select * from ${s}.${t}`)
    assert.deepEqual(await witness.column(`select ${c} from ${s}.${t} order by id desc limit 1`), [value])
  } finally {
    await witness.rows(`drop schema ${s} cascade`)
  }
}

const USES: Record<string, (given: Given) => Promise<unknown>> = {
  async literal({ conn, table, value }) {
    // JDBC has enquoteIdentifier take a name in quotes as quoted already.
    const column = table.replace(/^"/, '_')
    const statement = conn.createStatement()
    const query = `select ${statement.enquoteLiteral(value)} as ${statement.enquoteIdentifier(column, true)}`
    for (const { rows, columns } of [
      await conn.query(query, [], { rowMode: 'array' }),
      await conn.query(sql`select ${value} as ${sql.identifier(column)}`, { rowMode: 'array' }),
    ]) {
      assert.deepEqual([rows, columns[0].name], [[[value]], column])
    }
    const { rows } = await conn.query(`${query} from generate_series(1, 500)`)
    assert.deepEqual(Object.entries(rows[499]), [[column, value]])
  },
  savepoint: ({ conn, table }) =>
    conn.transaction(async (tx) => {
      const savepoint = await tx.setSavepoint(table)
      await tx.rollback(savepoint)
      await tx.query(sql`release ${sql.identifier(table)}`)
    }),
  cursor: ({ conn, table }) =>
    conn.transaction(async (tx) => {
      await using statement = tx.createStatement()
      statement.setCursorName(table)
      statement.setFetchSize(1)
      const rows = await statement.executeQuery('select generate_series(1, 3)')
      assert.deepEqual(await ask(tx, `select name from pg_cursors where name <> ''`), [table])
      assert.equal((await rows.toArray()).length, 3)
    }),
  async channel({ conn, witness, table, value }) {
    const heard: string[][] = []
    const subscription = await conn.listen(table, ({ channel, payload }) => heard.push([channel, payload]))
    await witness.rows('select pg_notify($1, $2)', [table, value])
    await eventually(() => assert.deepEqual(heard, [[table, value]]))
    await subscription.close()
    assert.deepEqual(await ask(conn, 'select pg_listening_channels()'), [])
  },
  async xid({ branch, table, column }) {
    const xa = branch.getXAResource()
    await using conn = await branch.getConnection()
    const xid = new Xid(table.length - 99, table, column)
    await xa.start(xid)
    await conn.query('insert into canary default values')
    await xa.end(xid)
    await xa.prepare(xid)
    assert.deepEqual((await xa.recover()).map(String), [String(xid)])
    await xa.commit(xid)
  },
  schema: (given) =>
    withTable(given, async () => {
      const { conn, schema, table, column, value } = given
      await conn.setSchema(schema)
      assert.equal(await conn.getSchema(), schema)
      await conn.query(sql`update ${sql.identifier(table)} set ${sql.identifier(column)} = ${value}`)
      await conn.setSchema(null)
    }),
  generatedKeys: (given) =>
    withTable(given, async (select) => {
      await using statement = given.conn.prepareStatement(`insert into ${select.slice(14)} values (2, ?)`, [
        given.column,
      ])
      statement.setString(1, given.value)
      await statement.executeUpdate()
      assert.deepEqual((await statement.getGeneratedKeys().toArray()).map(Object.entries), [
        [[given.column, given.value]],
      ])
    }),
  updatable: (given) =>
    withTable(given, async (select) => {
      await using statement = given.conn.createStatement(ResultSet.TYPE_SCROLL_SENSITIVE, ResultSet.CONCUR_UPDATABLE)
      const rows = await statement.executeQuery(select)
      await rows.next()
      await rows.deleteRow()
      await rows.moveToInsertRow()
      rows.updateInt(1, 2)
      rows.updateString(2, given.value)
      await rows.insertRow()
    }),
  rowSet: (given) =>
    withTable(given, async (select) => {
      const rows = new pgdbc.CachedRowSet()
      await rows.populate(await given.conn.createStatement().executeQuery(select))
      await rows.next()
      rows.updateString(2, given.value)
      await rows.updateRow()
      await pgdbc.CachedRowSet.fromJSON(JSON.stringify(rows)).acceptChanges(given.conn)
    }),
  bulk: (given) =>
    withTable(given, async () => {
      const { conn, column, value } = given
      const target = { table: [given.schema, given.table], columns: ['id', column] } as const
      await pgdbc.bulkLoad(conn, { ...target, rows: [[2, 'new']] })
      await pgdbc.bulkMerge(conn, { ...target, key: 'id', rows: [[2, value]] })
      const exported = await pgdbc.bulkExport(conn, target).toArray()
      assert.deepEqual(
        exported.map((row) => row[column]),
        ['old', value],
      )
    }),
  metadata: (given) =>
    withTable({ ...given, value: 'old' }, async () => {
      const { conn, schema, table, column } = given
      const [s, t, c] = [schema, table, column].map((part) => part.replace(/[%_\\]/g, '\\$&'))
      const columns = await (await conn.getMetaData().getColumns(null, s, t, c)).toArray()
      assert.deepEqual(
        columns.map((row) => Object.values(row).slice(1, 4)),
        [[schema, table, column]],
      )
      assert.equal((await (await conn.getMetaData().getPrimaryKeys(null, schema, table)).toArray()).length, 1)
    }),
}

const cases = fc.record({
  use: fc.constantFrom(...Object.keys(USES)),
  standardStrings: fc.constantFrom('on', 'off'),
  schema: name,
  table: name,
  column: name,
  value: text,
})

export default (async (db) => {
  const witness = await Witness.open(db)
  await witness.rows('create table canary ()')
  const branch = await new XADataSource(db.url).getXAConnection()
  let conn = await DriverManager.getConnection(db.url)
  return {
    cases,
    async check({ use, standardStrings, ...names }) {
      try {
        // PostgreSQL 19 has only standard strings.
        await settle(conn.query(`set standard_conforming_strings = ${standardStrings}`))
        await USES[use]({ conn, witness, branch, ...names })
        await witness.rows('table public.canary limit 0')
      } catch (error) {
        await conn.abort()
        conn = await DriverManager.getConnection(db.url)
        throw error
      }
    },
    close: () => Promise.all([conn.close(), branch.close(), witness.close()]),
  }
}) satisfies Target<Generated<typeof cases>>
