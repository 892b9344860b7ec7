import type { Settings } from '../../config/settings.js'
import type { StatementCache } from '../statements/statement-cache.js'
import type { SessionTypes } from '../statements/session-types.js'
import type { Channel } from './channel.js'

/** The parts of a session that operations work with. */
export interface Link {
  readonly channel: Channel
  readonly statements: StatementCache
  readonly types: SessionTypes
  readonly settings: Settings
}
