import assert from 'node:assert/strict'
import { before, describe, test } from 'node:test'
import { Temporal } from '@js-temporal/polyfill'
import { Decimal } from 'decimal.js'
import fc from 'fast-check'
import {
  type Connection,
  Interval,
  type PreparedStatement,
  Range,
  ResultSet,
  SqlArray,
  type SQLData,
  SqlDate,
  SQLException,
  type SQLInput,
  type SQLOutput,
  SqlStruct,
  SqlTime,
  SqlTimestamp,
  Types,
} from '../../../src/index.js'
import { rejectsWith, throwsWith, useDatabase } from '../../support/index.js'
import { firstRow, present } from './first-row.js'

// Nothing may depend on the zone of the process or of the session.
process.env.TZ = 'America/Los_Angeles'

const db = useDatabase()
let conn: Connection

before(async () => {
  await db.sql(`create type place as (name text, floor int); create type mood as enum ('sad', 'glad');
    create domain wall as timestamp`)
  conn = await db.connect()
  await conn.query("set timezone = 'Asia/Kolkata'")
})

class Place implements SQLData {
  constructor(
    public name: string | null = null,
    public floor = 0,
  ) {}

  getSQLTypeName() {
    return 'place'
  }

  readSQL(input: SQLInput) {
    this.name = input.readString()
    this.floor = input.readInt()
  }

  writeSQL(output: SQLOutput) {
    output.writeString(this.name)
    output.writeInt(this.floor)
  }
}

/** Stands for an error with this state in a table of cases. */
class Fails {
  constructor(readonly state: string) {}
}
const [TOO_BIG, BAD_ARGUMENT, NO_CAST] = ['22003', '22023', '42846'].map((state) => new Fails(state))

/** Dates are compared by class and text, since deepEqual does not see microseconds. */
const shown = (value: unknown) =>
  value instanceof Date || value instanceof SqlTime ? `${value.constructor.name} ${value.toString()}` : value

