/** JDBC's type codes, with the PostgreSQL types they stand for. */
export const Types = Object.freeze({
  /** `bool`, as result metadata reports it, and `bit`. */
  BIT: -7,
  /** Bound as `int2`. */
  TINYINT: -6,
  /** `int2`. */
  SMALLINT: 5,
  /** `int4`. */
  INTEGER: 4,
  /** `int8`. */
  BIGINT: -5,
  /** Bound as `float8`. */
  FLOAT: 6,
  /** `float4`. */
  REAL: 7,
  /** `float8`. */
  DOUBLE: 8,
  /** `numeric`. */
  NUMERIC: 2,
  /** Bound as `numeric`. */
  DECIMAL: 3,
  /** `char(n)`. */
  CHAR: 1,
  /** `varchar` and `text`. */
  VARCHAR: 12,
  /** Bound as `text`. */
  LONGVARCHAR: -1,
  /** `date`. */
  DATE: 91,
  /** `time`. */
  TIME: 92,
  /** `timestamp` and `timestamptz`. */
  TIMESTAMP: 93,
  /** `bytea`. */
  BINARY: -2,
  /** Bound as `bytea`. */
  VARBINARY: -3,
  /** Bound as `bytea`. */
  LONGVARBINARY: -4,
  /** A NULL whose type the server infers. */
  NULL: 0,
  /** Any type without a code of its own, such as `uuid` or `jsonb`; the server infers it when bound. */
  OTHER: 1111,
  /** Bound like `OTHER`. */
  JAVA_OBJECT: 2000,
  /** A domain. */
  DISTINCT: 2001,
  /** A composite type. */
  STRUCT: 2002,
  /** An array of any type. */
  ARRAY: 2003,
  /** `bytea` or a large object. */
  BLOB: 2004,
  /** `text` or a large object. */
  CLOB: 2005,
  /** A reference to a row, which PostgreSQL does not have. */
  REF: 2006,
  /** A URL, bound as text. */
  DATALINK: 70,
  /** `bool`. */
  BOOLEAN: 16,
  /** `tid`, the type of `ctid`. */
  ROWID: -8,
  /** Bound like `CHAR`. */
  NCHAR: -15,
  /** Bound like `VARCHAR`. */
  NVARCHAR: -9,
  /** Bound like `LONGVARCHAR`. */
  LONGNVARCHAR: -16,
  /** Bound like `CLOB`. */
  NCLOB: 2011,
  /** `xml`. */
  SQLXML: 2009,
  /** `refcursor`. */
  REF_CURSOR: 2012,
  /** Bound as `timetz`. */
  TIME_WITH_TIMEZONE: 2013,
  /** Bound as `timestamptz`. */
  TIMESTAMP_WITH_TIMEZONE: 2014,
} as const)
