import { generateCode } from '../generate-code.js'
import type { Bytes } from '../protocol/bytes.js'

/** Gives undefined unless all the bytes are ASCII. */
type AsciiReader = (buffer: Buffer, start: number) => string | undefined
/** What `toString` calls after sorting out its arguments, which takes 20 ns. It is undocumented, so it may be absent. */
type Sliceable = Buffer & { utf8Slice?(start: number, end: number): string }

/** Up to this length, one `fromCharCode` with an argument for each byte takes 25 to 75 ns, and the call into Node 100. */
const SHORT_STRING = 32
/** A reader is slow until V8 has compiled it, so a program that reads few strings is better off without. */
const STRINGS_BEFORE_GENERATING = 256

const readers = Array.from({ length: SHORT_STRING + 1 }, (_, length) => countingReader(length))

/** Decodes UTF-8. */
export function readString({ buffer }: Bytes, start: number, end: number): string {
  const ascii = end - start <= SHORT_STRING ? readers[end - start](buffer, start) : undefined
  return ascii ?? (buffer as Sliceable).utf8Slice?.(start, end) ?? buffer.toString('utf8', start, end)
}

function countingReader(length: number): AsciiReader {
  let count = 0
  return () => {
    if (++count === STRINGS_BEFORE_GENERATING) readers[length] = generatedReader(length) ?? readers[length]
    return undefined
  }
}

function generatedReader(length: number): AsciiReader | undefined {
  const codes = Array.from({ length }, (_, i) => `code${i}`)
  return generateCode(`return function readAscii(buffer, start) {
    ${codes.map((code, i) => `const ${code} = buffer[start + ${i}]`).join('\n')}
    return (${[0, ...codes].join(' | ')}) < 0x80 ? String.fromCharCode(${codes.join()}) : undefined
  }`) as AsciiReader | undefined
}
