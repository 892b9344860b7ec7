// The mistakes of a first hour. Each must give a result, or an error that says what to do.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import { DriverManager, PoolingDataSource, type ResultSet, sql, type SQLException } from '../src/index.js'
import { freePort, rejectsWith, startServer, throwsWith, useDatabase } from './support/index.js'

const database = useDatabase()

function assertHint({ hint }: SQLException, expected: RegExp): void {
  assert.match(hint ?? '', expected)
}

async function threeRows(fetchSize = 0): Promise<ResultSet> {
  const statement = (await database.connect()).createStatement()
  statement.setFetchSize(fetchSize)
  return statement.executeQuery('select generate_series(1, 3) as id')
}

describe('connecting', () => {
  test('a wrong or missing password, for which a pool does not wait', async () => {
    await using server = await startServer({ hba: 'host all all 127.0.0.1/32 scram-sha-256' })
    await server.sql(`alter role postgres password 'right'`)
    const error = await rejectsWith(
      server.connect({ password: 'mistaken' }),
      '28P01',
      /Check the user and the password/,
    )
    assert.doesNotMatch(inspect(error), /mistaken/)

    const passfile = join(server.socketDir, 'no-such-file')
    await using withWrong = new PoolingDataSource({ url: server.url, password: 'mistaken' })
    await rejectsWith(withWrong.query('select 1'), '28P01')
    await using withNone = new PoolingDataSource({ url: server.url, passfile })
    await rejectsWith(withNone.query('select 1'), '08004', /Set the password property/)
  })

  test('a wrong port', async () => {
    const portNumber = await freePort()
    const advice = new RegExp(`127.0.0.1:${portNumber}: nothing is listening there. Check the host and the port`)
    await rejectsWith(database.connect({ portNumber }), '08001', advice)
  })

  test('no such database', async () => {
    await rejectsWith(database.connect({ databaseName: 'absent' }), '3D000', /"absent".*CREATE DATABASE/)
  })

  test('a misspelt property', async () => {
    await rejectsWith(database.connect({ queryTimout: 1 }), '22023', /Did you mean "queryTimeout"/)
    await rejectsWith(DriverManager.getConnection(`${database.url}?sslmod=disable`), '22023', /Did you mean "sslmode"/)
    throwsWith(() => new PoolingDataSource(`${database.url}?maxPoolSise=1`), '22023', /Did you mean "maxPoolSize"/)
  })
})

describe('reading', () => {
  /** What `while (rs.next()) body()` does, with an end in case that the driver gives it none. */
  function loopWithoutAwait(rs: ResultSet, body: () => unknown): void {
    for (let turn = 0; turn < 20_000; turn++) {
      void rs.next()
      body()
    }
  }

  for (const fetchSize of [0, 2]) {
    test(`a forgotten await on next(), with a fetch size of ${fetchSize}`, async () => {
      const rs = await threeRows(fetchSize)
      assertHint(
        throwsWith(() => loopWithoutAwait(rs, () => rs.getInt(1)), '24000'),
        /await rs\.next\(\)/,
      )
    })
  }

  test('a forgotten await in a loop that only counts', async () => {
    const rs = await threeRows()
    assertHint(
      throwsWith(() => loopWithoutAwait(rs, () => 0), '24000'),
      /await rs\.next\(\)/,
    )
  })

  test('a forgotten await leaves no unhandled rejection when the connection then closes', async () => {
    for (const read of [(rs: ResultSet) => rs.getInt(1), () => 0]) {
      await using conn = await database.connect()
      const rs = await conn.createStatement().executeQuery('select 1')
      throwsWith(() => loopWithoutAwait(rs, () => read(rs)), '24000')
    }
  })

  test('a getter before next()', async () => {
    const rs = await threeRows()
    assertHint(
      throwsWith(() => rs.getInt(1), '24000'),
      /await rs\.next\(\)/,
    )
  })

  test('index 0', async () => {
    const rs = await threeRows()
    await rs.next()
    throwsWith(() => rs.getInt(0), '22023', /indexes start at 1/)
    throwsWith(() => rs.getMetaData().getColumnLabel(0), '22023', /count from 1/)
    const ps = (await database.connect()).prepareStatement('select ?')
    throwsWith(() => ps.setInt(0, 1), '22023', /indexes start at 1/)
  })

  test('JSON.stringify on a row with a bigint, and the two ways out that the README gives', async () => {
    const count = 'select count(*) as n'
    const { rows } = await (await database.connect()).query(count)
    assert.throws(() => JSON.stringify(rows), /BigInt/)
    for (const [int8, json] of [
      ['string', '[{"n":"1"}]'],
      ['number', '[{"n":1}]'],
    ]) {
      assert.equal(JSON.stringify((await (await database.connect({ int8 })).query(count)).rows), json)
    }
  })
})

