import assert from 'node:assert/strict'
import { test } from 'node:test'
import { type Driver, DriverManager } from '../../src/index.js'
import { rejectsWith, startScriptedServer, throwsWith, useDatabase } from '../support/index.js'

const db = useDatabase()

test('a connection is opened by URL, with a user or with properties', async () => {
  await using named = await DriverManager.getConnection(
    `jdbc:postgresql://${db.host}:${db.port}/${db.database}`,
    'postgres',
  )
  await using shaped = await DriverManager.getConnection(db.url, { applicationName: 'shop' })
  assert.deepEqual([named.getCatalog(), named.getMetaData().getUserName()], [db.database, 'postgres'])
  assert.deepEqual([shaped.getParameterStatus('APPLICATION_NAME'), shaped.getParameterStatus('x')], ['shop', null])
})

test('a missing or foreign URL is refused without being repeated', async () => {
  assert.match((await rejectsWith(DriverManager.getConnection(undefined as never), '22023')).hint!, /environment/)
  const error = await rejectsWith(DriverManager.getConnection('mysql://me:hunter2@db/x'), '08001')
  assert.doesNotMatch(error.message, /hunter2/)
})

test('drivers are asked in order, and can be removed', async () => {
  const [own] = DriverManager.getDrivers()
  const alias: Driver = Object.assign(Object.create(own), {
    acceptsURL: (url: string) => url === 'alias:',
    connect: () => own.connect(db.url),
  })
  DriverManager.registerDriver(alias)
  await using conn = await DriverManager.getConnection('alias:')
  assert.deepEqual(
    [conn.getCatalog(), DriverManager.getDriver(db.url), await own.connect('alias:')],
    [db.database, own, null],
  )
  DriverManager.deregisterDriver(alias)
  throwsWith(() => DriverManager.getDriver('alias:'), '08001')
})

test('the login timeout applies where no property sets one', async (t) => {
  await using silent = await startScriptedServer(async (peer) => {
    await peer.readUntil('X')
  })
  t.after(() => DriverManager.setLoginTimeout(0))
  DriverManager.setLoginTimeout(0.001)
  assert.equal(DriverManager.getLoginTimeout(), 0.001)
  await rejectsWith(silent.connect(), '08001', /loginTimeout/)
  await db.connect({ loginTimeout: 60 })
})
