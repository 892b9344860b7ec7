// The limit: a bare socket that sends ready-made bytes, asks for binary rows, counts them and decodes nothing.
import net from 'node:net'
import tls from 'node:tls'
import { backend } from '../../test/support/backend.js'
import { INSERT, type SinkRow, TABLES } from '../workloads.js'
import { type Client, type Open, rotation, type Target, times } from './client.js'

const { int16, int32, message } = backend
const [DATA_ROW, READY, ERROR] = Buffer.from('DZE')
const ALL_BINARY = Buffer.concat([int16(1), int16(1)])
const SYNC = message('S')
const POSTGRES_EPOCH_MS = 946_684_800_000

function execution(statement: string, values: Buffer[]): Buffer {
  const cells = values.flatMap((value) => [int32(value.length), value])
  const bind = message('B', `\0${statement}\0`, ALL_BINARY, int16(values.length), ...cells, ALL_BINARY)
  return Buffer.concat([bind, message('E', '\0', int32(0))])
}

function encode([id, name, amount, at]: SinkRow): Buffer[] {
  const [float, instant] = [Buffer.alloc(8), Buffer.alloc(8)]
  float.writeDoubleBE(amount)
  instant.writeBigInt64BE(BigInt(at.getTime() - POSTGRES_EPOCH_MS) * 1000n)
  return [int32(id), Buffer.from(name), float, instant]
}

class BareSocket {
  readonly socket: net.Socket
  readonly #waiting: ((rows: number) => void)[] = []
  readonly #unsent: Buffer[] = []
  readonly #buffer = Buffer.alloc(256 * 1024)
  #rows = 0
  // Where the last read stopped: within a message's five header bytes, or with some of its body still to skip.
  #headerBytes = 0
  #type = 0
  #length = 0
  #skip = 0

  constructor(target: Target) {
    const onread = { buffer: this.#buffer, callback: (size: number) => this.#scan(size) }
    const options = { host: target.host, port: target.port, onread }
    this.socket = target.tls
      ? tls.connect({ ...options, ALPNProtocols: ['postgresql'], rejectUnauthorized: false })
      : net.connect(options)
    this.socket.setNoDelay()
  }

  /** Gives the number of rows before the next ReadyForQuery. Requests behind the first of a turn share one write. */
  request(bytes: Buffer): Promise<number> {
    if (this.#waiting.length === 0) this.socket.write(bytes)
    else if (this.#unsent.push(bytes) === 1) {
      process.nextTick(() => this.socket.write(Buffer.concat(this.#unsent.splice(0))))
    }
    return new Promise((resolve) => this.#waiting.push(resolve))
  }

  #scan(size: number): boolean {
    let at = this.#skip
    while (at < size) {
      if (this.#headerBytes === 0 && at + 5 <= size) {
        this.#type = this.#buffer[at]
        this.#length = this.#buffer.readInt32BE(at + 1)
        at += 5
      } else {
        const byte = this.#buffer[at++]
        if (this.#headerBytes++ === 0) this.#type = byte
        else this.#length = (this.#length << 8) | byte
        if (this.#headerBytes < 5) continue
      }
      if (this.#type === DATA_ROW) {
        this.#rows++
      } else if (this.#type === READY) {
        this.#waiting.shift()?.(this.#rows)
        this.#rows = 0
      } else if (this.#type === ERROR) {
        throw new Error(this.#buffer.toString('utf8', at, size))
      }
      at += this.#length - 4
      this.#headerBytes = this.#length = 0
    }
    this.#skip = at - size
    return true
  }
}

let statements = 0

export const open: Open = (target, connections) => openBare(target, connections, false)

/** The same rows through DECLARE and FETCH, as `stream()` reads them, but all in one round trip. */
export const openCursor: Open = (target, connections) => openBare(target, connections, true)

async function openBare(target: Target, connections: number, viaCursor: boolean): Promise<Client> {
  const sockets = await times(connections, async () => {
    const socket = new BareSocket(target)
    await socket.request(message('', int32(3 << 16), `user\0${target.user}\0database\0${target.database}\0\0`))
    return socket
  })
  const next = rotation(sockets)

  async function prepare(sql: string): Promise<string> {
    const name = `s${statements++}`
    const parse = Buffer.concat([message('P', `${name}\0${sql}\0`, int16(0)), SYNC])
    await Promise.all(sockets.map((socket) => socket.request(parse)))
    return name
  }

  return {
    async reader({ sql }) {
      if (viaCursor) {
        const steps = [
          'begin',
          `declare c no scroll cursor with hold for ${sql}`,
          'fetch all from c',
          'close c',
          'commit',
        ]
        const parsed = (step: string): Buffer[] => [message('P', `\0${step}\0`, int16(0)), execution('', [])]
        const bytes = Buffer.concat([...steps.flatMap(parsed), SYNC])
        return () => next().request(bytes)
      }
      const name = await prepare(sql)
      const byKey = Array.from({ length: TABLES.mixed.rows + 1 }, (_, key) =>
        Buffer.concat([execution(name, key === 0 ? [] : [int32(key)]), SYNC]),
      )
      return (key = 0) => next().request(byKey[key])
    },
    async inserter(rows) {
      const name = await prepare(INSERT)
      const bytes = Buffer.concat([...rows.map((row) => execution(name, encode(row))), SYNC])
      return () => next().request(bytes)
    },
    async close() {
      for (const { socket } of sockets) socket.end(message('X'))
    },
  }
}
