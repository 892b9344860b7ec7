import { featureNotSupported } from '../../api/errors/sql-error.js'
import { isAdaptive } from './adaptive-value.js'
import type { Codec, PgType, TypeContext } from './codec.js'
import { readString } from './read-string.js'
import { refusal } from './value-errors.js'
import { attributesOf } from './value-kinds.js'

/** What a type does differently from one that is read as the server's text and has no binary format. */
export type CodecParts = Partial<Omit<Codec, 'type' | 'context'>> & Pick<Codec, 'toText'>

export const always = (): boolean => true
export const never = (): boolean => false
const unchanged = (text: string): string => text
const nothing = (): void => undefined

/** Fills in what follows from the parts given. Every codec is made here, so all have one shape. */
export function defineCodec(type: PgType, parts: CodecParts, context: TypeContext): Codec {
  const { parse, normalize, toText, writeBinary } = parts
  const textOfBinary = parts.textOfBinary ?? noBinaryFormat(type)
  const readsBinary = parts.readsBinary ?? (parts.textOfBinary ? always : never)
  return {
    type,
    context,
    width: parts.width ?? -1,
    holdsRecords: parts.holdsRecords ?? false,
    inner: parts.inner,
    builtin: parts.builtin,
    readsBinary,
    prefersBinary: parts.prefersBinary ?? readsBinary,
    readBinary: parts.readBinary ?? textOfBinary,
    readText:
      parts.readText ??
      (parse ? (bytes, start, end, settings) => parse(readString(bytes, start, end), settings) : readString),
    textOfBinary,
    textOfText:
      parts.textOfText ??
      (normalize ? (bytes, start, end, settings) => normalize(readString(bytes, start, end), settings) : readString),
    findStaleTypes: parts.findStaleTypes ?? nothing,
    parse: parse ?? unchanged,
    normalize: normalize ?? unchanged,
    findStaleTypesInText: parts.findStaleTypesInText ?? nothing,
    write:
      parts.write ??
      ((value, out) => {
        if (typeof value !== 'string' && writeBinary?.(value, out)) return true
        out.text(toText(value))
        return false
      }),
    toText,
    writeBinary,
    takesArray: parts.takesArray ?? never,
  }
}

/** The `write` of a type that is always sent as text. */
export function writeAsText(toText: Codec['toText']): Codec['write'] {
  return (value, out) => {
    out.text(toText(value))
    return false
  }
}

/** Lets the encoders take what stands for a value of the type: an `AdaptiveValue`, or the `SQLData` of a domain. */
export function takingStandIns(type: PgType, parts: CodecParts): CodecParts {
  const { toText, writeBinary } = parts
  const unwrap = (value: unknown): unknown => {
    if (typeof value !== 'object') return value
    if (isAdaptive(value)) return value.valueFor(type.oid)
    const attributes = attributesOf(value)
    if (!attributes) return value
    if (attributes.length === 1 && attributes[0] !== null) return attributes[0]
    throw refusal(value, type.name, 'A value of a domain has exactly one attribute, which is not null.')
  }
  return {
    ...parts,
    toText: (value) => toText(unwrap(value)),
    writeBinary: writeBinary && ((value, out) => writeBinary(unwrap(value), out)),
  }
}

function noBinaryFormat(type: PgType): () => never {
  return () => {
    throw featureNotSupported(`A value of type ${type.name} arrived in binary, which only the server can read`, {
      hint: 'Inside row(...), cast the value to text, or cast the row to a named composite type.',
    })
  }
}