describe('binding', () => {
  test('$1 mixed with ?', async () => {
    const conn = await database.connect()
    await rejectsWith(conn.query('select 1 where 1 = $1 and 2 = ?', [1, 2]), '42601', /use one kind/)
  })

  test("jsonb's ? operator", async () => {
    const conn = await database.connect()
    const ps = conn.prepareStatement(`select '{"a":1}'::jsonb ? ?`)
    ps.setString(1, 'a')
    assertHint(await rejectsWith(ps.executeQuery(), '22023'), /as \?\?/)
    const literal = conn.prepareStatement(`select '{"a":1}'::jsonb ? 'a'`)
    literal.setString(1, 'a')
    assertHint(await rejectsWith(literal.executeQuery(), '42601'), /as \?\?/)
    assert.deepEqual((await conn.query(`select '{"a":1}'::jsonb ?? ? as has`, ['a'])).rows, [{ has: true }])
  })

  test('an array for in (?), and a promise for a value', async () => {
    const conn = await database.connect()
    assertHint(await rejectsWith(conn.query('select 1 where 1 in (?)', [[1, 2]]), '22023'), /= any\(\?\)/)
    assertHint(await rejectsWith(conn.query('select ?::int', [Promise.resolve(1)]), '22023'), /Await/)
  })

  test('the forms of other drivers', async () => {
    await using pool = new PoolingDataSource(database.url)
    for (const source of [await database.connect(), pool]) {
      const query = source.query.bind(source) as (...args: unknown[]) => Promise<unknown>
      assertHint(await rejectsWith(query`select ${1}`, '22023'), /sql tag/)
      assertHint(await rejectsWith(query({ text: 'select 1' }), '22023'), /pgdbc\/pg/)
    }
  })
})

describe('console.log', () => {
  test('a row shows its values', async () => {
    const conn = await database.connect()
    const { rows } = await conn.query(`select 1::int8 as id, date '2024-02-29' as day`)
    assert.equal(inspect(rows[0]), '{ id: 1n, day: SqlDate(2024-02-29) }')
  })

  test('a connection and a pool say where they lead, without the password', async () => {
    const where = `postgres at jdbc:postgresql://127.0.0.1:${database.port}/${database.database}`
    const conn = await database.connect({ password: 'secret' })
    assert.equal(inspect(conn), `Connection <${where}, backend ${conn.getBackendPID()}>`)
    await using pool = new PoolingDataSource({ url: database.url, password: 'secret' })
    assert.equal(inspect(pool), `PoolingDataSource <${where}>`)
  })

  test('a result set says how to read it, and a fragment shows its SQL', async () => {
    assert.match(inspect(await threeRows()), /^ResultSet <id; row 0>.*next\(\)/)
    assert.equal(inspect(sql`select ${'secret'}`), 'SqlFragment <select $1>')
  })

  test('an error shows its state, its place in the SQL and its caller', async () => {
    const conn = await database.connect()
    async function theCaller(): Promise<void> {
      await conn.query('select * from absent')
    }
    const shown = inspect(await rejectsWith(theCaller(), '42P01'))
    assert.match(shown, /^SQLSyntaxErrorException: relation "absent" does not exist[^]*theCaller[^]*position: 15/)
  })
})
