/** A first-in, first-out queue on a ring, which allocates only to grow. */
export class Fifo<T> {
  #items = ring<T>(SMALLEST)
  #head = 0
  #size = 0

  get size(): number {
    return this.#size
  }

  get first(): T | undefined {
    return this.#items[this.#head]
  }

  get last(): T | undefined {
    return this.#items[this.#slot(this.#size - 1)]
  }

  push(item: T): void {
    if (this.#size === this.#items.length) this.#grow()
    this.#items[this.#slot(this.#size++)] = item
  }

  /** Puts an item back at the front. */
  unshift(item: T): void {
    if (this.#size === this.#items.length) this.#grow()
    this.#head = this.#slot(-1)
    this.#items[this.#head] = item
    this.#size++
  }

  shift(): T | undefined {
    if (this.#size === 0) return undefined
    const item = this.#items[this.#head]
    this.#items[this.#head] = undefined
    this.#head = this.#slot(1)
    if (--this.#size === 0 && this.#items.length > LARGEST_KEPT) {
      this.#items = ring(SMALLEST)
      this.#head = 0
    }
    return item
  }

  /** Takes an item out from wherever it is. Only the first leaves in constant time. */
  remove(item: T): void {
    if (this.first === item) {
      this.shift()
      return
    }
    for (let left = this.#size; left > 0; left--) {
      const next = this.shift() as T
      if (next !== item) this.push(next)
    }
  }

  toArray(): T[] {
    return Array.from({ length: this.#size }, (_, i) => this.#items[this.#slot(i)] as T)
  }

  #slot(index: number): number {
    return (this.#head + index) & (this.#items.length - 1)
  }

  #grow(): void {
    const larger = ring<T>(this.#size * 2)
    for (let i = 0; i < this.#size; i++) larger[i] = this.#items[this.#slot(i)]
    this.#items = larger
    this.#head = 0
  }
}

/** Capacities are powers of two. */
const SMALLEST = 8
const LARGEST_KEPT = 1024

function ring<T>(capacity: number): (T | undefined)[] {
  return new Array<T | undefined>(capacity).fill(undefined)
}
