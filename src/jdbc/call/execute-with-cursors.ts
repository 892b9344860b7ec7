import { execute, withResolvedValues } from '../../wire/operations/execute.js'
import { settleTypes } from '../../wire/operations/load-types.js'
import { withPrepared } from '../../wire/operations/prepare.js'
import { commit } from '../../wire/operations/transaction.js'
import type { Line } from '../../wire/queue/line.js'
import type { Result } from '../../wire/rows/result.js'
import type { Request } from '../../wire/statements/request.js'
import type { CallCursors } from './call-cursors.js'

/** Runs a call that may give refcursors. In auto-commit its transaction stays open until they have been read. */
export async function executeWithCursors(line: Line, request: Request, cursors: CallCursors): Promise<Result[]> {
  if (!line.autoCommits) {
    const results = await execute(line, request)
    await cursors.takeFrom(line, results[0], false)
    return results
  }
  try {
    return await withPrepared(line, request, (prepared, execution) =>
      withResolvedValues(line, prepared, request.values, async (values) => {
        execution.expected = prepared.shape(line.channel.parameters.output, true)
        execution.commits = request.sql.keyword === 'call' && line.autoCommits ? 'statement' : 'nothing'
        await line.fly(execution, (out) => {
          prepared.writeParse(out)
          prepared.writeBind(out, values, execution.expected)
          out.describePortal('')
          out.execute(0)
          // It takes over the call's own transaction. Ahead of the call, it would forbid a procedure to commit.
          if (line.idle) out.quietCommand('BEGIN')
          out.sync()
        })
        const results = execution.finish()
        if (await settleTypes(line, results[0])) line.statements.evict(prepared)
        await cursors.takeFrom(line, results[0], true)
        await commit(line)
        return results
      }),
    )
  } catch (error) {
    await line.rollBack()
    throw error
  }
}
