// Records a session with a real server, then plays the server's side back to the whole driver, split and damaged.
import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { setImmediate } from 'node:timers/promises'
import fc from 'fast-check'
import { type Connection, DriverManager } from '../../src/index.js'
import { backend } from '../../test/support/backend.js'
import type { Endpoint } from '../../test/support/endpoint.js'
import { eventually } from '../../test/support/eventually.js'
import { startRelay } from '../../test/support/relay.js'
import { type Peer, startScriptedServer } from '../../test/support/scripted-server.js'
import { cuts, damaged, damages, split } from '../support/damage.js'
import { settle } from '../support/outcome.js'
import type { Generated, Target } from '../target.js'

const SCHEMA = `create type pair as (a int, b text); create table t (id int, note text)`
const MIXED = `select ?::int a, 'é' b, 1.5::numeric c, array[1, null] d, '2020-01-01 +00'::timestamptz e from generate_series(1, 2)`

const SESSIONS: ((conn: Connection) => Promise<unknown>)[] = [
  async (conn) => [(await conn.query(MIXED, [1])).rows, (await conn.query(MIXED, [2])).rows],
  async (conn) => (await conn.query(`select row(1, 'x')::pair p, row(2, 'y') r`)).rows,
  async (conn) =>
    (
      await conn.query(
        `set timezone = 'Asia/Tokyo'; listen c; notify c; do $$ begin raise notice 'n'; end $$; select 1 a`,
      )
    ).rows,
  async (conn) => (await settle(conn.query('select 1 / (random() * 0)::int'))).error?.sqlState,
  async (conn) => (await conn.createStatement().executeQuery(`select 1 a, 'b' b`)).toArray(),
  (conn) => Readable.from(conn.stream('select generate_series(1, 3) n', [], { fetchSize: 2 })).toArray(),
  (conn) => conn.transaction(async (tx) => (await tx.query('insert into t values (?) returning id', [1])).rows),
  (conn) => text(conn.copyOut('copy (select generate_series(1, 2)) to stdout')),
  (conn) => pipeline(Readable.from(['1\ta\n']), conn.copyIn('copy t from stdin')),
  (conn) => {
    const statement = conn.prepareStatement('insert into t values (?)')
    for (const id of [1, 2]) {
      statement.setInt(1, id)
      statement.addBatch()
    }
    return statement.executeBatch()
  },
]

const index = fc.noBias(fc.nat(255))
const cases = fc.record({
  session: fc.noBias(fc.nat(SESSIONS.length - 1)),
  cuts,
  turn: index,
  message: index,
  fault: fc.oneof(
    fc.constant({ kind: 'none' as const }),
    { arbitrary: fc.record({ kind: fc.constantFrom('body', 'stream'), damages }), weight: 4 },
    { arbitrary: fc.record({ kind: fc.constantFrom('drop', 'replace', 'add'), other: index }), weight: 3 },
  ),
})
type Case = Generated<typeof cases>

/** What the server sent once the client had sent `after` bytes. */
interface Turn {
  readonly after: number
  bytes: Buffer
}

async function runSession(url: string, session: number, socketTimeout = 0): Promise<unknown> {
  await using conn = await DriverManager.getConnection(url, {
    sslmode: 'disable',
    socketTimeout,
    loginTimeout: socketTimeout,
  })
  return await SESSIONS[session](conn)
}

async function record(db: Endpoint, session: number): Promise<{ turns: Turn[]; answer: unknown }> {
  await using relay = await startRelay(db)
  const turns: Turn[] = []
  relay.onData = (data, direction) => {
    if (direction === 'toServer') return
    const after = relay.bytes.toServer
    const last = turns.at(-1)
    if (last?.after === after) last.bytes = Buffer.concat([last.bytes, data])
    else turns.push({ after, bytes: data })
  }
  return { turns, answer: await runSession(relay.url, session) }
}

function messagesOf(bytes: Buffer): Buffer[] {
  const messages = []
  for (let at = 0; at < bytes.length;) messages.push(bytes.subarray(at, (at += 1 + bytes.readInt32BE(at + 1))))
  return messages
}

function spoil(bytes: Buffer, { fault, message }: Case, others: Buffer[]): Buffer {
  if (fault.kind === 'none') return bytes
  if (fault.kind === 'stream') return damaged(bytes, fault.damages)
  const messages = messagesOf(bytes)
  const at = message % messages.length
  if ('damages' in fault) {
    messages[at] = backend.message(
      messages[at].toString('latin1', 0, 1),
      damaged(messages[at].subarray(5), fault.damages),
    )
  } else {
    messages.splice(
      at,
      fault.kind === 'add' ? 0 : 1,
      ...(fault.kind === 'drop' ? [] : [others[fault.other % others.length]]),
    )
  }
  return Buffer.concat(messages)
}

async function playBack(peer: Peer, turns: Turn[], input: Case, others: Buffer[]): Promise<void> {
  let read = 0
  for (const [i, { after, bytes }] of turns.entries()) {
    await peer.readBytes(after - read)
    read = after
    for (const chunk of split(i === input.turn % turns.length ? spoil(bytes, input, others) : bytes, input.cuts)) {
      peer.send(chunk)
      await setImmediate()
    }
  }
  if (input.fault.kind !== 'none') peer.socket.end()
}

export default (async (db) => {
  await db.sql(SCHEMA)
  const recordings: Awaited<ReturnType<typeof record>>[] = []
  for (const session of SESSIONS.keys()) recordings.push(await record(db, session))
  const all = recordings.flatMap(({ turns }) => turns.flatMap(({ bytes }) => messagesOf(bytes)))
  const others = [...new Map(all.map((message) => [`${message[0]} ${message.length >> 5}`, message])).values()]
  return {
    cases,
    async check(input) {
      const { turns, answer } = recordings[input.session]
      await using server = await startScriptedServer((peer, nth) =>
        nth === 0 ? playBack(peer, turns, input, others) : peer.socket.end(),
      )
      const url = server.url.replace(/postgres$/, db.database)
      // Damage can leave both sides waiting, which only a time limit ends.
      if (input.fault.kind === 'none') assert.deepEqual(await runSession(url, input.session), answer)
      else await settle(runSession(url, input.session, 0.05))
      await eventually(() => server.peers.every((peer) => peer.hasLeft))
    },
  }
}) satisfies Target<Case>
