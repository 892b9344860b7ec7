import { SQLException } from '../../src/index.js'

/** The only two ways in which a call of the driver may end. */
export type Outcome<T = any> = { value: T; error?: undefined } | { value?: undefined; error: SQLException }

function refusal(error: unknown): Outcome<never> {
  if (error instanceof SQLException) return { error }
  throw error
}

/** Anything thrown that is no SQLException is passed on, as a find. */
export function attempt<T>(work: () => T): Outcome<T> {
  try {
    return { value: work() }
  } catch (error) {
    return refusal(error)
  }
}

/** The same for a promise. */
export function settle<T>(work: PromiseLike<T>): Promise<Outcome<T>> {
  return Promise.resolve(work).then((value) => ({ value }), refusal)
}
