import { int, outputs } from '../catalog-sql.js'

export function clientInfoProperties(): string {
  return `select ${outputs({
    NAME: `'ApplicationName'`,
    MAX_LEN: int(`current_setting('max_identifier_length')`),
    DEFAULT_VALUE: `''`,
    DESCRIPTION: `'The name under which the session appears in pg_stat_activity and in the server log'`,
  })}`
}
