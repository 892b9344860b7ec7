import type { ByteWriter } from '../protocol/byte-writer.js'
import type { Bytes } from '../protocol/bytes.js'

/** What the catalog says of a type. Plain data, shared by the connections to one database. */
export interface PgType {
  readonly oid: number
  readonly name: string
  readonly schema: string
  readonly kind: 'base' | 'array' | 'enum' | 'domain' | 'composite' | 'range' | 'multirange' | 'pseudo'
  /** An array's element, a domain's base, a range's subtype or a multirange's range; otherwise 0. */
  readonly innerOid: number
  /** The array of this type, or 0. */
  readonly arrayOid: number
  /** What separates values of this type inside an array. */
  readonly delimiter: string
  /** A composite's attributes, in order. */
  readonly fields: readonly { readonly name: string; readonly oid: number }[]
}

/** The server settings that shape text. Immutable: a result keeps the ones it was produced under. */
export interface OutputSettings {
  readonly timeZone: string
  readonly dateStyle: string
  readonly intervalStyle: string
}

/**
 * Both directions of one type. Decoders get non-NULL values, may not keep `bytes` past the call, and throw only
 * SQLException: 08P01 for malformed input. Encoders get neither null nor undefined and throw rather than change a value.
 */
export interface Codec {
  readonly type: PgType
  /** The size of every binary value, or -1 where it varies. */
  readonly width: number
  /** True if values hold composites or records, which `survey` must see before they are decoded. */
  readonly needsSurvey: boolean

  /** Whether to ask the server for binary. `needsText` says that `textOfBinary` may be called on the values. */
  prefersBinary(settings: OutputSettings, needsText: boolean): boolean
  /** The JavaScript value of a field in binary format. Works detached from the codec. */
  readonly readBinary: FieldReader
  /** The JavaScript value of a field in text format. Works detached from the codec. */
  readonly readText: FieldReader
  /** The text that a server with default output settings gives for a binary field. */
  textOfBinary(bytes: Bytes, start: number, end: number, settings: OutputSettings): string
  /** The same for a text field, which may be in another DateStyle, IntervalStyle or bytea_output. */
  textOfText(bytes: Bytes, start: number, end: number, settings: OutputSettings): string
  /** Adds to `reload` each type in the field that is unknown, or whose definition no longer matches the data. */
  survey(bytes: Bytes, start: number, end: number, binary: boolean, reload: Set<number>): void

  /** Writes the value without its length, in the format that suits it, and returns true if that is binary. */
  write(value: unknown, out: ByteWriter): boolean
  /** The value as input text for this type, whatever the server's settings. */
  toText(value: unknown): string
  /** Present on types that may silently round or cut; true if the server would do so to this value. */
  readonly mayAlter?: (value: unknown) => boolean
}

export type FieldReader = (bytes: Bytes, start: number, end: number, settings: OutputSettings) => unknown
