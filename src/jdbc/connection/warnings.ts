import { SQLWarning } from '../../api/errors/sql-exception.js'

const MAX_WARNINGS = 1000

/** A chain of warnings. Past its limit, one last warning says that the rest were dropped. */
export class Warnings {
  first: SQLWarning | null = null
  #last: SQLWarning | null = null
  #count = 0

  readonly add = (warning: SQLWarning): void => {
    if (this.#count > MAX_WARNINGS) return
    if (this.#count++ === MAX_WARNINGS) {
      warning = new SQLWarning(`Further warnings were dropped: at most ${MAX_WARNINGS} are kept`, '01000')
    }
    if (this.#last === null) this.first = warning
    else this.#last.setNextWarning(warning)
    this.#last = warning
  }

  clear(): void {
    this.first = this.#last = null
    this.#count = 0
  }
}
