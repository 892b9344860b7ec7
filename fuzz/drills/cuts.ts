// Cuts the link after 0, 1, 2… bytes in each direction, until the work gets through.
import assert from 'node:assert/strict'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { type Connection, DriverManager } from '../../src/index.js'
import { eventually } from '../../test/support/eventually.js'
import { type Direction, startRelay } from '../../test/support/relay.js'
import { startServer } from '../../test/support/server.js'
import { settle } from '../support/outcome.js'
import { within } from '../support/within.js'
import { Witness } from '../support/witness.js'

const MAX_OFFSET = 5000
const IDS = [1, 2, 3]

await using server = await startServer({
  hba: ['host all secret 127.0.0.1/32 scram-sha-256', 'host all all 127.0.0.1/32 trust'],
  settings: { log_min_messages: 'panic' },
})
await using witness = await Witness.open(server)
await witness.rows(`create role secret login password 'pencil'; create table t (id int)`)
await using relay = await startRelay(server)
const connect = (user = 'postgres') =>
  DriverManager.getConnection(relay.url, { user, password: 'pencil', sslmode: 'disable', applicationName: 'cut' })

/** Each checks its own answer. All but the last store the ids. */
const WORK: Record<string, (conn: Connection) => Promise<unknown>> = {
  async query(conn) {
    const { rows } = await conn.query('insert into t select unnest(?::int[]) returning id', [IDS], { rowMode: 'array' })
    assert.deepEqual(rows.flat(), IDS)
  },
  transaction: (conn) => conn.transaction((tx) => tx.query('insert into t select unnest(?::int[])', [IDS])),
  async batch(conn) {
    const statement = conn.prepareStatement('insert into t values (?)')
    for (const id of IDS) {
      statement.setInt(1, id)
      statement.addBatch()
    }
    assert.deepEqual(await statement.executeBatch(), [1, 1, 1])
  },
  'COPY in': (conn) => pipeline(Readable.from(IDS.map((id) => `${id}\n`)), conn.copyIn('copy t from stdin')),
  'COPY out': async (conn) =>
    assert.equal(await text(conn.copyOut('copy (select generate_series(1, 3)) to stdout')), '1\n2\n3\n'),
}

/** Resolves with whether the login got through. */
async function cutLogin(offset: number, direction: Direction): Promise<boolean> {
  relay.cutAfter(offset, direction)
  const { value: conn, error } = await settle(connect('secret'))
  relay.restore()
  if (error) assert.equal(error.sqlState, '08001', error)
  await conn?.close()
  return !error
}

async function cutWork(name: string, offset: number, direction: Direction): Promise<boolean> {
  await using conn = await connect()
  relay.cutAfter(offset, direction)
  const { error } = await settle(WORK[name](conn))
  relay.restore()
  if (error) {
    assert.match(error.sqlState, /^0800[67]$/, error)
    assert.ok(conn.isClosed(), 'The connection claims to be open')
  }
  await conn.close()
  await witness.gone('cut')
  const stored = await witness.column('delete from t returning id')
  const mayBeStored = !error || (error.outcomeUnknown && stored.length > 0)
  assert.deepEqual(stored, mayBeStored && name !== 'COPY out' ? IDS : [])
  return !error
}

for (const name of ['login', ...Object.keys(WORK)]) {
  const counts = []
  for (const direction of ['toServer', 'toClient'] as const) {
    let offset = 0
    for (; ; offset++) {
      const place = `${name}, cut after ${offset} bytes ${direction}`
      assert.ok(offset < MAX_OFFSET, `It never got through: ${place}`)
      const trial = name === 'login' ? cutLogin(offset, direction) : cutWork(name, offset, direction)
      const gotThrough = await within(trial, place).catch((cause: unknown) =>
        Promise.reject(new Error(place, { cause })),
      )
      if (gotThrough) break
    }
    counts.push(offset)
  }
  console.log(`${name}: ${counts[0]} cuts on the way out, ${counts[1]} on the way back`)
}
await eventually(() => assert.equal(relay.openLinks, 0, 'Sockets were left open'))
