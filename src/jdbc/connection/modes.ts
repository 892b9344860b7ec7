import { ResultSet } from '../../api/result-set.js'
import { queryOn } from '../../wire/operations/execute.js'
import type { Line } from '../../wire/queue/line.js'

/** The server settings that a Connection has setters for. */
export type ModeSetting =
  'default_transaction_isolation' | 'default_transaction_read_only' | 'search_path' | 'application_name'

/** What a Connection's setters have chosen. A handle shares it with the handles of its transactions. */
export class Modes {
  /** Undefined until it is chosen. */
  readOnly: boolean | undefined
  /** In SQL's words; undefined until it is chosen. */
  isolation: string | undefined
  holdability: number = ResultSet.CLOSE_CURSORS_AT_COMMIT
  /** The settings that were changed on the server, for whoever has to restore them. */
  changed: Set<ModeSetting> | undefined
  /** Those that were set inside the open transaction, and so would be undone with it. */
  #uncommitted: Map<ModeSetting, string | null> | undefined

  /** BEGIN repeats the modes, since behind a transaction pooler the session's defaults may be another client's. */
  begin(isolation = this.isolation, readOnly: boolean | undefined = this.readOnly || undefined): string {
    const level = isolation === undefined ? '' : ` ISOLATION LEVEL ${isolation}`
    return `BEGIN${level}${readOnly === undefined ? '' : readOnly ? ' READ ONLY' : ' READ WRITE'}`
  }

  /** Sets a setting for the session, or with null resets it. It starts no transaction. */
  async set(line: Line, name: ModeSetting, value: string | null): Promise<void> {
    line.begin = undefined
    ;(this.changed ??= new Set()).add(name)
    await queryOn(line, 'select pg_catalog.set_config($1, $2, false)', [name, value])
    if (line.idle) this.#uncommitted?.delete(name)
    else (this.#uncommitted ??= new Map()).set(name, value)
  }

  committed(): void {
    this.#uncommitted = undefined
  }

  /** Sets again what a rollback, whole or to a savepoint, may have undone. */
  async rolledBack(line: Line): Promise<void> {
    if (this.#uncommitted === undefined || line.channel.failure) return
    for (const [name, value] of [...this.#uncommitted]) await this.set(line, name, value)
  }
}
