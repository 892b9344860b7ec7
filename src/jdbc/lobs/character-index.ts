import { isAscii } from 'node:buffer'
import { type LobStore, readChunks } from './lob-store.js'

/** A boundary between characters, counted from 0 in both units. */
interface Place {
  readonly character: number
  readonly byte: number
}

const START: Place = { character: 0, byte: 0 }
export const MAX_CHARACTER_BYTES = 4

/** Finds characters in UTF-8 by scanning. It remembers its last place, so that working forwards takes linear time. */
export class CharacterIndex {
  readonly #store: LobStore
  #last = START

  constructor(store: LobStore) {
    this.#store = store
  }

  /** The place after so many characters, or the end if there are fewer. */
  atCharacter(character: number): Promise<Place> {
    return this.#scan(character >= this.#last.character ? this.#last : START, character, Infinity)
  }

  /** The place after so many bytes, which must be a boundary. */
  atByte(byte: number): Promise<Place> {
    return this.#scan(byte >= this.#last.byte ? this.#last : START, Infinity, byte)
  }

  /** The end. A shared store is scanned afresh, since others may have changed it. */
  atEnd(): Promise<Place> {
    return this.#scan(this.#store.shared ? START : this.#last, Infinity, Infinity)
  }

  /** Call before a change, with a place that the change leaves where it is. */
  rewind(place: Place): void {
    this.#last = place
  }

  async #scan({ character, byte }: Place, toCharacter: number, toByte: number): Promise<Place> {
    const most = Math.min(toByte - byte, (toCharacter - character) * MAX_CHARACTER_BYTES)
    for await (const chunk of readChunks(this.#store, byte, most)) {
      let at = isAscii(chunk) ? Math.min(chunk.length, toCharacter - character) : 0
      character += at
      for (; at < chunk.length; at++) {
        if ((chunk[at] & 0xc0) === 0x80) continue
        if (character === toCharacter) break
        character++
      }
      byte += at
      if (at < chunk.length) break
    }
    return (this.#last = { character, byte })
  }
}
