import type { SQLWarning } from '../../api/errors/sql-exception.js'
import type { Address } from '../transport/address.js'
import type { TlsClient } from '../transport/tls-client.js'
import type { Transport } from '../transport/transport.js'

/** A backend that has just said ReadyForQuery. Attach a receiver to its transport; nothing is lost until then. */
export interface Login {
  readonly transport: Transport
  readonly address: Address
  /** How the transport was encrypted, for further sockets to the same server; undefined if it is plain. */
  readonly tls: TlsClient | undefined
  /** How much of `loginTimeout` this host has used. The rest is for set-up. */
  readonly elapsedMs: number
  /** The server's parameter statuses. The new owner keeps them current. */
  readonly parameters: Map<string, string>
  /** 0 if the server sent no key for cancelling. */
  readonly processId: number
  /** Not enumerable, so that logs do not show it. */
  readonly secretKey: Buffer
  readonly notices: SQLWarning[]
}
