import assert from 'node:assert/strict'
import { before, test } from 'node:test'
import fc from 'fast-check'
import { type Connection, type PreparedStatement, ResultSet } from '../../../src/index.js'
import { PgResultSet } from '../../../src/jdbc/result/pg-result-set.js'
import { throwsWith, useDatabase } from '../../support/index.js'
import { show } from '../../wire/types/arbitrary-values.js'

const db = useDatabase()
let conn: Connection

const COLUMNS = {
  id: 'i',
  small: 'i::int2',
  big: 'i * 10000000000',
  ratio: `case i when 7 then 'NaN' else i / 7::float8 end`,
  flag: 'i % 2 = 0',
  name: `repeat('é', i % 4)`,
  price: 'i * 1.37',
  day: `date '2024-01-01' + i`,
  at: `timestamptz '2024-01-01Z' + i * interval '1.000001 s'`,
  data: `int4send(i)`,
  doc: `case i % 3 when 0 then 'null' else jsonb_build_array(i) end`,
  list: 'array[i]',
}
const LABELS = Object.keys(COLUMNS)
const GETTERS = [
  ...['getBoolean', 'getInt', 'getLong', 'getDouble', 'getBigDecimal', 'getString', 'getObject', 'getBytes'],
  ...['getDate', 'getTimestamp', 'getFloat', 'getArray'],
]

before(async () => {
  const columns = Object.entries(COLUMNS).map(
    ([name, value], n) => `case when (i + ${n}) % 5 > 0 then ${value} end as ${name}`,
  )
  await db.sql(`create table wide as select ${columns.join()} from generate_series(1, 150) i`)
  conn = await db.connect()
})

const readyRowsOf = (rs: ResultSet) => PgResultSet.insideOf(rs as never).source.ready

/** Runs the statement until it has learned, and gives one more result. */
async function trained(ps: PreparedStatement, read: (rs: ResultSet) => unknown): Promise<ResultSet> {
  for (let run = 0; run < 3; run++) for (const rs = await ps.executeQuery(); await rs.next();) read(rs)
  return ps.executeQuery()
}

function answer(rs: any, getter: string, column: number | string): string {
  try {
    return show([rs[getter](column), rs.wasNull()])
  } catch (error: any) {
    return `${error.sqlState} ${error.message}`
  }
}

test('whatever was learned, every getter answers as in a statement that runs for the first time', async () => {
  const question = fc.tuple(
    fc.constantFrom(...GETTERS),
    fc.oneof(fc.integer({ min: 0, max: LABELS.length + 1 }), fc.constantFrom(...LABELS)),
  )
  const questions = fc.array(question, { maxLength: 8 })
  const choices = fc.record({
    fetchSize: fc.constantFrom(0, 70),
    maxRows: fc.constantFrom(0, 100),
    maxFieldSize: fc.constantFrom(0, 0, 1),
    type: fc.constantFrom(ResultSet.TYPE_FORWARD_ONLY, ResultSet.TYPE_SCROLL_INSENSITIVE),
  })
  const play = async (ps: PreparedStatement, always: [string, number | string][], rarely: typeof always) => {
    const rs = await ps.executeQuery()
    const answers: unknown[] = []
    while (await rs.next()) {
      if (rs.getRow() % 35 === 0) answers.push(await rs.isLast())
      if (rs.getRow() === 71 && rs.getType() !== ResultSet.TYPE_FORWARD_ONLY) await rs.relative(9)
      for (const asked of rs.getRow() % 7 === 0 ? [...rarely, ...always, ...always] : always)
        answers.push(answer(rs, ...asked))
    }
    return [answers, rs.isAfterLast(), answer(rs, 'getInt', 1)]
  }
  const property = fc.asyncProperty(questions, questions, choices, async (always, rarely, chosen) => {
    const [learning, fresh] = [true, false].map((poolable) => {
      const ps = conn.prepareStatement('table wide', chosen.type, ResultSet.CONCUR_READ_ONLY)
      ps.setPoolable(poolable)
      ps.setFetchSize(chosen.fetchSize)
      ps.setMaxRows(chosen.maxRows)
      ps.setMaxFieldSize(chosen.maxFieldSize)
      return ps
    })
    const expected = await play(fresh, always, rarely)
    for (let run = 0; run < 4; run++) assert.deepEqual(await play(learning, always, rarely), expected)
  })
  await fc.assert(property, { seed: 21, numRuns: 25 })
})

