/** Holds a value where `util.inspect`, JSON and string conversion cannot reach it. */
export class Secret<Value> {
  readonly #value: Value

  constructor(value: Value) {
    this.#value = value
  }

  reveal(): Value {
    return this.#value
  }

  toJSON(): string {
    return '[hidden]'
  }
}
