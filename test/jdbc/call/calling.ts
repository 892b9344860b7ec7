import { type CallableStatement, type Connection, Types } from '../../../src/index.js'

/** Sets each value with `setObject`, by index where its key is a number, and registers the `outs`. */
export function prepared(
  conn: Connection,
  sql: string,
  values: Record<string, unknown> = {},
  outs: (number | string)[] = [],
): CallableStatement {
  const call = conn.prepareCall(sql)
  for (const [key, value] of Object.entries(values)) call.setObject(Number(key) || key, value)
  for (const out of outs) call.registerOutParameter(out, Types.OTHER)
  return call
}

/** Runs the call and gives the values of its `outs`. */
export async function outputs(...args: Required<Parameters<typeof prepared>>): Promise<unknown[]> {
  const call = prepared(...args)
  await call.execute()
  return args[3].map((out) => call.getObject(out))
}
