/** The key of a custom `util.inspect` method, named without loading `node:util`. */
export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom')

/** What Node hands to such a method for printing the values inside. */
export type Inspect = (value: unknown, options: object) => string
