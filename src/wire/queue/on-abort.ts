/** Node warns of a leak at a signal's eleventh listener, so all the calls that share a signal share one. */
const watched = new WeakMap<AbortSignal, Watchers>()

class Watchers extends Set<() => void> {
  /** Newest first, so that no call is sent in the place of one that has just gone. */
  readonly notify = (): void => {
    for (const listener of [...this].reverse()) if (this.has(listener)) listener()
  }
}

/** Calls `listener`, which must not throw, when the signal aborts. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): void {
  if (signal === undefined) return
  let watchers = watched.get(signal)
  if (watchers === undefined) watched.set(signal, (watchers = new Watchers()))
  if (watchers.size === 0) signal.addEventListener('abort', watchers.notify)
  watchers.add(listener)
}

export function offAbort(signal: AbortSignal | undefined, listener: () => void): void {
  const watchers = signal && watched.get(signal)
  if (watchers?.delete(listener) && watchers.size === 0) signal?.removeEventListener('abort', watchers.notify)
}
