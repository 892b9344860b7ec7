import { malformed } from '../value-errors.js'

/** Reads the server's text of an array, a composite or a range, which all quote their members alike. */
export class Scanner {
  readonly #text: string
  readonly #typeName: string
  #at: number

  constructor(text: string, typeName: string, start = 0) {
    this.#text = text
    this.#typeName = typeName
    this.#at = start
  }

  /** Steps over `token` if it comes next. */
  take(token: string): boolean {
    const found = this.#text.startsWith(token, this.#at)
    if (found) this.#at += token.length
    return found
  }

  expect(token: string): void {
    if (!this.take(token)) throw malformed(this.#typeName)
  }

  /** The text up to the next of the two characters in `stops`. */
  bare(stops: string): string {
    const text = this.#text
    const start = this.#at
    const [first, second] = [stops.charCodeAt(0), stops.charCodeAt(1)]
    let at = start
    while (at < text.length && text.charCodeAt(at) !== first && text.charCodeAt(at) !== second) at++
    this.#at = at
    return text.slice(start, at)
  }

  /** The rest of a member whose opening quote has been taken. A backslash or a second quote escapes. */
  quoted(): string {
    let member = ''
    for (;;) {
      member += this.bare('"\\')
      if (this.#at >= this.#text.length) throw malformed(this.#typeName)
      if (this.#text[this.#at++] === '"' && this.#text[this.#at] !== '"') return member
      member += this.#text.charAt(this.#at++)
    }
  }

  /** An attribute or a bound: null where nothing is written. */
  member(stops: string): string | null {
    return this.take('"') ? this.quoted() : this.bare(stops) || null
  }

  /** Passes `result` on if the whole text has been read. */
  finish<T>(result: T): T {
    if (this.#at !== this.#text.length) throw malformed(this.#typeName)
    return result
  }
}
