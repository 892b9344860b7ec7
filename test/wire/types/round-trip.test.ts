import assert from 'node:assert/strict'
import { before, test } from 'node:test'
import fc from 'fast-check'
import { type Connection, type ResultSet, SQLException } from '../../../src/index.js'
import { useDatabase } from '../../support/index.js'
import { samples, SCHEMA, show } from './arbitrary-values.js'

const db = useDatabase()
before(() => db.sql(SCHEMA))

/** TEST_SEED and TEST_RUNS search further than the quick default. */
const seed = Number(process.env.TEST_SEED ?? 1)
const numRuns = Number(process.env.TEST_RUNS ?? 3)

const GETTERS = [
  'getObject',
  'getString',
  'getBoolean',
  'getInt',
  'getLong',
  'getFloat',
  'getDouble',
  'getBigDecimal',
  'getBytes',
  'getDate',
  'getTime',
  'getTimestamp',
  'getArray',
] as const

const WORLDS = [
  { process: 'UTC', zone: 'UTC', dateStyle: 'ISO, MDY', intervalStyle: 'postgres', bytea: 'hex' },
  {
    process: 'Europe/Berlin',
    zone: 'America/New_York',
    dateStyle: 'ISO, DMY',
    intervalStyle: 'iso_8601',
    bytea: 'escape',
  },
  {
    process: 'America/Los_Angeles',
    zone: 'Europe/Berlin',
    dateStyle: 'SQL, DMY',
    intervalStyle: 'sql_standard',
    bytea: 'hex',
  },
  {
    process: 'Asia/Kathmandu',
    zone: '<+0545>-05:45',
    dateStyle: 'Postgres, MDY',
    intervalStyle: 'postgres_verbose',
    bytea: 'hex',
  },
  {
    process: 'Pacific/Apia',
    zone: 'Australia/Lord_Howe',
    dateStyle: 'German',
    intervalStyle: 'postgres',
    bytea: 'escape',
  },
]

async function connect(binaryTransfer: boolean, settings: Record<string, string>): Promise<Connection> {
  const conn = await db.connect({ binaryTransfer })
  for (const setting of Object.entries(settings)) await conn.query('select set_config(?, ?, false)', setting)
  return conn
}

async function selectOne(conn: Connection, sql: string, ...values: unknown[]): Promise<ResultSet> {
  const ps = conn.prepareStatement(sql)
  for (const [i, value] of values.entries()) ps.setObject(i + 1, value)
  const rs = await ps.executeQuery()
  assert.ok(await rs.next())
  return rs
}

function answers(rs: ResultSet): string[] {
  return GETTERS.map((getter) => {
    try {
      return `${getter}: ${show(rs[getter](1))}`
    } catch (error) {
      assert.ok(error instanceof SQLException, show(error))
      return `${getter}: ${error.sqlState}`
    }
  })
}

for (const [index, world] of WORLDS.entries()) {
  test(`every type is exact with the process in ${world.process} and the server in ${world.zone}, ${world.dateStyle}`, async () => {
    process.env.TZ = world.process
    const settings = {
      TimeZone: world.zone,
      DateStyle: world.dateStyle,
      IntervalStyle: world.intervalStyle,
      bytea_output: world.bytea,
    }
    await using plain = await connect(true, { TimeZone: world.zone })
    await using binary = await connect(true, { ...settings, extra_float_digits: '-3' })
    await using text = await connect(false, settings)
    const anyInstant = world.dateStyle.startsWith('ISO') || world.zone.startsWith('<')

    for (const [type, arbitrary] of Object.entries(samples(anyInstant))) {
      const property = fc.asyncProperty(arbitrary, async (value) => {
        const sql = `select ?::${type} as v`
        const [inBinary, inText, printed, { rows }] = await Promise.all([
          selectOne(binary, sql, value),
          selectOne(text, sql, value),
          selectOne(plain, `select format('%s', ?::${type})`, value),
          binary.query(sql, [value]),
        ])
        assert.equal(show(inBinary.getObject(1)), show(value), type)
        assert.equal(show(rows), show([{ v: value }]), type)
        assert.equal(inBinary.getString(1), printed.getString(1), type)
        assert.deepEqual(answers(inText), answers(inBinary), type)
        // json has no equality, and the arrays of box have none either.
        const as = /^(json|box)\b/.test(type) ? `${type}::text` : type
        const same = `select ?::${as} is not distinct from ?::${as}`
        assert.ok((await selectOne(plain, same, inText.getObject(1), printed.getString(1))).getBoolean(1), type)
      })
      await fc.assert(property, { seed: seed + index, numRuns })
    }
  })
}

