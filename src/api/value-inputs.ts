import type { SqlTime } from './values/sql-time.js'

/** A value of native or polyfilled Temporal, recognised by its tag so that neither is required. */
export interface TemporalValue<Kind extends string> {
  /** Such as `Temporal.Instant`. */
  readonly [Symbol.toStringTag]: `Temporal.${Kind}`
}

/** An exact decimal: its text, a number, a bigint, or a decimal.js or big.js value. */
export type DecimalInput = string | number | bigint | { toFixed(): string }

/** A day: a `SqlDate`, a `Date`, a `Temporal.PlainDate`, or text that PostgreSQL reads as a date. */
export type DateInput = Date | string | TemporalValue<'PlainDate'>

/** A time of day: a `SqlTime`, a `Date`, a `Temporal.PlainTime`, or text that PostgreSQL reads as a time. */
export type TimeInput = SqlTime | Date | string | TemporalValue<'PlainTime'>

/** A point in time: a `SqlTimestamp`, a `Date`, a Temporal value, or text that PostgreSQL reads as a timestamp. */
export type TimestampInput = Date | string | TemporalValue<'Instant' | 'ZonedDateTime' | 'PlainDateTime'>

/** A Node `Readable`, a web `ReadableStream` or any other async iterable of bytes. */
export type ByteSource = AsyncIterable<Uint8Array>

/** A Node `Readable`, a web `ReadableStream` or any other async iterable of strings or UTF-8 bytes. */
export type TextSource = AsyncIterable<string | Uint8Array>
