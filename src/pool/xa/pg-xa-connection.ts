import type { Connection } from '../../api/connection.js'
import type { XAConnection, XAResource } from '../../api/xa.js'
import type { Scope } from '../../jdbc/connection/scope.js'
import { PgPooledConnection } from '../pg-pooled-connection.js'
import { PgXAResource } from './pg-xa-resource.js'

/** A pooled connection whose transaction may outlast its handles: it is not reset while a branch holds it. */
export class PgXAConnection extends PgPooledConnection implements XAConnection {
  readonly #resource = new PgXAResource({
    session: this.session,
    openHandle: () => this.#openHandle(),
    branchEnded: () => {
      if (this.#owed && !this.#openHandle()) this.reset(undefined)
    },
  })
  #lastHandle: Scope | undefined
  /** The settings to restore in a reset that had to wait. */
  #owed: ReadonlySet<string> | undefined

  getXAResource(): XAResource {
    return this.#resource
  }

  protected override newHandle(scope: Scope): Connection {
    this.#lastHandle = scope
    PgXAResource.branchOf(this.#resource)?.enlist(scope)
    return super.newHandle(scope)
  }

  protected override reset(changed: ReadonlySet<string> | undefined): void {
    const all = new Set([...(this.#owed ?? []), ...(changed ?? [])])
    this.#owed = PgXAResource.branchOf(this.#resource) && all
    if (this.#owed === undefined) super.reset(all.size > 0 ? all : undefined)
  }

  #openHandle(): Scope | undefined {
    return this.#lastHandle?.closed === false ? this.#lastHandle : undefined
  }
}
