import { qualified } from '../../metadata/catalog-sql.js'

/** A query whose rows are `Row`s. */
export interface View<Row> {
  readonly columns: Readonly<Record<keyof Row, string>>
  /** Everything after FROM. */
  readonly from: string
}

export function sqlOf<Row>({ columns, from }: View<Row>): string {
  const outputs = Object.entries<string>(columns).map(([label, expression]) => `${expression} as "${label}"`)
  return qualified(`select ${outputs.join(', ')} from ${from}`)
}

/** As float8, since a connection's properties decide how int8 and numeric are read. */
export function number(expression: string): string {
  return `(${expression})::float8`
}

export function seconds(interval: string): string {
  return number(`date_part('epoch', ${interval})`)
}

export function secondsSince(moment: string): string {
  return seconds(`clock_timestamp() - ${moment}`)
}

export function ratio(part: string, whole: string): string {
  return `${number(part)} / nullif(${whole}, 0)`
}

/** An OID means something else in another database, so only this one's relations and shared ones get a name. */
export function relationName(relation: string, database: string): string {
  return `(select r.oid::regclass::text from pg_class r where r.oid = ${relation}
    and ${database} in (0, (select oid from pg_database where datname = current_database())))`
}
