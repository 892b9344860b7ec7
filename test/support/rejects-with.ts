import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import type { SQLException } from '../../src/index.js'

/** Asserts a rejection with this SQLSTATE, and with a matching message if one is given. Gives the error. */
export async function rejectsWith(
  promise: PromiseLike<unknown>,
  sqlState: string,
  message?: RegExp,
): Promise<SQLException> {
  let value: unknown
  try {
    value = await promise
  } catch (error) {
    return checked(error, sqlState, message)
  }
  assert.fail(`Expected a rejection with ${sqlState}, but got ${inspect(value, { depth: 1 })}`)
}

/** The same for a synchronous call. */
export function throwsWith(call: () => unknown, sqlState: string, message?: RegExp): SQLException {
  let value: unknown
  try {
    value = call()
  } catch (error) {
    return checked(error, sqlState, message)
  }
  assert.fail(`Expected a throw with ${sqlState}, but got ${inspect(value, { depth: 1 })}`)
}

function checked(error: unknown, sqlState: string, message: RegExp | undefined): SQLException {
  if (!(error instanceof Error && 'sqlState' in error && error.sqlState === sqlState)) {
    assert.fail(`Expected SQLSTATE ${sqlState}, but got ${inspect(error)}`)
  }
  if (message) assert.match(error.message, message)
  return error as SQLException
}
