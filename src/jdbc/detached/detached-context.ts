import { ResultSet } from '../../api/result-set.js'
import { BufferedRows } from '../result/buffered-rows.js'
import { PgResultSet, type ResultContext } from '../result/pg-result-set.js'
import { storeValues } from '../result/store-values.js'
import { disconnected, type Layout, noConnection } from './layout.js'

/** What a result has in place of a connection: it never closes, and reaches no server. */
export function detachedContext(layout: () => Layout): ResultContext {
  const context: ResultContext = {
    scope: { closed: false, checkOpen: () => undefined, session: { settings: { databaseName: '' } } },
    runner: { rows: disconnected, resultSet: disconnected },
    handles: {
      typeMap: () => layout().registry.typeMap,
      codec: (oid) => layout().registry.codec(oid),
      query: disconnected,
      cursor() {
        throw noConnection()
      },
      rows(columns, values) {
        const { settings, registry } = layout()
        const link = { channel: { parameters: { output: settings } }, types: { registry } }
        const source = new BufferedRows(storeValues(link, columns, values))
        return new PgResultSet(context, source, { type: ResultSet.TYPE_SCROLL_INSENSITIVE })
      },
    },
  }
  return context
}
