/** Long enough for a loaded machine: what misses it would never have ended. */
export const HANG_MS = 30_000

/** Settles as `work` does, or rejects after `ms` with what `what` then says. */
export async function within<T>(work: PromiseLike<T>, what: string | (() => string), ms = HANG_MS): Promise<T> {
  let timer: NodeJS.Timeout | undefined
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(
      () => reject(new Error(`Unfinished after ${ms} ms: ${typeof what === 'string' ? what : what()}`)),
      ms,
    )
  })
  try {
    return await Promise.race([work, late])
  } finally {
    clearTimeout(timer)
  }
}
