import { markOf, shareClass } from '../api/share-class.js'
import type { Codec } from './types/codec.js'

/** Runs `$n` SQL on a connection that the caller has to itself, and gives the rows as arrays. */
export interface QueryLine {
  query(sql: string, params: readonly unknown[]): Promise<unknown[][]>
  /** Aborts if the statement stops waiting for the value, after which the line is no longer the caller's. */
  readonly signal: AbortSignal
}

/** A parameter that needs I/O before it can be bound, such as a stream or a large object. */
export abstract class DeferredValue {
  static {
    shareClass(this, 'DeferredValue')
  }

  /** The type to declare where the server cannot infer one: its OID, or the name of a user's type. */
  abstract readonly naturalType: number | string

  /** Whether it stores a large object for this type. Its queries and the statement are then one transaction. */
  abstract storesFor(target: Codec): boolean

  /** Gives the value to bind for the parameter's type, once for each execution. */
  abstract resolve(target: Codec, line: QueryLine): Promise<unknown>
}

const MARK = markOf('DeferredValue')

export function isDeferred(value: unknown): value is DeferredValue {
  return typeof value === 'object' && value !== null && (value as Record<symbol, unknown>)[MARK] === true
}
