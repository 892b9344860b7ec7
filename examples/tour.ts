// A short tour of pgdbc. `npm start` runs it on a throwaway PostgreSQL, or on DATABASE_URL when that is set.
// It works in a schema of its own, which it drops at the end, also after Ctrl-C.
import { randomUUID } from 'node:crypto'
import { type Connection, DriverManager, sql, SQLException, SqlState, SQLTimeoutException } from 'pgdbc'

const interruption = new AbortController()
const { signal } = interruption

function heading(title: string): void {
  signal.throwIfAborted()
  console.log(`\n${title}`)
}

async function write(conn: Connection): Promise<void> {
  heading('1. Create a table, and fill it with one batch')
  await using statement = conn.createStatement()
  await statement.execute(
    `create table item (
       id bigint generated always as identity primary key,
       name text not null unique,
       price numeric(10, 2) not null,
       qty int not null check (qty >= 0),
       tags text[] not null,
       added timestamptz not null default '2025-03-01 09:30:00.123456+00'
     )`,
    { signal },
  )
  await using insert = conn.prepareStatement('insert into item (name, price, qty, tags) values (?, ?, ?, ?)')
  for (const [name, price, qty, tags] of [
    ['kettle', '39.90', 12, ['kitchen', 'electric']],
    ['teapot', '24.50', 3, ['kitchen']],
    ['lamp', '59.00', 20, ['electric']],
  ] as const) {
    insert.setString(1, name)
    insert.setBigDecimal(2, price)
    insert.setInt(3, qty)
    insert.setObject(4, tags)
    insert.addBatch()
  }
  console.log('Update counts:', await insert.executeBatch({ signal }))
}

async function read(conn: Connection): Promise<void> {
  heading('2. Read it the JDBC way')
  await using select = conn.prepareStatement('select name, price, added from item where qty > ? order by id')
  select.setInt(1, 10)
  const rs = await select.executeQuery({ signal })
  while (await rs.next()) console.log(rs.getString('name'), rs.getBigDecimal('price'), rs.getString(3))

  heading('3. Or as row objects, with exact values: int8 is a bigint, numeric a decimal string')
  const tag = 'kitchen'
  const { rows } = await conn.query(sql`select id, name, price, tags from item where ${tag} = any(tags) order by id`)
  console.table(rows)

  heading('4. Stream a large result in bounded memory')
  let total = 0
  for await (const { n } of conn.stream<{ n: number }>('select generate_series(1, 100000) as n', [], { signal })) {
    total += n
  }
  console.log('The sum of 100,000 rows:', total)
}

async function fail(conn: Connection): Promise<void> {
  heading('5. A transaction that fails is rolled back, and the error says why')
  try {
    await conn.transaction(async (tx) => {
      await tx.query('update item set qty = qty - ? where name = ?', [5, 'kettle'])
      await tx.query('update item set qty = qty - ? where name = ?', [5, 'teapot'])
    })
  } catch (error) {
    if (!(error instanceof SQLException) || error.sqlState !== SqlState.CHECK_VIOLATION) throw error
    console.log(`${error.name} ${error.sqlState}: ${error.message}`)
  }
  console.log('Unchanged:', (await conn.query('select name, qty from item order by id')).rows)

  heading('6. A slow query is cancelled on the server, and the connection lives on')
  try {
    await conn.query('select pg_sleep(60)', [], { timeoutMs: 200, signal })
  } catch (error) {
    if (!(error instanceof SQLTimeoutException)) throw error
    console.log(`${error.name} ${error.sqlState}: ${error.message}`)
  }
  console.log('Still usable:', await conn.isValid())
}

async function tour(url: string): Promise<void> {
  await using conn = await DriverManager.getConnection(url)
  for (const name of ['SIGINT', 'SIGTERM']) {
    process.on(name, () => {
      interruption.abort()
      // A server that has gone silent must not make Ctrl-C useless.
      setTimeout(() => process.exit(130), 30_000).unref()
    })
  }
  const schema = `pgdbc_tour_${randomUUID().slice(0, 8)}`
  await conn.query(sql`create schema ${sql.identifier(schema)}`)
  try {
    console.log(`Connected to PostgreSQL ${conn.getParameterStatus('server_version') ?? ''}, in schema ${schema}`)
    await conn.setSchema(schema)
    await write(conn)
    await read(conn)
    await fail(conn)
  } finally {
    await conn.query(sql`drop schema ${sql.identifier(schema)} cascade`)
    console.log(`\nDropped schema ${schema}`)
  }
}

try {
  await tour(process.env.DATABASE_URL ?? 'postgres://localhost')
} catch (error) {
  if (signal.aborted) console.error('Interrupted')
  else if (error instanceof SQLException) console.error(`${error.name} ${error.sqlState}: ${error.message}`)
  else throw error
  process.exitCode = signal.aborted ? 130 : 1
}