describe('getters', () => {
  const cases: Record<string, [string, (rs: ResultSet) => unknown, unknown][]> = {
    integers: [
      ['-128', (rs) => rs.getByte('v'), -128],
      ['128', (rs) => rs.getByte(1), TOO_BIG],
      ['-32769', (rs) => rs.getShort(1), TOO_BIG],
      ['(-2147483648)::int8', (rs) => rs.getInt(1), -2147483648],
      ['4294967296', (rs) => rs.getInt(1), TOO_BIG],
      ['4294967295::oid', (rs) => rs.getLong(1), 4294967295n],
      ['4294967295::oid', (rs) => rs.getInt(1), TOO_BIG],
      ['-0.9', (rs) => rs.getInt(1), 0],
      ['2147483647.9', (rs) => rs.getInt(1), 2147483647],
      ['9223372036854775808', (rs) => rs.getLong(1), TOO_BIG],
      ['2::float8 ^ 62', (rs) => rs.getLong(1), 2n ** 62n],
      ['1073741824::float4', (rs) => rs.getInt(1), 1073741824],
      ["'NaN'::float8", (rs) => rs.getInt(1), TOO_BIG],
      ['true', (rs) => rs.getInt(1), 1],
      ["'+1.5e3'", (rs) => rs.getInt(1), 1500],
      ["'1e999999999'", (rs) => rs.getInt(1), TOO_BIG],
      ["''", (rs) => rs.getInt(1), TOO_BIG],
      ["'0x10'", (rs) => rs.getInt(1), TOO_BIG],
      ["B'101'", (rs) => rs.getInt(1), NO_CAST],
      ['current_date', (rs) => rs.getLong(1), TOO_BIG],
    ],
    fractions: [
      ['0.1::float4', (rs) => rs.getDouble(1), 0.1],
      ["'-0'::float4", (rs) => rs.getFloat(1), -0],
      ['pi()', (rs) => rs.getFloat(1), 3.1415927],
      ['1e39', (rs) => rs.getFloat(1), TOO_BIG],
      ['1e-60', (rs) => rs.getFloat(1), TOO_BIG],
      ['1e400', (rs) => rs.getDouble(1), TOO_BIG],
      ['1e-400', (rs) => rs.getDouble(1), TOO_BIG],
      ["'-inf'", (rs) => rs.getFloat(1), -Infinity],
      ['1.5e-7::float8', (rs) => rs.getBigDecimal(1), '0.00000015'],
      ['1e21::float8', (rs) => rs.getBigDecimal(1), '1000000000000000000000'],
      ["' 007.50'", (rs) => rs.getBigDecimal(1), '7.50'],
      ['-9.995', (rs) => rs.getBigDecimal(1, 2), '-10.00'],
      ['-0.004', (rs) => rs.getBigDecimal(1, 2), '0.00'],
      ['1', (rs) => rs.getBigDecimal(1, -1), BAD_ARGUMENT],
      ['(-1234.5)::money', (rs) => rs.getBigDecimal(1), '-1234.50'],
    ],
    booleans: [
      ['1.00', (rs) => rs.getBoolean(1), true],
      ["B'0'", (rs) => rs.getBoolean(1), false],
      ["' N'::char(3)", (rs) => rs.getBoolean(1), false],
      ['0.5', (rs) => rs.getBoolean(1), NO_CAST],
    ],
    'dates and times': [
      [
        "'2021-03-28 02:30:00.000001'::timestamp",
        (rs) => rs.getTimestamp(1),
        new SqlTimestamp('2021-03-28T02:30:00.000001Z'),
      ],
      [
        "'2024-07-01 12:00:00.000001'::timestamp",
        (rs) => rs.getTimestamp(1, 'Europe/Berlin'),
        new SqlTimestamp('2024-07-01T10:00:00.000001Z'),
      ],
      [
        "'2024-07-01 12:00Z'::timestamptz",
        (rs) => rs.getTimestamp(1, 'Asia/Tokyo'),
        new SqlTimestamp('2024-07-01T12:00Z'),
      ],
      ["'2024-07-01'::date", (rs) => rs.getTimestamp(1, 'Asia/Tokyo'), new SqlTimestamp('2024-06-30T15:00Z')],
      ["'12:00+02'::timetz", (rs) => rs.getTimestamp(1), new SqlTimestamp('1970-01-01T10:00Z')],
      ["'2024-07-01T12:00+02'", (rs) => rs.getTimestamp(1, 'Asia/Tokyo'), new SqlTimestamp('2024-07-01T10:00Z')],
      ["'infinity'::date", (rs) => rs.getTimestamp(1, 'Asia/Tokyo'), SqlTimestamp.INFINITY],
      ["'2024-07-01 23:00Z'::timestamptz", (rs) => rs.getDate(1), new SqlDate('2024-07-01')],
      ["'2024-07-01 23:00Z'::timestamptz", (rs) => rs.getDate(1, 'Asia/Tokyo'), new SqlDate('2024-07-02')],
      ["'0044-03-15 23:00 BC'::timestamp", (rs) => rs.getDate(1, 'Asia/Tokyo'), new SqlDate('0044-03-15 BC')],
      ["'-infinity'::timestamp", (rs) => rs.getDate(1), SqlDate.NEGATIVE_INFINITY],
      [
        "'1969-07-20 20:17:40.000001Z'::timestamptz",
        (rs) => rs.getTime(1, 'America/New_York'),
        new SqlTime(16, 17, 40, 1),
      ],
      ["'24:00'", (rs) => rs.getTime(1), new SqlTime(24)],
      ["'infinity'::timestamp", (rs) => rs.getTime(1), new Fails('22008')],
      ["'290000-01-01'::timestamp", (rs) => rs.getTimestamp(1), new Fails('22008')],
      ["'soon'", (rs) => rs.getDate(1), new Fails('22007')],
      ['current_date', (rs) => rs.getTime(1), NO_CAST],
      ['localtime', (rs) => rs.getDate(1), NO_CAST],
      ['1', (rs) => rs.getTimestamp(1), NO_CAST],
      ['now()', (rs) => rs.getTimestamp(1, 'Mars/Olympus'), BAD_ARGUMENT],
    ],
    Temporal: [
      [
        "'2024-07-01 12:00:00.000001Z'::timestamptz",
        (rs) => rs.getObject(1, Temporal.Instant)?.toString(),
        '2024-07-01T12:00:00.000001Z',
      ],
      [
        "'2024-07-01 12:00Z'::timestamptz",
        (rs) => rs.getObject(1, Temporal.ZonedDateTime)?.toString(),
        '2024-07-01T12:00:00+00:00[UTC]',
      ],
      [
        "'2021-03-28 02:30'::timestamp",
        (rs) => rs.getObject(1, Temporal.PlainDateTime)?.toString(),
        '2021-03-28T02:30:00',
      ],
      ["'0001-01-01 BC'::date", (rs) => rs.getObject(1, Temporal.PlainDate)?.toString(), '0000-01-01'],
      ["'01:02:03.000004'::time", (rs) => rs.getObject(1, Temporal.PlainTime)?.toString(), '01:02:03.000004'],
      ["'2 mons 3 days'::interval", (rs) => rs.getObject(1, Temporal.Duration)?.toString(), 'P2M3D'],
      ["'infinity'::timestamptz", (rs) => rs.getObject(1, Temporal.Instant), new Fails('22008')],
      ['1', (rs) => rs.getObject(1, Temporal.Duration), NO_CAST],
    ],
    classes: [
      ['1.50', (rs) => [rs.getObject(1, String), rs.getObject(1, Number), rs.getObject(1, BigInt)], ['1.50', 1.5, 1n]],
      ["'on'", (rs) => rs.getObject(1, Boolean), true],
      ["'ż'", (rs) => [rs.getObject(1, Buffer), rs.getBytes(1)], [Buffer.from('ż'), Buffer.from('ż')]],
      ["'2024-02-29'::date", (rs) => rs.getObject(1, Date), new SqlDate('2024-02-29')],
      ["'1 day'::interval", (rs) => rs.getObject(1, Interval), new Interval(0, 1)],
      ['int4range(1, 5)', (rs) => rs.getObject(1, Range), new Range(1, 5)],
      ["('a', 2)::place", (rs) => rs.getObject(1, SqlStruct)?.getAttributes(), ['a', 2]],
      ["('a', 2)::place", (rs) => rs.getObject(1, Place), new Place('a', 2)],
      ["array[('a', 2)::place]", (rs) => rs.getObject(1, new Map([['place', Place]])), [new Place('a', 2)]],
      ["'[0:1]={7,8}'::int[]", (rs) => rs.getObject(1, SqlArray)?.getLowerBounds(), [0]],
      ["'{glad}'::mood[]", (rs) => rs.getArray(1)?.getBaseTypeName(), 'mood'],
      ["'https://example.com/a b'", (rs) => rs.getURL(1)?.href, 'https://example.com/a%20b'],
      ["'nowhere'", (rs) => rs.getURL(1), NO_CAST],
      ["'(70000,2)'::tid", (rs) => rs.getRowId(1)?.getBytes().toString('hex'), '000111700002'],
      ['1', (rs) => rs.getRowId(1), NO_CAST],
      ['1', (rs) => rs.getArray(1), NO_CAST],
      ['1', (rs) => rs.getObject(1, SqlStruct), NO_CAST],
      ['1', (rs) => rs.getObject(1, Set), NO_CAST],
    ],
  }

  for (const [name, table] of Object.entries(cases)) {
    test(`convert ${name}, alike from binary and text`, async () => {
      for (const [expression, get, expected] of table) {
        const plain = await conn.createStatement().executeQuery(`select ${expression} as v`)
        await plain.next()
        for (const rs of [await firstRow(conn, `select ${expression} as v`), plain]) {
          if (expected instanceof Fails) throwsWith(() => get(rs), expected.state, /column "v"/)
          else assert.deepEqual([expression, shown(get(rs))], [expression, shown(expected)])
        }
      }
    })
  }

  test('give zero, false or null for NULL, and set wasNull', async () => {
    const rs = await firstRow(conn, 'select null::int, 1')
    const empty = { Boolean: false, Byte: 0, Short: 0, Int: 0, Long: 0n, Float: 0, Double: 0 }
    const others = `String NString BigDecimal Bytes Date Time Timestamp Object Array Blob Clob NClob SQLXML RowId URL
      BinaryStream AsciiStream CharacterStream NCharacterStream`
    for (const [name, expected] of [
      ...Object.entries(empty),
      ...others.split(/\s+/).map((other) => [other, null] as const),
    ]) {
      rs.getInt(2)
      assert.equal(rs.wasNull(), false)
      assert.equal(rs[`get${name}` as 'getObject'](1), expected, name)
      assert.equal(rs.wasNull(), true, name)
    }
    assert.equal(rs.getObject(1, Number), null)
    throwsWith(() => rs.getObject(2, 'int' as never), '22023')
    throwsWith(() => rs.getRef(1), '0A000')
  })

  test('round and cut as the server does', async () => {
    const decimal = fc.tuple(fc.bigInt(-(10n ** 18n), 10n ** 18n), fc.integer({ min: -25, max: 0 }))
    const property = fc.asyncProperty(decimal, fc.nat(12), async ([digits, exponent], scale) => {
      const sql = 'select $1::text, $1::numeric, round($1::numeric, $2), trunc($1::numeric)::int8, $1::float8'
      const rs = await firstRow(conn, sql, `${digits}e${exponent}`, scale)
      assert.deepEqual(
        [rs.getBigDecimal(1), rs.getBigDecimal(1, scale), rs.getLong(1), rs.getDouble(1)],
        [rs.getString(2), rs.getString(3), rs.getObject(4), rs.getObject(5)],
      )
    })
    await fc.assert(property, { seed: 4, numRuns: 200 })
  })

  test('follow a boolean map', async () => {
    const rs = await firstRow(conn, "select 'j '::char(2), 'yes', -1, true, null")
    rs.setBooleanMap(['J', -1])
    assert.deepEqual(
      [1, 2, 3, 4, 5].map((i) => rs.getBoolean(i)),
      [true, false, true, true, false],
    )
    rs.setBooleanMap(null)
    assert.equal(rs.getBoolean(2), true)
    throwsWith(() => rs.getBoolean(1), '42846')
    throwsWith(() => rs.setBooleanMap('Y'), '22023')
  })

  test('cut only text and bytes to maxFieldSize', async () => {
    const ps = conn.prepareStatement("select '🐘🐘🐘'::varchar, '\\x010203'::bytea, 12345")
    ps.setMaxFieldSize(2)
    const rs = await ps.executeQuery()
    await rs.next()
    assert.deepEqual(
      [1, 2, 3].map((i) => rs.getString(i)),
      ['🐘🐘', '\\x0102', '12345'],
    )
    assert.deepEqual(
      [1, 2, 3].map((i) => rs.getObject(i)),
      ['🐘🐘', Buffer.of(1, 2), 12345],
    )
    assert.deepEqual(rs.getBytes(2), Buffer.of(1, 2))
  })

  test("give bytes that are the caller's own", async () => {
    const rs = await firstRow(conn, "select '\\x01'::bytea, 'a'")
    for (const i of [1, 2]) rs.getBytes(i)?.fill(0)
    assert.deepEqual([rs.getString(1), rs.getString(2)], ['\\x01', 'a'])
  })

  test("use the connection's type map unless they are given one", async () => {
    await using mapped = await db.connect()
    mapped.setTypeMap(new Map([['place', Place]]))
    const rs = await firstRow(mapped, 'select ?::place', new Place('a,b', 3))
    assert.deepEqual(rs.getObject(1), new Place('a,b', 3))
    assert.deepEqual(rs.getObject(1, new Map()), { name: 'a,b', floor: 3 })
  })

  test('give arrays that have a base type and a result set', async () => {
    const rs = await firstRow(conn, "select array[7, null, 9], '{{1,2},{3,4}}'::int8[], array[('a', 2)::place]")
    const [flat, nested, places] = [1, 2, 3].map((i) => present(rs.getArray(i)))
    const made = conn.createArrayOf('text', ['a'])
    assert.deepEqual(
      [flat, nested, places, made].map((array) => array.getBaseType()),
      [Types.INTEGER, Types.BIGINT, Types.STRUCT, Types.VARCHAR],
    )
    assert.deepEqual(await flat.getResultSet(2, 2).toArray(), [
      { INDEX: 2, VALUE: null },
      { INDEX: 3, VALUE: 9 },
    ])
    assert.deepEqual(await nested.getResultSet(2).toArray(), [{ INDEX: 2, VALUE: [3n, 4n] }])
    assert.deepEqual(await places.getResultSet().toArray(), [{ INDEX: 1, VALUE: { name: 'a', floor: 2 } }])
    assert.deepEqual(await made.getResultSet().toArray(), [{ INDEX: 1, VALUE: 'a' }])
  })
})

