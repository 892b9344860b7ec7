import type { Bytes } from '../../protocol/bytes.js'
import type { CodecParts } from '../define-codec.js'
import { malformed, refusal } from '../value-errors.js'

const TRUE = /^(?:t|true|y|yes|on|1)$/i
const FALSE = /^(?:f|false|n|no|off|0)$/i

export const bool: CodecParts = {
  width: 1,
  readBinary,
  textOfBinary: (bytes, start, end) => (readBinary(bytes, start, end) ? 't' : 'f'),
  parse(text) {
    if (text !== 't' && text !== 'f') throw malformed('bool')
    return text === 't'
  },
  toText: (value) => (typeof value === 'string' ? value : booleanOf(value) ? 't' : 'f'),
  writeBinary(value, out) {
    if (typeof value === 'string' && !TRUE.test(value) && !FALSE.test(value)) return false
    out.byte((typeof value === 'string' ? TRUE.test(value) : booleanOf(value)) ? 1 : 0)
    return true
  },
}

function readBinary(bytes: Bytes, start: number, end: number): boolean {
  if (end - start !== 1) throw malformed('bool')
  return bytes.buffer[start] !== 0
}

function booleanOf(value: unknown): boolean {
  if (typeof value === 'boolean') return value
  if (value === 0 || value === 0n) return false
  if (value === 1 || value === 1n) return true
  throw refusal(value, 'bool', 'Use true or false, or 1 or 0.')
}
