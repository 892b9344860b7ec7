/**
 * Gives the promise, or else its outcome to the callback, if that is a function. The callback runs outside the promise,
 * so what it throws is an uncaught exception, as with any Node callback.
 */
export function promiseOrCall<T>(callback: unknown, promise: Promise<T>): Promise<T> | undefined {
  if (typeof callback !== 'function') return promise
  promise.then(
    (outcome) => process.nextTick(callback, null, outcome),
    (error: unknown) => process.nextTick(callback, error),
  )
  return undefined
}