describe('setters', () => {
  const noon = new SqlTimestamp('2024-07-01T12:00:00.000001Z')
  const evening = new Date('2024-07-01T23:00Z')
  // What follows the placeholder, the call, and the type and text that the server then has.
  const cases: Record<string, [string, (ps: PreparedStatement) => void, string | Fails][]> = {
    numbers: [
      ['', (ps) => ps.setByte(1, -128), 'int2 -128'],
      ['', (ps) => ps.setByte(1, 128), TOO_BIG],
      ['', (ps) => ps.setShort(1, 32768), TOO_BIG],
      ['', (ps) => ps.setInt(1, -0), 'int4 0'],
      ['', (ps) => ps.setInt(1, 1.5), TOO_BIG],
      ['', (ps) => ps.setInt(1, NaN), TOO_BIG],
      ['', (ps) => ps.setInt(1, 2 ** 32), TOO_BIG],
      ['', (ps) => ps.setInt(1, null), 'int4 null'],
      ['', (ps) => ps.setInt(1, undefined as never), BAD_ARGUMENT],
      ['', (ps) => ps.setInt(1, [] as never), BAD_ARGUMENT],
      ['', (ps) => ps.setLong(1, 9007199254740993n), 'int8 9007199254740993'],
      ['', (ps) => ps.setLong(1, 2 ** 53), TOO_BIG],
      ['', (ps) => ps.setLong(1, 2n ** 63n), TOO_BIG],
      ['', (ps) => ps.setFloat(1, Math.PI), 'float4 3.1415927'],
      ['', (ps) => ps.setFloat(1, 1e39), TOO_BIG],
      ['', (ps) => ps.setDouble(1, -0), 'float8 -0'],
      ['', (ps) => ps.setBigDecimal(1, new Decimal('1e-30')), `numeric 0.${'0'.repeat(29)}1`],
      ['', (ps) => ps.setBigDecimal(1, '1.50'), 'numeric 1.50'],
      ['', (ps) => ps.setBigDecimal(1, NaN), 'numeric NaN'],
      ['', (ps) => ps.setBigDecimal(1, '1,5'), TOO_BIG],
      ['', (ps) => ps.setBoolean(1, false), 'bool f'],
    ],
    'text and the like': [
      ['::mood', (ps) => ps.setString(1, 'glad'), 'mood glad'],
      ['', (ps) => ps.setNString(1, 'ż'), 'text ż'],
      ['', (ps) => ps.setString(1, {} as never), BAD_ARGUMENT],
      ['', (ps) => ps.setString(1, 'a\ud800'), new Fails('22021')],
      ['', (ps) => ps.setString(1, 'a\0'), new Fails('22021')],
      ['', (ps) => ps.setBytes(1, Uint8Array.of(0, 255)), 'bytea \\x00ff'],
      ['', (ps) => ps.setBytes(1, 'ff' as never), BAD_ARGUMENT],
      ['', (ps) => ps.setURL(1, new URL('https://example.com')), 'text https://example.com/'],
      ['', (ps) => ps.setURL(1, 'nowhere'), BAD_ARGUMENT],
      ['', (ps) => ps.setSQLXML(1, '<a/>'), 'xml <a/>'],
      ['', (ps) => ps.setArray(1, conn.createArrayOf('smallint', [1, null])), '_int2 {1,NULL}'],
      ['', (ps) => ps.setArray(1, conn.createArrayOf('mood', ['sad'])), '_mood {sad}'],
      ['::int[]', (ps) => ps.setArray(1, new SqlArray('int4', [7], [0])), '_int4 [0:0]={7}'],
      ['::text[]', (ps) => ps.setArray(1, []), '_text {}'],
      ['', (ps) => ps.setObject(1, conn.createStruct('place', ['a', 1])), 'place (a,1)'],
      ['', (ps) => ps.setObject(1, new Place('a', 1)), 'place (a,1)'],
    ],
    'dates and times': [
      ['', (ps) => ps.setDate(1, new SqlDate('2024-02-29'), 'America/New_York'), 'date 2024-02-29'],
      ['', (ps) => ps.setDate(1, evening), BAD_ARGUMENT],
      ['', (ps) => ps.setDate(1, evening, 'Asia/Tokyo'), 'date 2024-07-02'],
      ['', (ps) => ps.setDate(1, SqlDate.INFINITY), 'date infinity'],
      ['', (ps) => ps.setDate(1, 'epoch'), 'date 1970-01-01'],
      ['', (ps) => ps.setDate(1, Temporal.PlainDate.from('2024-02-29'), 'America/New_York'), 'date 2024-02-29'],
      ['', (ps) => ps.setDate(1, new Date(NaN)), new Fails('22007')],
      ['', (ps) => ps.setTime(1, new SqlTime(24)), 'time 24:00:00'],
      ['', (ps) => ps.setTime(1, '01:02+03'), 'timetz 01:02:00+03'],
      ['', (ps) => ps.setTime(1, Temporal.PlainTime.from('01:02')), 'time 01:02:00'],
      ['', (ps) => ps.setTime(1, noon), 'time 12:00:00.000001'],
      ['::timetz', (ps) => ps.setTime(1, noon, 'Europe/Berlin'), 'timetz 14:00:00.000001+02'],
      ['', (ps) => ps.setTimestamp(1, noon), 'timestamptz 2024-07-01 17:30:00.000001+05:30'],
      ['::timestamp', (ps) => ps.setTimestamp(1, noon), 'timestamp 2024-07-01 12:00:00.000001'],
      ['::wall', (ps) => ps.setTimestamp(1, noon, 'Europe/Berlin'), 'timestamp 2024-07-01 14:00:00.000001'],
      ['', (ps) => ps.setTimestamp(1, evening, 'Europe/Berlin'), 'timestamptz 2024-07-02 04:30:00+05:30'],
      ['::date', (ps) => ps.setTimestamp(1, evening, 'Europe/Berlin'), 'date 2024-07-02'],
      [
        '::timestamptz',
        (ps) => ps.setTimestamp(1, '2024-07-01 02:00', 'Europe/Berlin'),
        'timestamptz 2024-07-01 05:30:00+05:30',
      ],
      [
        '::timestamp',
        (ps) => ps.setTimestamp(1, Temporal.Instant.from('2024-07-01T12:00Z'), 'Asia/Tokyo'),
        'timestamp 2024-07-01 21:00:00',
      ],
      [
        '',
        (ps) => ps.setTimestamp(1, Temporal.PlainDateTime.from('2021-03-28T02:30')),
        'timestamp 2021-03-28 02:30:00',
      ],
      ['', (ps) => ps.setTimestamp(1, noon, 'Mars/Olympus'), BAD_ARGUMENT],
      ['', (ps) => ps.setTimestamp(1, 5 as never), BAD_ARGUMENT],
    ],
    'to a JDBC type': [
      ['', (ps) => ps.setObject(1, '12.0', Types.INTEGER), 'int4 12'],
      ['', (ps) => ps.setObject(1, '12.5', Types.BIGINT), TOO_BIG],
      ['', (ps) => ps.setObject(1, true, Types.SMALLINT), 'int2 1'],
      ['', (ps) => ps.setObject(1, 'yes', Types.BIT), 'bool t'],
      ['', (ps) => ps.setObject(1, 2, Types.BOOLEAN), NO_CAST],
      ['', (ps) => ps.setObject(1, 1.005, Types.DECIMAL, 2), 'numeric 1.01'],
      ['', (ps) => ps.setObject(1, 5n, Types.DOUBLE), 'float8 5'],
      ['', (ps) => ps.setObject(1, 5, Types.VARCHAR), 'varchar 5'],
      ['', (ps) => ps.setObject(1, new SqlDate('2024-02-29'), Types.LONGVARCHAR), 'text 2024-02-29'],
      ['', (ps) => ps.setObject(1, '2024-02-29', Types.DATE), 'date 2024-02-29'],
      ['', (ps) => ps.setObject(1, '2024-02-29 01:02', Types.TIMESTAMP), 'timestamp 2024-02-29 01:02:00'],
      ['::timestamp', (ps) => ps.setObject(1, evening, Types.TIMESTAMP), 'timestamp 2024-07-01 23:00:00'],
      ['', (ps) => ps.setObject(1, evening, Types.TIME_WITH_TIMEZONE), 'timetz 23:00:00+00'],
      ['', (ps) => ps.setObject(1, evening, Types.TIMESTAMP_WITH_TIMEZONE), 'timestamptz 2024-07-02 04:30:00+05:30'],
      ['::jsonb', (ps) => ps.setObject(1, { a: [1] }, Types.OTHER), 'jsonb {"a": [1]}'],
      ['', (ps) => ps.setObject(1, null, Types.REAL), 'float4 null'],
      ['', (ps) => ps.setNull(1, Types.TIMESTAMP), 'timestamp null'],
      ['', (ps) => ps.setNull(1, Types.OTHER, 'uuid'), 'uuid null'],
      ['', (ps) => ps.setNull(1, Types.ARRAY, 'int4'), '_int4 null'],
      ['::place', (ps) => ps.setNull(1, Types.STRUCT, 'place'), 'place null'],
    ],
  }

  for (const [name, table] of Object.entries(cases)) {
    test(`convert ${name}`, async () => {
      for (const [cast, set, expected] of table) {
        const run = async () => {
          const ps = conn.prepareStatement(`select ?${cast}`)
          set(ps)
          const rs = await ps.executeQuery()
          await rs.next()
          return `${rs.getMetaData().getColumnTypeName(1)} ${String(rs.getString(1))}`
        }
        const actual = await run().catch((error: unknown) =>
          error instanceof SQLException && /parameter 1/i.test(error.message) ? new Fails(error.sqlState) : error,
        )
        assert.deepEqual([String(set), actual], [String(set), expected])
      }
    })
  }

  test('refuse what PostgreSQL or JDBC does not have', async () => {
    const ps = conn.prepareStatement('select ?::jsonb')
    throwsWith(() => ps.setRef(1, {}), '0A000')
    throwsWith(() => ps.setNull(1, 12345), '22023')
    const circle: Record<string, unknown> = {}
    circle.self = [circle]
    ps.setObject(1, circle)
    await rejectsWith(ps.executeQuery(), '22023', /parameter 1/i)
  })

  test('find a row by its RowId', async () => {
    const rowId = present((await firstRow(conn, "select ctid from pg_type where typname = 'mood'")).getRowId(1))
    const ps = conn.prepareStatement('select typname, ctid from pg_type where ctid = ?')
    ps.setRowId(1, rowId)
    const rs = await ps.executeQuery()
    await rs.next()
    assert.equal(rs.getString(1), 'mood')
    assert.ok(rowId.equals(rs.getRowId(2)))
  })

  test('keep a value as it was when it was set', async () => {
    await conn.query('create temp table kept (b bytea, t timestamp, a int[], j jsonb, p place, r tsrange, s int[])')
    const [bytes, date, array, place] = [Buffer.of(1), new Date(0), [[1]], new Place('a', 1)]
    const json = JSON.parse('{"__proto__": {"n": [1]}}') as Record<string, { n: number[] }>
    const sqlArray = conn.createArrayOf('int4', array)
    const ps = conn.prepareStatement('insert into kept values (?, ?, ?, ?, ?, ?, ?)')
    for (const [i, value] of [bytes, date, array, json, place, new Range(date, null), sqlArray].entries()) {
      ps.setObject(i + 1, value)
    }
    ps.addBatch()
    bytes[0] = array[0][0] = place.floor = Object.values(json)[0].n[0] = 9
    date.setTime(9)
    sqlArray.free()
    await ps.executeBatch()
    const rs = await firstRow(conn, 'select * from kept')
    assert.deepEqual(
      [1, 2, 3, 4, 5, 6, 7].map((i) => rs.getString(i)),
      [
        '\\x01',
        '1970-01-01 00:00:00',
        '{{1}}',
        '{"__proto__": {"n": [1]}}',
        '(a,1)',
        '["1970-01-01 00:00:00",)',
        '{{1}}',
      ],
    )
  })
})

test('updaters convert as the setters do', async () => {
  await db.sql(
    "create table edit (id int primary key, n int2, t timestamp, big oid, s text); insert into edit (id, s) values (1, 'x')",
  )
  const statement = conn.createStatement(ResultSet.TYPE_FORWARD_ONLY, ResultSet.CONCUR_UPDATABLE)
  const rs = await statement.executeQuery('select * from edit')
  await rs.next()
  throwsWith(() => rs.updateShort('n', 0.5), '22003', /column "n"/)
  rs.updateObject('n', '7', Types.SMALLINT)
  rs.updateTimestamp(3, new Date(0), 'Asia/Tokyo')
  rs.updateClob('big', 'ż')
  rs.updateNull('s')
  await rs.updateRow()
  assert.deepEqual(await db.sql('select n, t, lo_get(big), s from edit'), [
    ['7', '1970-01-01 09:00:00', '\\xc5bc', null],
  ])
})
