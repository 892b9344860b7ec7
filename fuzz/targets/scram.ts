// Authentication against a SCRAM server written here. The client may accept only an exchange that proves the password.
import assert from 'node:assert/strict'
import { createHash, createHmac, pbkdf2Sync } from 'node:crypto'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { sqlError } from '../../src/api/errors/sql-error.js'
import { resolveSettings } from '../../src/config/resolve-settings.js'
import { authenticate } from '../../src/wire/auth/authenticate.js'
import { backend } from '../../test/support/backend.js'
import { damage, damaged } from '../support/damage.js'
import { settle } from '../support/outcome.js'
import type { Generated, Target } from '../target.js'

const MAX_ITERATIONS = 5000
const cases = fc.record({
  password: fc.string({ maxLength: 12 }).map((text) => `hunter2${text}`),
  salt: fc.uint8Array({ minLength: 1, maxLength: 20 }),
  iterations: fc.oneof(
    { arbitrary: fc.integer({ min: 1, max: 20 }), weight: 9 },
    fc.integer({ min: MAX_ITERATIONS + 1 }),
  ),
  knowsPassword: fc.oneof({ arbitrary: fc.constant(true), weight: 5 }, fc.constant(false)),
  /** Which of the server's four messages is damaged or left out. */
  step: fc.noBias(fc.nat(3)),
  fault: fc.oneof({ arbitrary: fc.array(damage, { maxLength: 3 }), weight: 6 }, fc.constant('skip' as const)),
})
type Case = Generated<typeof cases>

const hmac = (key: Buffer, text: string) => createHmac('sha256', key).update(text).digest()
const request = (code: number, text = '') => Buffer.concat([backend.int32(code), Buffer.from(text)])

class ScramServer {
  readonly received: string[] = []
  /** Each message as it should have been, and as it was sent. */
  readonly honest: Buffer[] = []
  readonly sent: Buffer[] = []
  clientProved = false
  signature = Buffer.alloc(0)

  constructor(readonly input: Case) {}

  next(): Buffer {
    const { step, fault } = this.input
    const nth = this.honest.length
    if (nth === 4) throw sqlError('08006', 'The server has no more to say')
    const honest = [() => request(10, 'SCRAM-SHA-256\0\0'), () => this.#first(), () => this.#final(), () => request(0)][
      nth
    ]()
    this.honest.push(honest)
    if (nth === step && fault === 'skip') return this.next()
    const sent = nth === step && fault !== 'skip' ? damaged(honest, fault) : honest
    if (sent.length < 4) throw sqlError('08P01', 'The handshake refuses so short a message')
    return (this.sent[nth] = sent)
  }

  get #clientFirst(): string {
    return /n=,r=.*$/s.exec(this.received[0] ?? '')?.[0] ?? ''
  }

  #first(): Buffer {
    const { salt, iterations } = this.input
    return request(11, `${this.#clientFirst.slice(3)}server,s=${Buffer.from(salt).toString('base64')},i=${iterations}`)
  }

  #final(): Buffer {
    const { password, salt, iterations, knowsPassword } = this.input
    const salted = pbkdf2Sync(knowsPassword ? password : 'another', salt, Math.min(iterations, 21), 32, 'sha256')
    const [unproven, proof = ''] = (this.received[1] ?? '').split(',p=')
    const transcript = `${this.#clientFirst},${this.honest[1].toString('utf8', 4)},${unproven}`
    const clientKey = hmac(salted, 'Client Key')
    const mask = hmac(createHash('sha256').update(clientKey).digest(), transcript)
    this.clientProved = clientKey.equals(Buffer.from(proof, 'base64').map((byte, i) => byte ^ mask[i]))
    this.signature = hmac(hmac(salted, 'Server Key'), transcript)
    return request(12, `v=${this.signature.toString('base64')}`)
  }
}

export default (() => {
  const settings = resolveSettings(undefined, {
    user: 'u',
    requireAuth: 'scram-sha-256',
    scramMaxIterations: MAX_ITERATIONS,
  })
  return {
    cases,
    async check(input) {
      const server = new ScramServer(input)
      const exchange = {
        certificate: undefined,
        nextRequest: async () => server.next(),
        send: (message: Buffer) => server.received.push(message.toString('latin1', 5)),
        password: async () => input.password,
      }
      const { error } = await settle(authenticate(exchange, settings))
      assert.ok(!`${server.received.join()}${inspect(error)}`.includes('hunter2'), 'The password got out')
      const isSound = input.knowsPassword && input.iterations <= MAX_ITERATIONS
      if (input.fault.length === 0) assert.equal(error === undefined, isSound, error)
      if (error) return
      assert.ok(isSound && server.clientProved, 'The client accepted a server that cannot have checked it')
      assert.equal(server.sent[1].toString(), server.honest[1].toString())
      assert.deepEqual(Buffer.from(server.sent[2].toString('utf8', 6).split(',')[0], 'base64'), server.signature)
    },
  }
}) satisfies Target<Case>
