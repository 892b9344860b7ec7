import type { Backend } from '../../api/tracing.js'
import type { Channel } from '../../wire/queue/channel.js'
import type { Link } from '../../wire/queue/link.js'

/** What every event about a session says of it. */
export interface Origin {
  readonly dataSource: object | undefined
  readonly backend: Backend
}

const origins = new WeakMap<Channel, Origin>()

/** The first call for a session settles its data source. */
export function originOf({ channel, settings }: Link, dataSource?: object): Origin {
  let origin = origins.get(channel)
  if (origin === undefined) {
    const { address, processId } = channel.login
    const { databaseName: database, user } = settings
    origin = {
      dataSource,
      backend: Object.freeze({ host: address.host, port: address.port, database, user, processId }),
    }
    origins.set(channel, origin)
  }
  return origin
}
