// Goes up to each limit and beyond it, in a process whose heap is small.
import assert from 'node:assert/strict'
import { type Connection, type SQLWarning } from '../../src/index.js'
import { backend } from '../../test/support/backend.js'
import { eventually } from '../../test/support/eventually.js'
import { rejectsWith } from '../../test/support/rejects-with.js'
import { type Peer, startScriptedServer } from '../../test/support/scripted-server.js'
import { startServer } from '../../test/support/server.js'
import { within } from '../support/within.js'

const MB = 2 ** 20

await using server = await startServer({ settings: { log_min_messages: 'panic' } })

function nested<T>(depth: number, innermost: T, wrap: (inner: T) => T): T {
  for (let level = 0; level < depth; level++) innermost = wrap(innermost)
  return innermost
}

async function against(script: (peer: Peer) => Promise<void>, state: string, message: RegExp): Promise<Error> {
  await using scripted = await startScriptedServer(script)
  const work = scripted.connect({ password: 'pencil' }).then((conn) => conn.query('select 1'))
  return await rejectsWith(work, state, message)
}

function claim(type: string): (peer: Peer) => Promise<void> {
  return async (peer) => {
    await peer.login()
    await peer.readUntil()
    peer.send(type, backend.int32(2 ** 31 - 1))
  }
}

async function lastWarning(conn: Connection, count: number, length: number): Promise<SQLWarning> {
  await conn.query(`do $$ begin for i in 1..${count} loop raise notice '%', repeat('x', ${length}); end loop; end $$`)
  let warning = conn.getWarnings()!
  for (let next; (next = warning.getNextWarning());) warning = next
  assert.match(warning.message.slice(0, 200), /dropped/)
  return warning
}

/** Each gives the refusal, having first seen the largest allowed case work where that fits the heap. */
const LIMITS: Record<string, (conn: Connection) => Promise<{ message: string }>> = {
  'a row that claims 2 GiB': () => against(claim('D'), '08P01', /claims/),
  'a notice that claims 2 GiB': () => against(claim('N'), '08P01', /claims/),
  'a message of over 1 GiB to the server'(conn) {
    const part = Buffer.alloc(1025 * MB)
    return rejectsWith(conn.query('select length(?::bytea)', [part]), '54000')
  },
  async 'a result of 2 TB'() {
    await using conn = await server.connect({ maxResultBuffer: '16MiB' })
    const error = await rejectsWith(
      conn.query(`select generate_series(1, 2000000000), repeat('x', 1000)`),
      '54000',
      /maxResultBuffer/,
    )
    assert.ok(await conn.isValid(0))
    return error
  },
  async 'a field of 100 MB, over maxResultBuffer'() {
    await using conn = await server.connect({ maxResultBuffer: '16MiB' })
    return await rejectsWith(conn.query(`select repeat(repeat('x', 1000), 100000)`), '54000', /maxResultBuffer/)
  },
  'a result of 2 TB, with default settings': (conn) =>
    rejectsWith(conn.query(`select generate_series(1, 2000000000), repeat('x', 1000)`), '54000', /stream/),
  'a result of many small rows, with default settings': (conn) =>
    rejectsWith(conn.query(`select generate_series(1, 2000000000)`), '54000', /stream/),
  'a script whose rows fit the buffer but not the heap': (conn) =>
    rejectsWith(conn.query(`select 1; select generate_series(1, 3000000)`), '54000', /heap/),
  async parameters(conn) {
    const ask = (count: number) =>
      conn.query(`select array[${'?::int,'.repeat(count - 1)}?::int] is null`, Array<number>(count).fill(1))
    await ask(65_535)
    return rejectsWith(ask(65_536), '54000', /65535/)
  },
  async 'array dimensions'(conn) {
    const ask = (depth: number) => conn.query('select ?::int[]', [nested<unknown>(depth, 1, (inner) => [inner])])
    await ask(6)
    await rejectsWith(ask(100_000), '54000')
    return rejectsWith(ask(7), '54000', /6 dimensions/)
  },
  async 'nested composites'(conn) {
    await conn.query('create type level0 as (x int)')
    for (let i = 1; i <= 16; i++) await conn.query(`create type level${i} as (x level${i - 1})`)
    const ask = (depth: number) =>
      conn.query(`select ?::level${depth - 1} is null`, [nested<unknown>(depth, 1, (x) => ({ x }))])
    await ask(16)
    return rejectsWith(ask(17), '54000', /16 deep/)
  },
  async 'nested JSON'(conn) {
    const ask = (depth: number) => conn.query('select ?::jsonb is null', [nested<unknown>(depth, 1, (x) => ({ x }))])
    await ask(1000)
    return rejectsWith(ask(100_000), '54000', /1000 deep/)
  },
  async 'nested escapes'(conn) {
    const ask = (depth: number) => conn.query(`select ${'{fn abs('.repeat(depth)}1${')}'.repeat(depth)}`)
    await ask(64)
    return rejectsWith(ask(100_000), '54000', /64/)
  },
  'escapes that multiply': (conn) =>
    rejectsWith(conn.query(`select ${nested(40, '1', (inner) => `{fn locate('a', 'b', ${inner})}`)}`), '54000'),
  'SCRAM iterations': () =>
    against(
      async (peer) => {
        await peer.readStartup()
        peer.send(backend.authenticationSasl('SCRAM-SHA-256'))
        const nonce = /r=.*/.exec((await peer.read()).body.toString())?.[0]
        peer.send(backend.authenticationSaslContinue(`${nonce}x,s=c2FsdA==,i=1000000000`))
      },
      '08004',
      /scramMaxIterations/,
    ),
  '10,000 warnings': (conn) => lastWarning(conn, 10_000, 10),
  '500 warnings of 400 kB': (conn) => lastWarning(conn, 500, 400_000),
  async '160 MB of notifications'(conn) {
    let heard = 0
    await conn.listen('heard', () => heard++)
    await conn.query('listen unheard')
    await conn.query(
      `select count(pg_notify(channel, n || repeat('x', 7900))) from generate_series(1, 10000) n, unnest('{heard,unheard}'::text[]) channel`,
    )
    await eventually(() => heard === 10_000)
    return { message: 'None is queued: each is delivered or dropped as it comes' }
  },
}

for (const [name, exceed] of Object.entries(LIMITS)) {
  await using conn = await server.connect()
  const began = performance.now()
  const { message } = await within(exceed(conn), name)
  console.log(`${name} (${Math.round(performance.now() - began)} ms): ${message}`)
  assert.ok(await conn.isValid(0), 'The connection did not survive')
}
