import assert from 'node:assert/strict'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { after, before, describe, test } from 'node:test'
import { count, eq, sql, TransactionRollbackError } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/node-postgres'
import { migrate } from 'drizzle-orm/node-postgres/migrator'
import { bigint, date, integer, jsonb, numeric, pgTable, serial, text, timestamp } from 'drizzle-orm/pg-core'
import type pg from 'pg'
import { Pool } from '../../../src/extensions/pg/index.js'
import { scratchFolder, useDatabase } from '../../support/index.js'

const { url } = useDatabase()

const author = pgTable('author', { id: serial().primaryKey(), name: text() })
const book = pgTable('book', {
  id: bigint({ mode: 'bigint' }),
  author: integer(),
  details: jsonb(),
  tags: text().array(),
  price: numeric(),
  printed: timestamp({ withTimezone: true }),
  sold: timestamp({ mode: 'string' }),
  due: date(),
})
const MIGRATION = `
  create table author (id serial primary key, name text unique);
  --> statement-breakpoint
  create table book (id bigint, author int references author, details jsonb, tags text[], price numeric,
    printed timestamptz, sold timestamp, due date);
  insert into author (name) values ('first');`

describe('Drizzle', () => {
  const pool = new Pool({ connectionString: url })
  const db = drizzle(pool as unknown as pg.Pool)

  before(async () => {
    using folder = scratchFolder()
    const journal = { entries: [{ idx: 0, when: 1, tag: 'first', breakpoints: true }] }
    mkdirSync(join(folder.path, 'meta'))
    writeFileSync(join(folder.path, 'meta/_journal.json'), JSON.stringify(journal))
    writeFileSync(join(folder.path, 'first.sql'), MIGRATION)
    for (let i = 0; i < 2; i++) await migrate(db, { migrationsFolder: folder.path })
  })
  after(() => pool.end())

  test('inserts and joins JSON, arrays and dates', async () => {
    const added = {
      id: 2n ** 60n,
      author: 1,
      details: { pages: [1, 2] },
      tags: ['a "b"'],
      price: '1.50',
      printed: new Date('2024-05-06T07:08:09.010Z'),
      sold: '2024-05-06 07:08:09.123456',
      due: '2024-02-29',
    }
    assert.deepEqual(await db.insert(book).values(added).returning(), [added])
    const joined = db
      .select()
      .from(book)
      .innerJoin(author, eq(author.id, book.author))
      .where(sql`${book.details} ? ${sql.placeholder('key')}`)
      .prepare('joined')
    assert.deepEqual(await joined.execute({ key: 'pages' }), [{ book: added, author: { id: 1, name: 'first' } }])
    assert.deepEqual(await joined.execute({ key: 'other' }), [])
  })

  test('rolls back a transaction, and a nested one alone', async () => {
    const rolledBack = db.transaction(async (tx) => {
      await tx.insert(author).values({ name: 'lost' })
      tx.rollback()
    })
    await assert.rejects(rolledBack, TransactionRollbackError)
    await db.transaction(async (tx) => {
      const duplicate = tx.transaction((nested) => nested.insert(author).values({ name: 'first' }))
      await assert.rejects(duplicate, (error: any) => error.cause.code === '23505')
      await tx.insert(author).values({ name: 'second' })
    })
    assert.deepEqual(await db.select({ name: author.name }).from(author), [{ name: 'first' }, { name: 'second' }])
    assert.equal(pool.idleCount, pool.totalCount)
  })

  test('runs a transaction on a borrowed client', async () => {
    await using client = await pool.connect()
    const onClient = drizzle(client as unknown as pg.PoolClient)
    const counted = await onClient.transaction((tx) => tx.select({ n: count() }).from(author).where(eq(author.id, 1)))
    assert.deepEqual(counted, [{ n: 1 }])
  })
})
