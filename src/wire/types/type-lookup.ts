import type { PgType } from './codec.js'

/** The catalog query that describes types. Its one parameter is an `oid[]` in text. */
export interface TypeLookup {
  readonly sql: string
  /** The types asked for that exist, and all that they contain. */
  parse(rows: (string | null)[][]): PgType[]
  /** Gives the OIDs of a type and of its array. Its one parameter is the name, with or without the schema. */
  readonly byNameSql: string
}
