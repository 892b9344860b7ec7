import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { type AddressInfo, createServer, type Socket } from 'node:net'
import { describe, test, type TestContext } from 'node:test'
import tls from 'node:tls'
import { SocketTransport } from '../../../src/wire/transport/socket-transport.js'
import type { Receiver } from '../../../src/wire/transport/transport.js'
import { selfSigned } from '../../support/certificates.js'
import { eventually } from '../../support/index.js'

const identity = selfSigned('localhost')

class Recorder implements Receiver {
  readonly chunks: Buffer[] = []
  readonly closes: (Error | undefined)[] = []
  drains = 0
  length = 0

  data: Receiver['data'] = (bytes, length) => {
    this.chunks.push(Buffer.from(bytes.buffer.subarray(0, length)))
    this.length += length
  }

  drained(): void {
    this.drains++
  }

  closed(cause?: Error): void {
    this.closes.push(cause)
  }
}

for (const kind of ['plain', 'TLS', 'direct TLS']) {
  async function connect(t: TestContext): Promise<{ transport: SocketTransport; peer: Socket; seen: Recorder }> {
    const options = { allowHalfOpen: true, ...identity }
    const server = kind === 'plain' ? createServer(options) : tls.createServer(options)
    await once(server.listen(0, '127.0.0.1'), 'listening')
    const accepted = once(server, kind === 'plain' ? 'connection' : 'secureConnection')
    const transport = new SocketTransport(
      { host: 'h', ip: '127.0.0.1', port: (server.address() as AddressInfo).port },
      0,
      kind === 'direct TLS' ? (target) => tls.connect({ ...target, rejectUnauthorized: false }) : undefined,
    )
    await transport.connected
    if (kind === 'TLS') transport.upgrade((socket) => tls.connect({ socket, rejectUnauthorized: false }))
    const [peer] = (await accepted) as [Socket]
    peer.on('error', () => undefined)
    t.after(() => {
      transport.destroy()
      peer.destroy()
      server.close()
    })
    return { transport, peer, seen: new Recorder() }
  }

  describe(`a ${kind} transport`, () => {
    test('keeps what happens before a receiver is attached, in order', async (t) => {
      const { transport, peer, seen } = await connect(t)
      peer.end('last words')
      await once(peer, 'finish')
      transport.attach(seen)
      assert.equal(seen.length, 0)
      await eventually(() => seen.closes.length > 0)
      assert.deepEqual([Buffer.concat(seen.chunks).toString(), seen.closes], ['last words', [undefined]])
    })

    test('does not mix the bytes of connections that read at once and pause often', async (t) => {
      const links = await Promise.all([connect(t), connect(t), connect(t)])
      await Promise.all(
        links.map(async ({ transport, peer, seen }) => {
          const sent = randomBytes(2_000_000)
          const record = seen.data
          let paused = false
          seen.data = (bytes, length) => {
            assert.equal(paused, false)
            record(bytes, length)
            paused = true
            transport.pause()
            setImmediate(() => {
              paused = false
              transport.resume()
            })
          }
          transport.attach(seen)
          peer.write(sent)
          await eventually(() => seen.length === sent.length || seen.closes.length > 0)
          assert.deepEqual(seen.closes, [])
          assert.ok(Buffer.concat(seen.chunks).equals(sent))
        }),
      )
    })

    test('reports a full queue, and then that it has drained', async (t) => {
      const { transport, peer, seen } = await connect(t)
      transport.attach(seen)
      assert.equal(transport.write(Buffer.alloc(32_000_000)), false)
      assert.ok(transport.queuedBytes > 0)
      peer.resume()
      await eventually(() => seen.drains > 0)
      assert.deepEqual([transport.queuedBytes, seen.drains], [0, 1])
    })

    test('closes with the error of a receiver that throws', async (t) => {
      const { transport, peer, seen } = await connect(t)
      const error = new Error('bad bytes')
      seen.data = () => assert.fail(error)
      transport.attach(seen)
      peer.write('x')
      await eventually(() => seen.closes.length > 0)
      assert.equal(transport.write(Buffer.from('ignored')), true)
      assert.deepEqual(seen.closes, [error])
    })

    test('sends what is queued at the end, and gives up on a peer that stays', async (t) => {
      const { transport, peer, seen } = await connect(t)
      transport.attach(seen)
      transport.write(Buffer.from('bye'))
      t.mock.timers.enable({ apis: ['setTimeout'] })
      transport.end()
      assert.equal(String(await once(peer, 'data')), 'bye')
      t.mock.timers.runAll()
      t.mock.timers.reset()
      await eventually(() => seen.closes.length > 0)
      assert.deepEqual(seen.closes, [undefined])
    })
  })
}
