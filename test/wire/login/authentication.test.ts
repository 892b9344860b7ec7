import assert from 'node:assert/strict'
import { after, describe, test } from 'node:test'
import { resolveSettings } from '../../../src/config/resolve-settings.js'
import { logIn } from '../../../src/wire/login/log-in.js'
import { assertHides, useHome } from '../../config/sandbox.js'
import {
  backend,
  eventually,
  freePort,
  type Peer,
  rejectsWith,
  startScriptedServer,
  startServer,
} from '../../support/index.js'
import { askOnce, open } from './session.js'

const PASSWORD = 'hunter2 #/?@+%'
const METHODS = { none: 'trusted', password: 'clear', md5: 'hashed', 'scram-sha-256': 'scram' }

const write = useHome()
const server = await startServer({
  hba: [
    'host all trusted 127.0.0.1/32 trust',
    'host all clear 127.0.0.1/32 password',
    'host all hashed 127.0.0.1/32 md5',
    'host all scram 127.0.0.1/32 scram-sha-256',
    'host all unicode 127.0.0.1/32 scram-sha-256',
    'local all scram scram-sha-256',
  ],
})
after(() => server.close())
await server.sql(`
  create user trusted; create user unicode;
  create user clear password '${PASSWORD}'; create user scram password '${PASSWORD}';
  set password_encryption = md5; create user hashed password '${PASSWORD}'`)

const whoIs = (properties: object, url = server.url) => askOnce('select current_user', url, properties)

