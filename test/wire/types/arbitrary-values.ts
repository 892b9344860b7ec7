import { inspect } from 'node:util'
import fc from 'fast-check'
import { Interval, Range, SqlDate, SqlTime, SqlTimestamp } from '../../../src/index.js'

/** The user types that the samples below need. */
export const SCHEMA = `
  create type mood as enum ('sad', 'NULL', 'so, "so"', '');
  create domain price as numeric;
  create domain short_list as int4[];
  create type text_range as range (subtype = text, collation = "C");
  create type pair as (label text, at timestamptz);
  create type item as (id int8, weight float4, tags text[], pair pair, pairs pair[], mood mood, during daterange,
    price price, data bytea, lasts interval, day date, doc jsonb);
  create type with_tsquery as (query tsquery, at timestamp, day date)`

/** Shows everything that tells two values apart, microseconds and -0 included. */
export function show(value: unknown): string {
  return inspect(value, { depth: null, sorted: true, maxArrayLength: null, maxStringLength: null })
}

const DAY = 86_400_000
const FIRST_MS = Date.UTC(-4713, 10, 25)
const LAST_MS = 8.64e15 - DAY

const character = fc.oneof(
  fc.constantFrom(...'"\\,;(){}[] \t\n\v\f\r\'aN'.split('')),
  fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }).filter((text) => text !== '\0'),
)
const text = fc.oneof(
  fc.string({ unit: character }),
  fc.string({ maxLength: 60, size: 'max' }),
  fc.constantFrom('NULL', 'null', ''),
)
const int4 = fc.integer()
const int8 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)
const float8 = fc.oneof(
  fc.double(),
  fc.double({ min: -1e6, max: 1e6 }),
  fc.nat(40).map((n) => Number(`1e${n}`)),
)
// Any decimal of six digits is the shortest of its float4, unless it lies half way between two.
const float4 = fc.oneof(
  fc
    .tuple(fc.integer({ min: -999_999, max: 999_999 }), fc.integer({ min: -36, max: 1 }))
    .map(([m, e]) => Number(`${m}e${e}`)),
  fc.constantFrom(NaN, Infinity, -Infinity, -0),
)
const numeric = fc.oneof(
  { weight: 8, arbitrary: fc.stringMatching(/^(-?[1-9]\d{0,40}(\.\d{1,30})?|0(\.0{0,9}\d{1,9})?|-0\.0{0,9}[1-9])$/) },
  fc.constantFrom('NaN', 'Infinity', '-Infinity'),
)
const bytea = fc.uint8Array({ maxLength: 80, size: 'max' }).map((bytes) => Buffer.from(bytes))
const day = fc.oneof(
  fc.integer({ min: FIRST_MS / DAY, max: LAST_MS / DAY }),
  fc.integer({ min: -800_000, max: 30_000 }),
)
const date = fc.oneof(
  { weight: 8, arbitrary: day.map((days) => new SqlDate(days * DAY)) },
  fc.constantFrom(SqlDate.INFINITY, SqlDate.NEGATIVE_INFINITY),
)
const timestampFrom = (milliseconds: fc.Arbitrary<number>) =>
  fc.tuple(milliseconds, fc.nat(999)).map(([time, microseconds]) => new SqlTimestamp(time, microseconds))
const between = (min: number, max: number) => fc.bigInt(BigInt(min), BigInt(max)).map(Number)
const timestamp = fc.oneof(
  { weight: 3, arbitrary: timestampFrom(between(FIRST_MS, LAST_MS)) },
  { weight: 5, arbitrary: timestampFrom(between(Date.UTC(1800, 0), Date.UTC(2100, 0))) },
  fc.constantFrom(SqlTimestamp.INFINITY, SqlTimestamp.NEGATIVE_INFINITY),
)
/** Instants whose text has one meaning in every DateStyle. */
const recent = timestampFrom(between(Date.UTC(2008, 0), Date.UTC(2022, 0)))
const microOfDay = between(0, DAY * 1000)
const interval = fc
  .tuple(
    fc.oneof(fc.constant(0), fc.integer({ min: -30, max: 30 }), fc.integer({ min: -(2 ** 31) + 1, max: 2 ** 31 - 2 })),
    fc.oneof(fc.constant(0), fc.integer({ min: -2, max: 2 }), fc.integer({ min: -(2 ** 31) + 1 })),
    fc.oneof(
      fc.constant(0n),
      fc.bigInt(-2_000_000n, 2_000_000n),
      fc.bigInt(-7n * 10n ** 18n, 7n * 10n ** 18n),
      fc.bigInt(-99n, 99n).map((n) => n * 1_800_000_000n),
    ),
  )
  .map((parts) => new Interval(...parts))
