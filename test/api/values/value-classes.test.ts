import assert from 'node:assert/strict'
import { test } from 'node:test'
import { inspect } from 'node:util'
import { Temporal } from '@js-temporal/polyfill'
import fc from 'fast-check'
import { civilDateOf, epochDayOf } from '../../../src/api/values/calendar.js'
import { Interval, Range, SqlArray, SqlDate, SqlStruct, SqlTime, SqlTimestamp } from '../../../src/index.js'
import { fromTemporal, toTemporal } from '../../../src/wire/types/temporal.js'
import { fromWallClock, toWallClock } from '../../../src/wire/types/time-zone.js'
import { throwsWith } from '../../support/index.js'

process.env.TZ = 'America/Los_Angeles'

test('the calendar agrees with Date', () => {
  const days = fc.oneof(fc.integer({ min: -1e8, max: 1e8 }), fc.integer({ min: 10_950, max: 11_100 }))
  const property = fc.property(days, (epochDay) => {
    const date = new Date(epochDay * 86_400_000)
    const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()]
    assert.deepEqual(civilDateOf(epochDay), { year, month, day })
    assert.equal(epochDayOf(year, month, day), epochDay)
  })
  fc.assert(property, { seed: 1, numRuns: 3000 })
})

test('SqlDate is a Date at UTC midnight that prints its day', () => {
  const date = new SqlDate('2024-02-29')
  assert.equal(date.getTime(), Date.UTC(2024, 1, 29))
  assert.deepEqual([String(date), JSON.stringify(date)], ['2024-02-29', '"2024-02-29"'])
  assert.equal(String(SqlDate.of(-43, 3, 15)), '0044-03-15 BC')
  assert.deepEqual(SqlDate.from('0044-03-15 BC'), SqlDate.of(-43, 3, 15))
  for (const text of ['2023-02-29', '2024-02-29 10:00', '0000-01-01', 'soon'])
    throwsWith(() => new SqlDate(text), '22007')
  throwsWith(() => SqlDate.of(2023, 2, 29), '22008')
})

test('SqlTimestamp keeps microseconds through text, copies and comparisons', () => {
  const ts = new SqlTimestamp('2024-02-29 06:32:03.000450+05:30')
  assert.equal(ts.toJSON(), '2024-02-29T01:02:03.000450Z')
  assert.deepEqual([ts.getMicroseconds(), ts.getNanos()], [450, 450_000])
  assert.ok(new SqlTimestamp(ts).equals(ts) && SqlTimestamp.from(ts.toJSON()).equals(ts))
  assert.equal(ts.compareTo(new Date(ts.getTime())), 1)
  assert.equal(new SqlTimestamp('2021-03-14 02:30').toJSON(), '2021-03-14T02:30:00.000Z')
  ts.setTime(0)
  assert.equal(ts.getMicroseconds(), 0)
  throwsWith(() => new SqlTimestamp(0, 1000), '22023')
  throwsWith(() => new SqlTimestamp('2024-01-01T00:00:00.0000001Z'), '22007')
})

test('the infinities compare beyond every date, print as PostgreSQL does and cannot be changed', () => {
  for (const type of [SqlDate, SqlTimestamp]) {
    assert.ok(type.INFINITY > new Date(8.64e15) && type.NEGATIVE_INFINITY < new Date(-8.64e15))
    assert.equal(JSON.stringify([type.INFINITY, String(type.NEGATIVE_INFINITY)]), '["infinity","-infinity"]')
    assert.equal(type.from('infinity'), type.INFINITY)
    throwsWith(() => type.INFINITY.setTime(0), '22023')
  }
})

