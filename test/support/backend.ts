type Part = Buffer | string

function int16(value: number): Buffer {
  const bytes = Buffer.alloc(2)
  bytes.writeUInt16BE(value & 0xffff)
  return bytes
}

function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4)
  bytes.writeInt32BE(value | 0)
  return bytes
}

/** Frames any message. Strings are written as they are, so add the NUL where the protocol has one. */
function message(type: string, ...parts: Part[]): Buffer {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)))
  return Buffer.concat([Buffer.from(type, 'latin1'), int32(body.length + 4), body])
}

function report(type: string, fields: Record<string, string>): Buffer {
  return message(type, ...Object.entries(fields).map(([code, value]) => `${code}${value}\0`), '\0')
}

function copyResponse(type: string, columns: number): Buffer {
  return message(type, '\0', int16(columns), Buffer.alloc(2 * columns))
}

/** A name alone is a text column. */
type Column = string | { name: string; oid: number; format?: 0 | 1; modifier?: number }

function field(column: Column): Part[] {
  const { name, oid, format = 0, modifier = -1 } = typeof column === 'string' ? { name: column, oid: 25 } : column
  return [`${name}\0`, int32(0), int16(0), int32(oid), int16(-1), int32(modifier), int16(format)]
}

function cell(value: Part | null): Part[] {
  return value === null ? [int32(-1)] : [int32(Buffer.byteLength(value)), value]
}

/** Builders for the messages that a server sends. They share no code with the driver. */
export const backend = {
  int16,
  int32,
  message,
  authenticationOk: () => message('R', int32(0)),
  authenticationCleartext: () => message('R', int32(3)),
  authenticationMd5: (salt: Part = 'salt') => message('R', int32(5), salt),
  authenticationSasl: (...mechanisms: string[]) =>
    message('R', int32(10), ...mechanisms.map((name) => `${name}\0`), '\0'),
  authenticationSaslContinue: (data: Part) => message('R', int32(11), data),
  authenticationSaslFinal: (data: Part) => message('R', int32(12), data),
  negotiateProtocolVersion: (minor: number, ...options: string[]) =>
    message('v', int32(minor), int32(options.length), ...options.map((name) => `${name}\0`)),
  parameterStatus: (name: string, value: string) => message('S', `${name}\0${value}\0`),
  backendKeyData: (pid = 1, key = 2) => message('K', int32(pid), int32(key)),
  readyForQuery: (status = 'I') => message('Z', status),
  parseComplete: () => message('1'),
  bindComplete: () => message('2'),
  closeComplete: () => message('3'),
  noData: () => message('n'),
  portalSuspended: () => message('s'),
  emptyQueryResponse: () => message('I'),
  parameterDescription: (...oids: number[]) => message('t', int16(oids.length), ...oids.map(int32)),
  rowDescription: (...columns: Column[]) => message('T', int16(columns.length), ...columns.flatMap(field)),
  dataRow: (...values: (Part | null)[]) => message('D', int16(values.length), ...values.flatMap(cell)),
  commandComplete: (tag: string) => message('C', `${tag}\0`),
  errorResponse: (sqlState: string, text: string, severity = 'ERROR', fields: Record<string, string> = {}) =>
    report('E', { S: severity, V: severity, C: sqlState, M: text, ...fields }),
  noticeResponse: (text: string, sqlState = '00000') => report('N', { S: 'NOTICE', V: 'NOTICE', C: sqlState, M: text }),
  notificationResponse: (channel: string, payload = '', pid = 1) =>
    message('A', int32(pid), `${channel}\0${payload}\0`),
  copyInResponse: (columns = 1) => copyResponse('G', columns),
  copyOutResponse: (columns = 1) => copyResponse('H', columns),
  copyData: (data: Part) => message('d', data),
  copyDone: () => message('c'),
}