const { document } = fc.letrec((tie) => ({
  member: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      text,
      fc.boolean(),
      fc.constant(null),
      int4,
      fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0),
    ),
    fc.bigInt(10n ** 18n, 10n ** 25n).map((n) => n * 10n + 1n),
    tie('document'),
  ),
  document: fc.oneof(
    fc.array(tie('member'), { maxLength: 3 }),
    fc.dictionary(text, tie('member'), { maxKeys: 3, noNullPrototype: true }),
  ),
}))

const nullable = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 6 })
const list = <T>(value: fc.Arbitrary<T>) => fc.array(nullable(value), { maxLength: 4 })
const record = <T>(fields: { [K in keyof T]: fc.Arbitrary<T[K]> }) => fc.record(fields, { noNullPrototype: true })

/** An array of up to three dimensions. */
function grid<T>(value: fc.Arbitrary<T>): fc.Arbitrary<unknown> {
  const sized = (inner: fc.Arbitrary<unknown>, length: number) =>
    fc.array(inner, { minLength: length, maxLength: length })
  const lengths = fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 2, maxLength: 3 })
  return fc.oneof(
    list(value),
    lengths.chain((all) => all.reduce(sized, nullable(value))),
  )
}

function range<T>(bound: fc.Arbitrary<T>, isDiscrete: boolean, order: (a: T, b: T) => number) {
  const brackets = isDiscrete ? fc.constant('[)') : fc.constantFrom('[)', '[]', '(]', '()')
  const bounded = fc
    .tuple(nullable(bound), nullable(bound), brackets)
    .filter(([lower, upper]) => lower === null || upper === null || order(lower, upper) < 0)
  return fc.oneof({ weight: 8, arbitrary: bounded.map((parts) => new Range(...parts)) }, fc.constant(Range.EMPTY))
}

const byValue = (a: unknown, b: unknown) => Number(a) - Number(b)
const daterange = range(
  day.map((days) => new SqlDate(days * DAY)),
  true,
  byValue,
)
const mood = fc.constantFrom('sad', 'NULL', 'so, "so"', '')
const int4multirange = fc
  .uniqueArray(int4, { maxLength: 6 })
  .map((ends) => ends.sort(byValue).flatMap((end, i) => (i % 2 === 1 ? [new Range(ends[i - 1], end)] : [])))

/** Values as the driver reads them, by type. `anyInstant` is off where text may name a zone by abbreviation. */
export function samples(anyInstant: boolean): Record<string, fc.Arbitrary<unknown>> {
  const timestamptz = anyInstant ? timestamp : recent
  const pair = record({ label: nullable(text), at: nullable(recent) })
  const scalars = {
    bool: fc.boolean(),
    int2: fc.integer({ min: -32_768, max: 32_767 }),
    int4,
    int8,
    oid: between(0, 2 ** 32 - 1),
    float4,
    float8,
    numeric,
    text,
    varchar: text,
    bytea,
    uuid: fc.uuid(),
    date,
    timestamp,
    timestamptz,
    time: microOfDay.map((micros) => SqlTime.ofMicroseconds(micros)),
    timetz: fc
      .tuple(microOfDay, fc.integer({ min: -57_599, max: 57_599 }))
      .map((parts) => SqlTime.ofMicroseconds(...parts)),
    interval,
    inet: fc.ipV4(),
    varbit: fc.stringMatching(/^[01]{0,20}$/),
    box: fc.tuple(fc.nat(), fc.nat()).map(([x, y]) => `(${x}.5,${y}),(-1,-0.1)`),
    mood,
    price: numeric,
    pair,
    int8range: range(fc.bigInt(-(2n ** 62n), 2n ** 62n), true, byValue),
    numrange: range(
      int4.map((n) => `${n}.50`),
      false,
      byValue,
    ),
    daterange,
    tsrange: range(timestamp, false, byValue),
    tstzrange: range(timestamptz, false, byValue),
    text_range: range(text, false, (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))),
    int4multirange,
  }
  const item = record({
    id: nullable(int8),
    weight: nullable(float4),
    tags: nullable(grid(text)),
    pair: nullable(pair),
    pairs: list(pair),
    mood: nullable(mood),
    during: nullable(daterange),
    price: nullable(numeric),
    data: nullable(bytea),
    lasts: nullable(interval),
    day: nullable(date),
    doc: nullable(document),
  })
  return {
    ...scalars,
    ...Object.fromEntries(Object.entries(scalars).map(([type, value]) => [`${type}[]`, grid<unknown>(value)])),
    json: document,
    jsonb: document,
    'jsonb[]': list(document),
    short_list: grid(int4),
    'short_list[]': list(list(int4)),
    text_multirange: scalars.text_range.map((only) => (only.isEmpty ? [] : [only])),
    item,
    'item[]': list(item),
    with_tsquery: record({ query: fc.constant("'a' & 'b'"), at: timestamp, day: date }),
  }
}
