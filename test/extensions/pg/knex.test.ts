import assert from 'node:assert/strict'
import { after, before, describe, test } from 'node:test'
import knex, { type Knex } from 'knex'
import pg, { Client, Pool } from '../../../src/extensions/pg/index.js'
import { eventually, rejectsWith, useDatabase } from '../../support/index.js'

const witness = useDatabase()
const { url } = witness

const migrationSource: Knex.MigrationSource<string> = {
  getMigrations: async () => ['first'],
  getMigrationName: (name) => name,
  getMigration: async () => ({
    async up(db) {
      await db.schema.createTable('author', (table) => {
        table.increments()
        table.text('name').unique()
      })
      await db.schema.createTable('book', (table) => {
        table.bigIncrements()
        table.integer('author_id').references('author.id')
        table.jsonb('details')
        table.timestamp('printed')
        table.date('due')
      })
    },
    down: (db) => db.schema.dropTable('book').dropTable('author'),
  }),
}

describe('Knex', () => {
  const pool = new Pool({ connectionString: url })
  const db = knex({ client: 'pg', connectionPool: pool })

  before(async () => {
    assert.deepEqual(await db.migrate.latest({ migrationSource }), [1, ['first']])
    assert.deepEqual(await db('author').insert({ name: 'first' }).returning('id'), [{ id: 1 }])
  })
  after(async () => {
    await db.destroy()
    await pool.end()
  })

  test('inserts and joins JSON and dates', async () => {
    const book = { details: { pages: 2 }, printed: new Date('2024-05-06T07:08:09.010Z'), due: new Date(2024, 1, 29) }
    await db('book').insert({ author_id: 1, ...book })
    const rows = await db('author').join('book', 'author.id', 'author_id').whereRaw('details \\? ?', ['pages'])
    assert.deepEqual(rows, [{ id: '1', name: 'first', author_id: 1, ...book }])
    assert.equal(await db('book').update({ due: null }), 1)
  })

  test('rolls a transaction back on an error, and commits another', async () => {
    const add = (...names: string[]) =>
      db.transaction(async (tx) => {
        for (const name of names) await tx('author').insert({ name })
      })
    assert.equal((await rejectsWith(add('lost', 'first'), '23505')).constraint, 'author_name_unique')
    await add('second')
    assert.deepEqual(await db('author').pluck('name'), ['first', 'second'])
    assert.equal(pool.idleCount, pool.totalCount)
  })

  test('undoes the migration', async () => {
    await db.migrate.rollback({ migrationSource })
    assert.equal(await db.schema.hasTable('book'), false)
  })
})

test('Knex, with a pool of its own over our Client, cancels a query that times out', async (t) => {
  const db = knex({ client: 'pg', connection: url, searchPath: ['public'] })
  db.client.driver = pg
  t.after(() => db.destroy())
  const connection = await db.client.acquireConnection()
  await db.client.releaseConnection(connection)
  assert.ok(connection instanceof Client)

  await assert.rejects(db.raw('select pg_sleep(100)').timeout(500, { cancel: true }), { name: 'KnexTimeoutError' })
  const sleeping = `select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'`
  await eventually(async () => (await witness.sql(sleeping)).length === 0)
  assert.deepEqual((await db.transaction((tx) => tx.raw('select ?::int as n', [1]))).rows, [{ n: 1 }])
})
