import assert from 'node:assert/strict'
import { after, before, describe, test } from 'node:test'
import { type Generated, Kysely, type Migration, Migrator, PostgresDialect, sql } from 'kysely'
import { jsonArrayFrom } from 'kysely/helpers/postgres'
import { Pool } from '../../../src/extensions/pg/index.js'
import { rejectsWith, useDatabase } from '../../support/index.js'

interface Tables {
  author: { id: Generated<number>; name: string }
  book: { id: Generated<string>; author_id: number; details: object; tags: string[]; printed: Date }
}

const first: Migration = {
  async up({ schema }) {
    await schema
      .createTable('author')
      .addColumn('id', 'serial', (column) => column.primaryKey())
      .addColumn('name', 'text', (column) => column.unique())
      .execute()
    await schema
      .createTable('book')
      .addColumn('id', 'bigserial')
      .addColumn('author_id', 'integer', (column) => column.references('author.id'))
      .addColumn('details', 'jsonb')
      .addColumn('tags', sql`text[]`)
      .addColumn('printed', 'timestamptz')
      .execute()
  },
}

for (const prepare of [false, true]) {
  const { url } = useDatabase()

  describe(`Kysely, with prepare ${prepare}`, () => {
    let connections = 0
    const dialect = new PostgresDialect({
      pool: new Pool({ connectionString: url, max: 1, prepare }),
      async onCreateConnection(connection) {
        connections++
        await connection.executeQuery(sql`set application_name = 'shop'`.compile(db))
      },
    })
    const db: Kysely<Tables> = new Kysely({ dialect })
    const names = async () => (await db.selectFrom('author').select('name').execute()).map(({ name }) => name)

    before(async () => {
      const migrator = new Migrator({ db, provider: { getMigrations: async () => ({ first }) } })
      assert.ifError((await migrator.migrateToLatest()).error)
      assert.deepEqual((await migrator.migrateToLatest()).results, [])
      await db.insertInto('author').values({ name: 'first' }).execute()
    })
    after(() => db.destroy())

    test('inserts and joins JSON, arrays and dates', async () => {
      const book = { details: { pages: [1, 2] }, tags: ['a "b"'], printed: new Date('2024-05-06T07:08:09.010Z') }
      const insert = db.insertInto('book').values({ author_id: 1, ...book })
      assert.equal((await insert.executeTakeFirst()).numInsertedOrUpdatedRows, 1n)
      const rows = await db
        .selectFrom('book')
        .innerJoin('author', 'author.id', 'author_id')
        .select(['book.id', 'name', 'details', 'tags', 'printed'])
        .select((query) => jsonArrayFrom(query.selectFrom('author').select('id')).as('authors'))
        .where('details', '?', 'pages' as never)
        .execute()
      assert.deepEqual(rows, [{ id: '1', name: 'first', ...book, authors: [{ id: 1 }] }])
    })

    test('rolls a transaction back on an error, and commits another', async () => {
      const add = (...added: string[]) =>
        db.transaction().execute(async (tx) => {
          for (const name of added) await tx.insertInto('author').values({ name }).execute()
        })
      assert.equal((await rejectsWith(add('lost', 'first'), '23505')).constraint, 'author_name_key')
      await add('second')
      assert.deepEqual(await names(), ['first', 'second'])
    })

    test('sets a connection up once, and keeps what was set', async () => {
      assert.deepEqual((await sql`show application_name`.execute(db)).rows, [{ application_name: 'shop' }])
      assert.equal(connections, 1)
    })
  })
}
