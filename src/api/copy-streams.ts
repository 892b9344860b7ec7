import type { Readable, Writable } from 'node:stream'

/** Takes the data of a `COPY … FROM STDIN`. It finishes only once the server has confirmed; destroying it stores nothing. */
export interface CopyInStream extends Writable {
  /** The number of rows stored, once the stream has finished. */
  readonly rowCount: number
}

/** Gives the data of a `COPY … TO STDOUT`. It ends only once the server has confirmed. */
export interface CopyOutStream extends Readable {
  /** The number of rows copied, once the stream has ended. Before that, about the number that have arrived. */
  readonly rowCount: number
}
