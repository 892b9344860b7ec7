import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import { type PoolProperties, XADataSource, XAException, type Xid } from '../../../src/index.js'

type Code = Extract<keyof typeof XAException, `XA${string}`>

export async function failsWith(promise: Promise<unknown>, code: Code): Promise<XAException> {
  const error: unknown = await promise.catch((thrown: unknown) => thrown)
  assert.ok(error instanceof XAException && error.errorCode === XAException[code], `Not ${code}: ${inspect(error)}`)
  return error
}

/** An XA connection with its resource and a handle. */
export async function enlistable(url: string, properties: PoolProperties = {}) {
  const physical = await new XADataSource({ url, ...properties }).getXAConnection()
  const xa = physical.getXAResource()
  const conn = await physical.getConnection()
  return {
    physical,
    xa,
    conn,
    /** Starts a branch, runs the SQL in it and ends it. */
    async work(xid: Xid, sql: string): Promise<void> {
      await xa.start(xid)
      await conn.query(sql).finally(() => xa.end(xid))
    },
    [Symbol.asyncDispose]: () => physical.close(),
  }
}
