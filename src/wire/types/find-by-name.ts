import type { PgType } from './codec.js'

/** What a map holds for the type: under its name with the schema, or else under its name alone. */
export function findByName<T>(map: ReadonlyMap<string, T>, type: PgType): T | undefined {
  return map.size === 0 ? undefined : (map.get(`${type.schema}.${type.name}`) ?? map.get(type.name))
}
