import type { Readable, Writable } from 'node:stream'

/** Binary data: the content of a `bytea`, or a locator for a large object. Positions count bytes from 1. */
export interface Blob extends AsyncDisposable {
  /** The number of bytes. */
  length(): Promise<number>
  /** Up to `length` bytes, starting at `position`. */
  getBytes(position: number, length: number): Promise<Buffer>
  /** A stream of all the bytes, or of `length` bytes from `position`. */
  getBinaryStream(position?: number, length?: number): Readable
  /** Where `pattern` first occurs at or after `start`, or -1. */
  position(pattern: Uint8Array | Blob, start: number): Promise<number>
  /** Writes `bytes`, or `length` of them from the 0-based `offset`, at `position`. Gives the number written. */
  setBytes(position: number, bytes: Uint8Array, offset?: number, length?: number): Promise<number>
  /** A stream that writes from `position` on. It finishes once everything is stored. */
  setBinaryStream(position: number): Writable
  /** Cuts the data to `length` bytes. */
  truncate(length: number): Promise<void>
  /** Releases this handle, not the stored data. Freeing twice is harmless; any other call then gives 55000. */
  free(): Promise<void>
}

/** Text: the content of a text column, or a locator for a large object in UTF-8. Positions count characters from 1. */
export interface Clob extends AsyncDisposable {
  /** The number of characters. */
  length(): Promise<number>
  /** Up to `length` characters, starting at `position`. */
  getSubString(position: number, length: number): Promise<string>
  /** A stream of strings: all the text, or `length` characters from `position`. */
  getCharacterStream(position?: number, length?: number): Readable
  /** A stream of the text as ASCII bytes. */
  getAsciiStream(): Readable
  /** Where `pattern` first occurs at or after `start`, or -1. */
  position(pattern: string | Clob, start: number): Promise<number>
  /** Writes `text`, or `length` characters of it from the 0-based `offset`, at `position`. Gives the number written. */
  setString(position: number, text: string, offset?: number, length?: number): Promise<number>
  /** A stream that writes strings from `position` on. It finishes once everything is stored. */
  setCharacterStream(position: number): Writable
  /** A stream that writes ASCII bytes from `position` on. */
  setAsciiStream(position: number): Writable
  /** Cuts the text to `length` characters. */
  truncate(length: number): Promise<void>
  /** Releases this handle, not the stored text. Freeing twice is harmless; any other call then gives 55000. */
  free(): Promise<void>
}

/** The same as {@link Clob}: all text is Unicode. */
export type NClob = Clob

/** An XML value, held in memory as text. */
export interface SQLXML extends AsyncDisposable {
  /** The text; 55000 if none has been set. */
  getString(): string
  /** Replaces the text. The server checks it when it is bound. */
  setString(text: string): void
  /** A stream of the text in UTF-8. */
  getBinaryStream(): Readable
  /** A stream of the text as strings. */
  getCharacterStream(): Readable
  /** A stream whose UTF-8 bytes become the text when it finishes. */
  setBinaryStream(): Writable
  /** A stream whose strings become the text when it finishes. */
  setCharacterStream(): Writable
  /** Drops the text. Freeing twice is harmless; any other call then gives 55000. */
  free(): void
}

/** The physical address of a row, its `ctid`. An update of the row or a `VACUUM FULL` changes it. */
export interface RowId {
  /** The address as PostgreSQL prints it: `(0,1)`. */
  toString(): string
  /** The address in six bytes: the block, then the place in it. */
  getBytes(): Buffer
  /** Whether `other` is the same address. */
  equals(other: unknown): boolean
}
