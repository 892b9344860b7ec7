import type { Server, Socket } from 'node:net'
import { backend } from './backend.js'
import { Endpoint } from './endpoint.js'
import { listen } from './listener.js'

type Script = (peer: Peer, index: number) => unknown

export interface FrontendMessage {
  readonly type: string
  readonly body: Buffer
}

export interface StartupPacket {
  readonly kind: 'startup' | 'ssl' | 'gss' | 'cancel'
  /** What follows the version or request code. */
  readonly body: Buffer
  readonly parameters: Record<string, string>
}

const REQUEST_KINDS: Record<number, StartupPacket['kind'] | undefined> = {
  80877102: 'cancel',
  80877103: 'ssl',
  80877104: 'gss',
}

const PARAMETERS = {
  server_version: '18.0',
  server_encoding: 'UTF8',
  client_encoding: 'UTF8',
  DateStyle: 'ISO, MDY',
  IntervalStyle: 'postgres',
  TimeZone: 'UTC',
  integer_datetimes: 'on',
  standard_conforming_strings: 'on',
  default_transaction_read_only: 'off',
  in_hot_standby: 'off',
}

class ClientLeft extends Error {}

/**
 * Starts a server that runs `script` for each client, for what a real server will not do. A script ends quietly when
 * its client leaves, and the socket stays open after it returns. If it throws, `close` rejects with that error.
 */
export async function startScriptedServer(script: Script): Promise<ScriptedServer> {
  const { listener, port } = await listen()
  return new ScriptedServer(listener, port, script)
}

export class ScriptedServer extends Endpoint {
  /** Every client so far, in order of arrival. */
  readonly peers: Peer[] = []
  readonly #listener: Server
  readonly #failures: unknown[] = []

  constructor(listener: Server, port: number, script: Script) {
    super(port, 'postgres')
    this.#listener = listener.on('connection', (socket) => void this.#serve(new Peer(socket), script))
  }

  override async close(): Promise<void> {
    this.#listener.close()
    for (const peer of this.peers) peer.socket.destroy()
    await super.close()
    if (this.#failures.length > 0) throw this.#failures.splice(0)[0]
  }

  async #serve(peer: Peer, script: Script): Promise<void> {
    try {
      await script(peer, this.peers.push(peer) - 1)
    } catch (error) {
      if (error instanceof ClientLeft) return
      this.#failures.push(error)
      peer.socket.destroy()
    }
  }
}

/** The server's end of one connection. */
export class Peer {
  #unread = Buffer.alloc(0)
  #hasLeft = false
  #wake: (() => void) | undefined

  constructor(readonly socket: Socket) {
    socket.on('error', () => undefined)
    socket.on('end', () => socket.end())
    socket.on('data', (data: Buffer) => {
      this.#unread = Buffer.concat([this.#unread, data])
      this.#wake?.()
    })
    socket.on('close', () => {
      this.#hasLeft = true
      this.#wake?.()
    })
  }

  get hasLeft(): boolean {
    return this.#hasLeft
  }

  /** Sends the parts in one write. */
  send(...parts: (Buffer | string)[]): void {
    this.socket.write(Buffer.concat(parts.map((part) => Buffer.from(part))))
  }

  async readBytes(count: number): Promise<Buffer> {
    while (this.#unread.length < count) {
      if (this.#hasLeft) throw new ClientLeft()
      await new Promise<void>((resolve) => (this.#wake = resolve))
    }
    const bytes = this.#unread.subarray(0, count)
    this.#unread = this.#unread.subarray(count)
    return bytes
  }

  /** Reads one of the untyped packets that begin a connection. */
  async readPacket(): Promise<StartupPacket> {
    const packet = await this.#readSized()
    const kind = REQUEST_KINDS[packet.readInt32BE()] ?? 'startup'
    const body = packet.subarray(4)
    const pairs = kind === 'startup' ? [...body.toString().matchAll(/([^\0]+)\0([^\0]*)\0/g)] : []
    return { kind, body, parameters: Object.fromEntries(pairs.map(([, name, value]) => [name, value])) }
  }

  /** Declines encryption until the start-up message or a cancel request comes. */
  async readStartup(): Promise<StartupPacket> {
    for (;;) {
      const packet = await this.readPacket()
      if (packet.kind === 'startup' || packet.kind === 'cancel') return packet
      this.send('N')
    }
  }

  /** Plays a whole trusted login, up to ReadyForQuery. A cancel request is answered by closing, and ends the script. */
  async login(parameters: Record<string, string> = {}): Promise<StartupPacket> {
    const packet = await this.readStartup()
    if (packet.kind === 'cancel') {
      this.socket.end()
      throw new ClientLeft()
    }
    this.send(backend.authenticationOk())
    this.ready(parameters)
    return packet
  }

  /** Sends what follows AuthenticationOk. */
  ready(parameters: Record<string, string> = {}): void {
    const statuses = Object.entries({ ...PARAMETERS, ...parameters }).map((entry) => backend.parameterStatus(...entry))
    this.send(...statuses, backend.backendKeyData(), backend.readyForQuery())
  }

  async read(): Promise<FrontendMessage> {
    const type = (await this.readBytes(1)).toString('latin1')
    return { type, body: await this.#readSized() }
  }

  /** Reads up to and including a message of one of these types: by default Sync, Query or Flush. */
  async readUntil(types = 'SQH'): Promise<FrontendMessage[]> {
    const messages: FrontendMessage[] = []
    for (;;) {
      const message = await this.read()
      messages.push(message)
      if (types.includes(message.type)) return messages
    }
  }

  async #readSized(): Promise<Buffer> {
    return this.readBytes((await this.readBytes(4)).readInt32BE() - 4)
  }
}
