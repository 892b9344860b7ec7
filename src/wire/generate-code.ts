/** Runs `source` as a function body that sees `given` by name. Undefined where code generation is forbidden. */
export function generateCode(source: string, given: Readonly<Record<string, unknown>> = {}): unknown {
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- names enter the source only as escaped strings
    const body = new Function(...Object.keys(given), `'use strict'\n${source}`) as (...values: unknown[]) => unknown
    return body(...Object.values(given))
  } catch (thrown) {
    if (thrown instanceof EvalError) return undefined
    throw thrown
  }
}
