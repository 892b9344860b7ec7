import { homedir } from 'node:os'
import { join } from 'node:path'

/** Where libpq looks for one of the user's files; undefined for a user with no home. */
export function userFile(onUnix: string, onWindows: string): string | undefined {
  if (process.platform === 'win32') return process.env.APPDATA && join(process.env.APPDATA, 'postgresql', onWindows)
  try {
    return join(homedir(), onUnix)
  } catch {
    return undefined
  }
}

/** Whether a file system error only says that there is no such file. */
export function isMissingFile(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException
  return code === 'ENOENT' || code === 'ENOTDIR'
}

/**
 * The lines of a text file in UTF-8 or UTF-16, with any line ending. Bytes of another encoding become U+FFFD, so that
 * they spoil only their own line: see `isGarbled`.
 */
export function linesOf(bytes: Buffer): string[] {
  const mark = bytes.length < 2 ? 0 : bytes.readUInt16BE(0)
  const bigEndian = mark === 0xfeff || (mark > 0 && mark < 0x100)
  const littleEndian = mark === 0xfffe || (mark > 0 && mark % 0x100 === 0)
  const text =
    bigEndian && bytes.length % 2 === 0
      ? Buffer.from(bytes).swap16().toString('utf16le')
      : bytes.toString(littleEndian ? 'utf16le' : 'utf8')
  return text.split(/\r\n|\r|\n/).map((line) => line.replace(/^\uFEFF+/, ''))
}

/** Whether a line from `linesOf` was in an encoding that would have to be guessed. */
export function isGarbled(line: string): boolean {
  return line.includes('\uFFFD') || line.includes('\0')
}