test('each getter that is read ahead gives what it decodes otherwise', async () => {
  for (const binaryTransfer of [true, false]) {
    await using own = await db.connect({ binaryTransfer, int8: 'string' })
    const ps = own.prepareStatement('table wide limit 70')
    const runs: string[][] = []
    for (let run = 0; run < 4; run++) {
      const rs = await ps.executeQuery()
      runs.push([])
      while (await rs.next())
        runs[run].push(...LABELS.flatMap((label) => GETTERS.slice(0, 10).map((getter) => answer(rs, getter, label))))
      if (run === 3) assert.ok(readyRowsOf(rs)!.ahead.values.length > 70 * LABELS.length * 2)
    }
    assert.deepEqual(runs[3], runs[0])
  }
})

test('only the getters in use are read ahead, and each call gives an object of its own', async () => {
  const ps = conn.prepareStatement('select id, at, name from wide where at is not null')
  const rs = await trained(ps, (rs) => rs.getTimestamp(2))
  assert.equal(readyRowsOf(rs)!.ahead.values.length, rs.getRowCount())
  await rs.next()
  const time = rs.getTimestamp(2)!.setTime(0)
  assert.notEqual(rs.getTimestamp(2)!.getTime(), time)
  for (let i = 0; i < 3; i++) await trained(ps, () => undefined)
  assert.ok(readyRowsOf(await trained(ps, () => undefined))!.ahead.plan.slots.every((slot) => slot < 0))
})

test('an error belongs to its getter, and a custom codec runs only when it is asked', async () => {
  let decoded = 0
  await using own = await db.connect({ codecs: { numeric: { decode: () => ++decoded } } })
  const ps = own.prepareStatement(
    `select case i when ? then date '300000-01-01' else current_date end, 1.5 from generate_series(1, 99) i`,
  )
  ps.setInt(1, 0)
  await trained(ps, (rs) => [rs.getDate(1), rs.getObject(2)])
  ps.setInt(1, 50)
  const rs = await trained(ps, (rs) => answer(rs, 'getDate', 1))
  while (await rs.next()) {
    if (rs.getRow() === 50) throwsWith(() => rs.getDate(1), '22008', /Cannot read column/)
    else assert.ok(rs.getDate(1))
  }
  assert.equal(decoded, 3 * 99)
})

test('answers that are ready end with the result, the transaction and the connection', async () => {
  await using own = await db.connect()
  await own.setAutoCommit(false)
  const ends = [
    [(rs: ResultSet) => rs.close(), '55000'],
    [() => own.commit(), '55000'],
    [() => own.close(), '08003'],
  ] as const
  for (const [end, state] of ends) {
    const rs = await trained(own.prepareStatement('table wide'), (rs) => rs.getInt(1))
    assert.ok((await rs.next()) && (await rs.next()))
    await end(rs)
    throwsWith(() => rs.getInt(1), state)
    await assert.rejects(rs.next(), { sqlState: state })
  }
})

test('text follows a zone that the statement itself has changed', async () => {
  await using own = await db.connect()
  const ps = own.prepareStatement(
    `select set_config('TimeZone', ?, false), timestamptz '2024-01-01Z' from generate_series(1, 99)`,
  )
  ps.setString(1, 'UTC')
  await trained(ps, (rs) => rs.getString(2))
  ps.setString(1, 'Etc/GMT-1')
  const rs = await ps.executeQuery()
  await rs.next()
  assert.equal(rs.getString(2), '2024-01-01 01:00:00+01')
})

test('only the first 4 MiB of a result are read ahead', async () => {
  const ps = conn.prepareStatement(`select repeat('x', 10000) from generate_series(1, 600)`)
  const rs = await trained(ps, (rs) => rs.getString(1))
  assert.ok(readyRowsOf(rs)!.last <= 419)
  let length = 0
  while (await rs.next()) length += rs.getString(1)!.length
  assert.equal(length, 6_000_000)
})