describe('on a real server', () => {
  for (const [method, user] of Object.entries(METHODS)) {
    test(`${method} logs in, where requireAuth allows it`, async () => {
      const url = `postgres://${user}:${encodeURIComponent(PASSWORD)}@${server.host}:${server.port}/postgres`
      assert.equal(await whoIs({}, url), user)
      assert.equal(await whoIs({ user, password: PASSWORD }), user)
      for (const other of Object.keys(METHODS)) {
        const [allows, forbids] = other === method ? [other, `!${other}`] : [`!${other}`, other]
        assert.equal(await whoIs({ requireAuth: allows }, url), user)
        await rejectsWith(open(url, { requireAuth: forbids }), '08004', /requireAuth/)
      }
      await rejectsWith(open(url, { channelBinding: 'require' }), '08004', /channelBinding=require/)
    })
  }

  test('a Unix socket works in every spelling, and is never encrypted', async () => {
    const { socketDir, port } = server
    for (const url of [
      `postgres://${encodeURIComponent(socketDir)}:${port}/postgres`,
      `postgres:///postgres?host=${socketDir}/&port=${port}&sslmode=require`,
      `host=${socketDir}/.s.PGSQL.${port} dbname=postgres`,
    ]) {
      assert.equal(await askOnce('select inet_client_addr() is null', url, { user: 'scram', password: PASSWORD }), 't')
    }
    const error = await rejectsWith(open(undefined, { host: socketDir, port: 1 }), '08001', /no such socket. Check/)
    assert.ok(error.message.includes(`${socketDir}/.s.PGSQL.1`))
  })

  test('SCRAM prepares a password as the server does', async () => {
    const passwords = [
      ...['a\u00a0b', 'a\u00adb', 'e\u0301', '\u{1f600}', 'e\u0301\u{1f600}', '\u00ad', '\u2168\ufb01', 'a\u200bb'],
      // The direction of these changes when they are normalised.
      ...['\ufb1d', 'a\u2135', '\u05d0\u2122\u05d0', '\u0627\u0653'],
      // Prohibited, so hashed as they are: a control, mixed directions, characters newer than Unicode 3.2.
      ...['\u00a0\u0007', '\u05d0\u00a0a', '\u1d2c', '\u{1f130}', 'a\u0340'],
    ]
    for (const password of passwords) {
      await server.sql(`alter user unicode password '${password}'`)
      assert.equal(await whoIs({ user: 'unicode', password }), 'unicode')
    }
  })

  test('a password function is called for each login that needs it', async () => {
    let calls = 0
    const password = () => Promise.resolve(++calls === 1 ? PASSWORD : 'expired')
    await whoIs({ user: 'trusted', password })
    assert.equal(await whoIs({ user: 'scram', password }), 'scram')
    await rejectsWith(whoIs({ user: 'scram', password }), '28P01')
    assert.equal(calls, 2)

    const cause = new Error('no token')
    assert.equal(
      (await rejectsWith(whoIs({ user: 'scram', password: () => Promise.reject(cause) }), '08004')).cause,
      cause,
    )
    await rejectsWith(whoIs({ user: 'scram', password: () => undefined }), '22023', /password function must give/)
    assertHides(await rejectsWith(whoIs({ user: 'clear', password: () => 'hunter2\0' }), '22023'), 'hunter2')
    await rejectsWith(
      whoIs({ user: 'scram', password: () => new Promise(() => undefined), loginTimeout: 0.2 }),
      '08001',
    )
  })

  test('PGPASSWORD beats the password file, which is read for each login', async () => {
    await rejectsWith(whoIs({ user: 'scram' }), '08004', /none was given.*\.pgpass does not exist. Set the password/)
    write('.pgpass', `\uFEFF127.0.0.1:${server.port}:*:scram:${PASSWORD}\r\n`)
    assert.equal(await whoIs({ user: 'scram' }), 'scram')
    write('.pgpass', '\n*:*:*:*:hunter2')
    assertHides(await rejectsWith(whoIs({ user: 'scram' }), '28P01', /Check the password on line 2 of/), 'hunter2')
    process.env.PGPASSWORD = PASSWORD
    assert.equal(await whoIs({ user: 'scram' }), 'scram')
  })

  test('each common mistake says what to do, and shows no password', async () => {
    const mistakes: [object, string, RegExp][] = [
      [{ password: 'hunter2' }, '28P01', /authentication failed for user "scram". Check the user and the password/],
      [{ password: 'hunter2', user: 'clear' }, '28P01', /Check the user and the password/],
      [{ password: 'hunter2', user: 'hashed' }, '28P01', /Check the user and the password/],
      [{ port: await freePort() }, '08001', /127.0.0.1:\d+: nothing is listening there. Check the host and the port/],
      [{ database: 'shop' }, '3D000', /database "shop" does not exist. Check the database's name/],
      [{ user: 'stranger' }, '28000', /no pg_hba.conf entry.*Check the user/],
      [{ sslmode: 'require' }, '08001', /does not offer TLS.*Turn ssl on/],
      [{ options: '-c no_such=1' }, '42704', /no_such/],
    ]
    for (const [properties, state, message] of mistakes) {
      const error = await rejectsWith(whoIs({ user: 'scram', password: PASSWORD, ...properties }), state, message)
      assert.ok(error.stack?.includes(error.message) && error.stack.includes('authentication.test.ts'), error.stack)
      assertHides(error, 'hunter2')
    }
    using login = await open(server.url, { user: 'clear', password: PASSWORD })
    assertHides(login, 'hunter2')
  })

  test('session properties arrive, and survive RESET ALL', async () => {
    const properties = {
      ...{ user: 'trusted', applicationName: 'shop', currentSchema: 'a,"B c"' },
      ...{ options: '-c work_mem=7MB', statement_timeout: 90_000 },
    }
    const sql = `reset all; select string_agg(current_setting(name), '|')
      from unnest('{application_name,search_path,work_mem,statement_timeout}'::text[]) name`
    assert.equal(await askOnce(sql, server.url, properties), 'shop|a,"B c"|7MB|90s')
  })
})

describe('on a server that misbehaves', () => {
  /** Plays SCRAM up to the server's challenge. */
  async function challenge(peer: Peer, rest = ',s=c2FsdA==,i=1', nonce?: string): Promise<void> {
    await peer.readStartup()
    peer.send(backend.authenticationSasl('SCRAM-SHA-256'))
    const clientNonce = (await peer.read()).body.toString().split('r=')[1]
    peer.send(backend.authenticationSaslContinue(`r=${nonce ?? clientNonce}x${rest}`))
  }

  const answers =
    (...parts: (Buffer | string)[]) =>
    async (peer: Peer) => {
      await peer.readStartup()
      peer.send(...parts)
    }
  const endsScramWith =
    (...parts: Buffer[]) =>
    async (peer: Peer) => {
      await challenge(peer)
      await peer.read()
      peer.send(...parts)
    }
  const answersTls =
    (...parts: (Buffer | string)[]) =>
    async (peer: Peer) => {
      await peer.readPacket()
      peer.send(...parts)
    }
  const request = (code: number) => backend.message('R', backend.int32(code))
  const ok = backend.authenticationOk()
  const ready = backend.readyForQuery()

  const refusals: Record<string, [script: (peer: Peer) => unknown, state: string, message: RegExp]> = {
    'plain bytes after yes to TLS': [answersTls('S', ok, ready), '08P01', /unencrypted bytes/],
    'plain bytes after no to TLS': [answersTls('N', ok, ready), '08P01', /unencrypted bytes/],
    'an error in reply to TLS': [answersTls(backend.errorResponse('XX000', 'hunter2')), '08001', /with an error/],
    'another protocol': [answersTls('HTTP/1.1 400 Bad Request\r\n\r\n'), '08001', /Check the host and the port/],
    'another protocol, later': [answers('HTTP/1.1 400 Bad Request\r\n\r\n'), '08P01', /lead to PostgreSQL/],
    GSSAPI: [answers(request(7)), '08004', /GSSAPI authentication, which is not supported/],
    OAuth: [answers(backend.authenticationSasl('OAUTHBEARER')), '08004', /OAuth/],
    'an unknown request': [answers(request(99)), '08P01', /99/],
    'a short salt': [answers(backend.authenticationMd5('ab')), '08P01', /bad authentication request/],
    'a billion iterations': [(peer) => challenge(peer, ',s=c2FsdA==,i=1000000000'), '08004', /scramMaxIterations/],
    'no iterations': [(peer) => challenge(peer, ',s=c2FsdA==,i=0'), '08P01', /malformed SCRAM/],
    'a nonce of its own': [(peer) => challenge(peer, undefined, 'other'), '08P01', /nonce/],
    'no proof': [endsScramWith(ok, ready), '08004', /without proving/],
    'a wrong proof': [endsScramWith(backend.authenticationSaslFinal(`v=${'A'.repeat(43)}=`), ok), '08004', /signature/],
    'a switch to cleartext': [endsScramWith(backend.authenticationCleartext()), '08P01', /where 12 was due/],
    'ready with no authentication': [answers(ready), '08P01', /readyForQuery during login/],
    'a huge message': [answers('E', backend.int32(0x800_0000)), '08P01', /claims/],
    'endless notices': [
      answers(...Array<Buffer>(1100).fill(backend.noticeResponse('x'.repeat(1000)))),
      '08P01',
      /1 MiB/,
    ],
    'another encoding': [answers(ok, backend.parameterStatus('client_encoding', 'SJIS'), ready), '08004', /UTF8/],
    'a hang-up': [(peer) => peer.readStartup().then(() => peer.socket.end()), '08001', /the server closed it/],
  }
  for (const [name, [script, state, message]] of Object.entries(refusals)) {
    test(`${name} is refused, and the socket closed`, async () => {
      await using scripted = await startScriptedServer(script)
      assertHides(await rejectsWith(open(scripted.url, { password: PASSWORD }), state, message), 'hunter2')
      await eventually(() => scripted.peers.every((peer) => peer.hasLeft))
    })
  }

  test('an offer of less than is required is refused before the password is even fetched', async () => {
    const weak = [ok, backend.authenticationCleartext(), backend.authenticationMd5()]
    const cases = [
      ...weak.map((offer) => [offer, { requireAuth: 'scram-sha-256' }] as const),
      ...[...weak, backend.authenticationSasl('SCRAM-SHA-256-PLUS', 'SCRAM-SHA-256')].map(
        (offer) => [offer, { channelBinding: 'require' }] as const,
      ),
    ]
    for (const [offer, demand] of cases) {
      let heard = 0
      await using scripted = await startScriptedServer(async (peer) => {
        await answers(offer)(peer)
        heard = (await peer.readBytes(1)).length
      })
      const password = () => assert.fail('The password was fetched')
      await rejectsWith(open(scripted.url, { ...demand, password }), '08004', /requireAuth|channelBinding/)
      await eventually(() => scripted.peers[0].hasLeft)
      assert.equal(heard, 0)
    }
  })

  const silences: Record<string, (peer: Peer) => unknown> = {
    'at once': () => undefined,
    'in the TLS handshake': answersTls('S'),
    'after the start-up message': answers(),
    'in the middle of a message': answers(ok.subarray(0, 6)),
    'after asking for a password': answers(backend.authenticationCleartext()),
    'in SCRAM': (peer) => challenge(peer),
    'before it is ready': answers(ok, backend.backendKeyData()),
    'when asked for its role': answers(ok, ready),
  }
  describe('silence', { concurrency: true }, () => {
    for (const [stage, script] of Object.entries(silences)) {
      test(`${stage} ends at loginTimeout, and the next host is tried`, async () => {
        await using silent = await startScriptedServer(script)
        const properties = { user: 'trusted', password: 'p', targetServerType: 'primary', hostRecheckTime: 0 }
        await rejectsWith(open(silent.url, { ...properties, loginTimeout: 0.1 }), '08001', /loginTimeout \(0.1 s\)/)
        // The limit is short for the real server too, so a loaded machine may need another go.
        const both = { ...properties, host: [silent.host, server.host], port: [silent.port, server.port] }
        assert.equal(await eventually(() => whoIs({ ...both, loginTimeout: 0.5 })), 'trusted')
        await eventually(() => silent.peers.length > 0 && silent.peers.every((peer) => peer.hasLeft))
      })
    }
  })

  test('a signal ends the login and closes the socket', async () => {
    const controller = new AbortController()
    await using silent = await startScriptedServer(() => controller.abort('enough'))
    const settings = resolveSettings(silent.url, { loginTimeout: 0 })
    assert.equal((await rejectsWith(logIn(settings, controller.signal), '57014')).cause, 'enough')
    await eventually(() => silent.peers[0].hasLeft)
    await rejectsWith(logIn(settings, controller.signal), '57014')
    assert.equal(silent.peers.length, 1)
  })

  test('only what is set is sent, and what follows ReadyForQuery reaches the next owner', async () => {
    const late = backend.noticeResponse('late')
    let parameters
    await using scripted = await startScriptedServer(async (peer) => {
      ;({ parameters } = await peer.readStartup())
      peer.send(
        backend.negotiateProtocolVersion(0),
        ok,
        backend.noticeResponse('early'),
        backend.backendKeyData(7),
        ready,
        late,
      )
    })
    using login = await open(scripted.url)
    assert.deepEqual(parameters, { user: 'postgres', database: 'postgres', client_encoding: 'UTF8' })
    assert.deepEqual([login.processId, login.notices.map(({ message }) => message)], [7, ['early']])
    const received = await new Promise((resolve) => {
      const ignore = () => undefined
      login.transport.attach({
        data: (bytes, length) => resolve(Buffer.from(bytes.buffer.subarray(0, length))),
        drained: ignore,
        closed: ignore,
      })
    })
    assert.deepEqual(received, late)
  })
})
