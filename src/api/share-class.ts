const ordinaryHasInstance = Function.prototype[Symbol.hasInstance]

/** The key under which a shared class's objects have `true`. A hot path tests it itself, in a fifth of the time. */
export function markOf(name: string): symbol {
  return Symbol.for(`pgdbc.${name}`)
}

/**
 * Makes `instanceof` hold for the objects of this class from every copy of the package. A process has several copies
 * when a framework such as Next.js bundles each route apart, and objects pass between them. Code that tests for a
 * shared class must then use only its public members, since private fields differ from copy to copy.
 */
export function shareClass(type: { readonly prototype: object }, name: string): void {
  const mark = markOf(name)
  Object.defineProperty(type.prototype, mark, { value: true })
  Object.defineProperty(type, Symbol.hasInstance, {
    configurable: true,
    value(this: unknown, value: unknown): boolean {
      if (typeof value !== 'object' || value === null) return false
      // A subclass inherits this method, but not every object with the mark is one of its own.
      // Reading the mark is more than twice as fast as `in`.
      return this === type ? (value as Record<symbol, unknown>)[mark] === true : ordinaryHasInstance.call(this, value)
    },
  })
}
