import type { Line } from './queue/line.js'
import type { Codec } from './types/codec.js'

/** A parameter that needs I/O before it can be bound, such as a stream or a large object. */
export abstract class DeferredValue {
  /** The type to declare where the server cannot infer one. */
  abstract readonly naturalOid: number

  /** Gives the value to bind for the parameter's type. It has the line to itself, and may be asked more than once. */
  abstract resolve(target: Codec, line: Line): Promise<unknown>
}