test('SqlTime, Interval and Range refuse what PostgreSQL cannot hold', () => {
  assert.deepEqual(SqlTime.from('13:45:30.5+05:30'), new SqlTime(13, 45, 30, 500_000, 19_800))
  throwsWith(() => new SqlTime(24, 0, 0, 1), '22008')
  throwsWith(() => SqlTime.from('25:00'), '22007')
  assert.equal(JSON.stringify(new Interval(14, -3, -500_000)), '"P1Y2M-3DT-0.5S"')
  assert.deepEqual(Interval.from('P1Y2M-3DT-0.5S'), new Interval(14, -3, -500_000n))
  assert.equal(new Interval().toISOString(), 'PT0S')
  for (const make of [() => new Interval(0.5), () => new Interval(0, 2 ** 31), () => new Interval(0, 0, 2 ** 53)])
    throwsWith(make, '22015')
  for (const text of ['', 'P', '5', 'soon']) throwsWith(() => Interval.from(text), '22007')
  assert.equal(String(new Range('a b', null, '[]')), '["a b",)')
  throwsWith(() => new Range(1, 2, '[[' as '[]'), '22023')
})

test('SqlArray gives slices by 1-based index until it is freed', () => {
  const array = new SqlArray('int4', [7, 8, 9], [0])
  assert.deepEqual([array.getArray(2, 2), [...array], array.getBaseType()], [[8, 9], [7, 8, 9], 4])
  throwsWith(() => array.getArray(3, 2), '22023')
  array.free()
  throwsWith(() => array.getArray(), '55000')
})

test('every class shows itself in console.log', () => {
  const values = [
    new SqlTimestamp(0, 1),
    SqlDate.INFINITY,
    new SqlTime(1),
    new Interval(1),
    new Range(1n, null),
    new SqlArray('int4', [7], [0]),
    new SqlStruct('pair', ['a']),
  ]
  assert.deepEqual(
    values.map((value) => inspect(value)),
    [
      'SqlTimestamp(1970-01-01T00:00:00.000001Z)',
      'SqlDate(infinity)',
      'SqlTime(01:00:00)',
      'Interval(1 mon)',
      'Range [1n,)',
      'SqlArray(int4 from 0) [ 7 ]',
      "SqlStruct(pair) [ 'a' ]",
    ],
  )
})

test('wall clocks convert as in PostgreSQL, in gaps and overlaps too', () => {
  const instant = (wallClock: string, zone: string) => String(fromWallClock(new SqlTimestamp(wallClock), zone))
  assert.equal(instant('2021-03-28 02:30', 'Europe/Berlin'), '2021-03-28T01:30:00.000Z')
  assert.equal(instant('2021-10-31 02:30', 'Europe/Berlin'), '2021-10-31T01:30:00.000Z')
  assert.equal(instant('1850-01-01 00:00:00.000001', 'America/New_York'), '1850-01-01T04:56:02.000001Z')
  assert.equal(String(toWallClock(new Date(0), '+05:30')), '1970-01-01T05:30:00.000Z')
  throwsWith(() => toWallClock(new Date(0), 'Mars/Olympus'), '22023')
})

test('Temporal converts both ways, and refuses what it cannot hold', () => {
  const ts = new SqlTimestamp('0044-03-15 12:00:00.000001 BC')
  const cases = [
    [ts, Temporal.Instant],
    [ts, Temporal.ZonedDateTime],
    [ts, Temporal.PlainDateTime],
    [SqlDate.of(12_000, 1, 1), Temporal.PlainDate],
    [new SqlTime(1, 2, 3, 4), Temporal.PlainTime],
    [new Interval(-14, -3, -(2n ** 62n)), Temporal.Duration],
  ] as const
  for (const [value, type] of cases) {
    const temporal = toTemporal(value, type)
    assert.ok(temporal instanceof type)
    assert.equal(inspect(fromTemporal(temporal)), inspect(value))
  }
  throwsWith(() => toTemporal(SqlTimestamp.INFINITY, Temporal.Instant), '22008')
  throwsWith(() => toTemporal(new SqlTime(24), Temporal.PlainTime), '22008')
  throwsWith(() => toTemporal(new Interval(1, -1), Temporal.Duration), '22008')
  throwsWith(() => toTemporal(new SqlTime(1), Temporal.Instant), '42846')
})
