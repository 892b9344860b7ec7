import type { DisconnectTrace } from '../../api/tracing.js'
import type { Settings } from '../../config/settings.js'
import type { Session } from '../../wire/session.js'
import { connectChannel, disconnectChannel, traced } from './channels.js'
import { originOf } from './origin.js'

/** Publishes the login that `open` makes and, when it comes, the end of the session. */
export function traceConnect(
  { url }: Settings,
  dataSource: object | undefined,
  open: () => Promise<Session>,
): Promise<Session> {
  return traced(connectChannel, { dataSource, url }, open, (session) => {
    const origin = originOf(session, dataSource)
    session.endListeners.add((cause) => {
      disconnectChannel.publish({ ...origin, reason: cause.message } satisfies DisconnectTrace)
    })
    return origin.backend
  })
}
