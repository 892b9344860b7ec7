import { always, type CodecParts } from '../define-codec.js'
import { readString } from '../read-string.js'
import { refusal } from '../value-errors.js'
import { isDecimal, numberText } from '../value-kinds.js'
import type { Int8Mode } from './integers.js'
import { parseJson } from './parse-json.js'
import { stringifyJson } from './stringify-json.js'
import { textKind } from './text.js'

export type JsonMode = 'parsed' | 'string'

export function json(typeName: 'json' | 'jsonb', mode: JsonMode, int8: Int8Mode): CodecParts {
  const toText = (value: unknown): string => {
    if (typeof value === 'string') return value
    if (ArrayBuffer.isView(value)) throw refusal(value, typeName, 'If the bytes are JSON text, decode them first.')
    return (isDecimal(value) ? numberText(value) : undefined) ?? stringifyJson(value)
  }
  const parts = { ...textKind(typeName, typeName === 'jsonb' ? 1 : undefined, toText), takesArray: always }
  if (mode === 'string') return parts
  const textOfBinary = parts.textOfBinary ?? readString
  return {
    ...parts,
    parse: (text) => parseJson(text, int8),
    readText: (bytes, start, end) => parseJson(readString(bytes, start, end), int8),
    readBinary: (bytes, start, end, settings) => parseJson(textOfBinary(bytes, start, end, settings), int8),
  }
}