test('floats of every bit pattern print as the server prints them, and bind back the same', async () => {
  await using conn = await db.connect()
  const random = fc.sample(fc.noBias(fc.integer()), { seed, numRuns: numRuns * 1000 })
  const powersOfTwo = Array.from({ length: 2098 }, (_, i) => 2 ** (i - 1074))
  const round = Array.from({ length: 4000 }, (_, i) => Number(`${1 + (i % 100)}e${Math.floor(i / 100)}`))
  const halves = Array.from({ length: 500 }, (_, i) => 2 ** 20 + i / 8)
  const common = [...powersOfTwo, ...round, ...halves, ...random.map((n) => n / 1e4)]
  const floats = {
    float8: [...new Float64Array(Int32Array.from(random).buffer), ...common],
    float4: [...new Float32Array(Int32Array.from(random).buffer), ...common.map(Math.fround), 7.038531e-26],
  }
  for (const [type, values] of Object.entries(floats)) {
    const rs = await selectOne(conn, `select v, v::text from (select ?::${type}[] v) t`, values.map(String))
    const printed = rs.getString(2)?.slice(1, -1).split(',') ?? []
    const ours = rs.getString(1)?.slice(1, -1).split(',') ?? []
    assert.deepEqual(
      printed.filter((text, i) => text !== ours[i]),
      [],
    )
    assert.deepEqual(rs.getObject(1), printed.map(Number))
    assert.ok((await selectOne(conn, `select ?::${type}[]::text = ?`, rs.getObject(1), rs.getString(2))).getBoolean(1))
  }
})

test('the types whose value is their text print from binary as the server prints them', async () => {
  await using conn = await db.connect()
  const group = fc.oneof(fc.constant('0'), fc.constant('0'), fc.constant('ffff'), fc.stringMatching(/^[0-9a-f]{1,4}$/))
  const addresses = fc.sample(fc.array(group, { minLength: 8, maxLength: 8 }), { seed, numRuns: numRuns * 50 })
  const literals = {
    inet: [
      '1.2.3.4',
      '10.0.0.1/8',
      '::',
      '::1',
      '::2',
      '::1.2.3.4',
      '::ffff:1.2.3.4/120',
      ...addresses.map((groups) => groups.join(':')),
    ],
    cidr: ['10/8', '1.2.3.4', '::/0', '2001:db8::/32', '::1'],
    macaddr: ['08:00:2b:01:02:03'],
    macaddr8: ['08:00:2b:01:02:03:04:05'],
    'bit(9)': ['101000001'],
    point: ['(1e23,-0)', '(NaN,Infinity)'],
    lseg: ['(0.1,2),(3,4)'],
    line: ['{1,-1,0.3}'],
    circle: ['<(1,2),3.5>'],
    path: ['[(1,2),(3,4)]', '((1,2),(3,4))'],
    polygon: ['((1,2),(3,4),(5,0))'],
    tid: ['(4294967295,65535)'],
    xid: ['4294967295'],
    cid: ['7'],
    xid8: ['18446744073709551615'],
    pg_lsn: ['0/0', 'FFFFFFFF/AB'],
    pg_snapshot: ['10:20:', '10:20:10,14'],
    int2vector: ['', '1 -2'],
    oidvector: ['', '1 4294967295'],
    tsvector: ['', String.raw`a:1A,2,16383C 'it''s \\' żółć:3B`],
    '"char"': ['a', ''],
    name: ['żółć'],
    xml: ['<a>b "c"</a>'],
    jsonpath: ['$.a[*] ? (@ > 1)'],
    numeric: ['0', '0.000', '1e-20', '1e20', '10000', '9999.99990'],
  }
  for (const [type, texts] of Object.entries(literals)) {
    const ps = conn.prepareStatement(`select row(t::${type}), row(t::${type})::text from unnest(?::text[]) t`)
    ps.setObject(1, texts)
    const rs = await ps.executeQuery()
    for (const text of texts) {
      assert.ok(await rs.next())
      assert.equal(rs.getString(1), rs.getString(2), `${type} ${text}`)
    }
  }
})
