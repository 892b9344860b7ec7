import type { Connection } from '../../api/connection.js'
import { isInTransaction, openRowEncoder } from '../../jdbc/copy/copy-support.js'
import { countOf } from '../../jdbc/values/arguments.js'
import { checkParallel, inTransactions, sideBySide, withConnection, withMoreConnections } from './connections.js'
import { Loader } from './loader.js'
import type { BulkLoadOptions, BulkLoadResult, BulkSource } from './options.js'
import { checkNames, findTable } from './target-table.js'
import { withInput } from './with-input.js'

const EQUAL_KEYS = 'Most likely two rows have the same key. Load them without parallel to learn which.'

/**
 * Loads rows into a table with COPY, in flat memory. By default it is all or nothing, and the error for a bad row is a
 * {@link BulkRowError}. Inside a transaction it works under a savepoint and commits nothing.
 */
export function bulkLoad<Row extends object>(
  source: BulkSource,
  options: BulkLoadOptions<Row>,
): Promise<BulkLoadResult> {
  return withInput(options, async (job, feed) => {
    const parallel = checkParallel(source, options.parallel)
    const { errorLimit = 0 } = options
    if (errorLimit !== Infinity) countOf(errorLimit, 'errorLimit')
    const given = options.columns ?? feed.adoptKeys()
    if (given !== undefined) checkNames(given, 'columns')

    return withConnection(source, job, async (conn) => {
      const { signal } = job
      const table = await findTable(conn, options.table, signal)
      const columns = given ?? table.writable
      const loader = new Loader(job, feed, table, columns, options)
      // Rows that refer to each other have to meet in one statement.
      const isOneStatement = table.refersToItself && errorLimit === 0
      const checksAtOnce = table.checksLate && !isInTransaction(conn)

      const load = async (tx: Connection, isAlone: boolean): Promise<void> => {
        // At the commit it would be too late to name the row, or to undo the other connections' work.
        if (checksAtOnce) await tx.query('set constraints all immediate', [], { signal })
        const encoder = await openRowEncoder(tx, table.sql, columns, signal)
        if (isOneStatement) encoder.format = 'text'
        const streams = isOneStatement || (isAlone && errorLimit === 0 && !table.checksLate)
        await (streams ? loader.stream(tx, encoder) : loader.inBatches(tx, encoder))
      }
      await withMoreConnections(source, table.refersToItself ? 0 : parallel - 1, job, (others) =>
        inTransactions([conn, ...others], undefined, (txs) =>
          sideBySide(txs, job, EQUAL_KEYS, (tx) => load(tx, txs.length === 1)),
        ),
      )
      return loader.counts
    })
  })
}
