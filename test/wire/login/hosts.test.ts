import assert from 'node:assert/strict'
import dns from 'node:dns/promises'
import { after, describe, test } from 'node:test'
import { suitsTarget } from '../../../src/wire/login/server-role.js'
import {
  backend,
  type Endpoint,
  eventually,
  freePort,
  rejectsWith,
  startRelay,
  startScriptedServer,
  startServer,
} from '../../support/index.js'
import { askOnce, open } from './session.js'

const primary = await startServer()
const standby = await primary.startStandby()
after(() => Promise.all([primary.close(), standby.close()]))
const down = { port: await freePort() }

type Place = Pick<Endpoint, 'port'>

function urlOf(...places: Place[]): string {
  return `jdbc:postgresql://${places.map(({ port }) => `127.0.0.1:${port}`).join(',')}/postgres?user=postgres`
}

/** Which server answers. Nothing remembered counts, unless the properties say so. */
async function reached(places: Place[], properties: object = {}): Promise<string> {
  const port = await askOnce('show port', urlOf(...places), { hostRecheckTime: 0, ...properties })
  return Number(port) === primary.port ? 'primary' : 'standby'
}

describe('a primary and its standby', () => {
  const targets: [object, string][] = [
    [{ targetServerType: 'primary' }, 'primary'],
    [{ targetServerType: 'preferPrimary' }, 'primary'],
    [{ targetServerType: 'secondary' }, 'standby'],
    [{ targetServerType: 'preferSecondary' }, 'standby'],
    [{ target_session_attrs: 'read-write' }, 'primary'],
    [{ target_session_attrs: 'primary' }, 'primary'],
    [{ target_session_attrs: 'read-only' }, 'standby'],
    [{ target_session_attrs: 'standby' }, 'standby'],
    [{ target_session_attrs: 'prefer-standby' }, 'standby'],
  ]
  test('each target finds its server in any order, and leaves no other session open', async () => {
    for (const [target, expected] of targets) {
      assert.equal(await reached([down, primary, standby], target), expected)
      assert.equal(await reached([standby, down, primary], target), expected)
    }
    assert.equal(await reached([down, standby, primary]), 'standby')
    const sessions = `select count(*) from pg_stat_activity where client_addr is not null`
    for (const server of [primary, standby]) await eventually(async () => (await server.sql(sessions))[0][0] === '0')
  })

  test('IPv6 and IPv4 hosts mix in one URL', async () => {
    using login = await open(`postgres://postgres@[::1]:${down.port},127.0.0.1:${primary.port}/postgres`)
    assert.equal(login.address.port, primary.port)
    await rejectsWith(open(`postgres://postgres@[::1]:${down.port}`), '08001', /Cannot connect to \[::1\]:\d+/)
  })

  test('a preference settles for the other kind, and a demand says what it found', async () => {
    assert.equal(await reached([primary, down], { targetServerType: 'preferSecondary' }), 'primary')
    assert.equal(await reached([down, standby], { targetServerType: 'preferPrimary' }), 'standby')
    const found = /nothing is listening there.* is a standby, and targetServerType is primary/
    await rejectsWith(reached([down, standby], { targetServerType: 'primary' }), '08001', found)
  })

  test('a read-only primary is no standby, and takes no writes', async () => {
    const options = '-c default_transaction_read_only=on'
    assert.equal(await reached([primary], { options, target_session_attrs: 'primary' }), 'primary')
    assert.equal(await reached([primary], { options, target_session_attrs: 'read-only' }), 'primary')
    await rejectsWith(reached([primary], { options, targetServerType: 'primary' }), '08001', /a read-only primary/)
    using login = await open(primary.url, { options })
    assert.deepEqual(
      [suitsTarget('primary', login.parameters), suitsTarget('preferPrimary', login.parameters)],
      [false, true],
    )
  })

  test('load balancing follows the draw, among the hosts that suit', async (t) => {
    let draws = 0
    t.mock.method(Math, 'random', () => 1 / ++draws)
    assert.equal(await reached([primary, standby]), 'primary')
    assert.equal(await reached([primary, standby], { loadBalanceHosts: true }), 'standby')
    assert.equal(await reached([standby, primary], { load_balance_hosts: 'random' }), 'primary')
    assert.equal(await reached([primary, standby], { loadBalanceHosts: true, targetServerType: 'primary' }), 'primary')
  })

  test('a host that failed is tried last for a while, but never left out', async () => {
    await using relay = await startRelay(primary)
    const remembering = { hostRecheckTime: '1h' }
    relay.refuse()
    assert.equal(await reached([relay, standby]), 'standby')
    relay.restore()
    assert.equal(await reached([relay, standby], remembering), 'standby')
    assert.equal(relay.accepted, 1)
    await eventually(async () => (await reached([relay, standby], { hostRecheckTime: '50ms' })) === 'primary')

    relay.refuse()
    await rejectsWith(reached([relay, down], remembering), '08001')
    relay.restore()
    assert.equal(await reached([relay, down], remembering), 'primary')
  })

  test('a host of the wrong kind is not asked again at once', async () => {
    await using relay = await startRelay(standby)
    const properties = { targetServerType: 'primary', hostRecheckTime: '1h' }
    assert.equal(await reached([relay]), 'standby')
    assert.equal(await reached([primary]), 'primary')
    assert.equal(await reached([relay, primary], properties), 'primary')
    assert.equal(relay.accepted, 1)
  })

  test('a name is looked up at each login, and each of its addresses tried', async (t) => {
    let addresses: string[] = []
    const lookup = t.mock.method(dns, 'lookup', () =>
      addresses.length > 0
        ? Promise.resolve(addresses.map((address) => ({ address, family: 4 })))
        : Promise.reject(new Error('getaddrinfo ENOTFOUND db.test')),
    )
    const url = `postgres://postgres@db.test:${primary.port}`
    await rejectsWith(open(url), '08001', /Cannot find the host db.test.*Check the name/)
    addresses = ['127.0.0.2']
    await rejectsWith(open(url), '08001', /db.test:\d+ \(127.0.0.2\)/)
    addresses = ['127.0.0.3', '127.0.0.1']
    using login = await open(url)
    assert.deepEqual([login.address.ip, lookup.mock.callCount()], ['127.0.0.1', 3])

    lookup.mock.mockImplementation(() => new Promise<never>(() => undefined))
    await rejectsWith(open(url, { loginTimeout: 0.05 }), '08001', /waiting for DNS/)
  })

  test('a full or starting server is passed over, and a wrong password is not tried twice', async () => {
    for (const state of ['53300', '57P03', '28P01']) {
      await using refusing = await startScriptedServer(async (peer) => {
        await peer.readStartup()
        peer.send(backend.errorResponse(state, 'no', 'FATAL'))
      })
      if (state === '28P01') await rejectsWith(reached([refusing, primary]), state)
      else assert.equal(await reached([refusing, primary]), 'primary')
    }
    await rejectsWith(reached([down, primary], { database: 'missing' }), '3D000')
  })

  test('a server that does not report its role is asked for it', async () => {
    await using quiet = await startScriptedServer(async (peer) => {
      await peer.readStartup()
      peer.send(backend.authenticationOk(), backend.readyForQuery())
      const [[recovering, readOnly]] = await standby.sql((await peer.read()).body.toString().slice(0, -1))
      peer.send(backend.rowDescription('a', 'b'), backend.dataRow(recovering, readOnly))
      peer.send(backend.commandComplete('SELECT 1'), backend.readyForQuery())
    })
    await rejectsWith(reached([quiet], { targetServerType: 'primary' }), '08001', /is a standby/)
  })

  test('after a failover the promoted standby is found, whatever was remembered', async () => {
    const properties = { targetServerType: 'primary', hostRecheckTime: '1h' }
    assert.equal(await reached([standby]), 'standby')
    assert.equal(await reached([standby, primary], properties), 'primary')
    await primary.kill()
    await rejectsWith(reached([standby, primary], properties), '08001')
    await standby.promote()
    assert.equal(await reached([primary, standby], properties), 'standby')
  })
})
