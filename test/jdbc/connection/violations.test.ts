import assert from 'node:assert/strict'
import { test } from 'node:test'
import { backend, rejectsWith, startScriptedServer } from '../../support/index.js'

const { message, int16, int32, rowDescription, dataRow, readyForQuery, commandComplete } = backend
const described = rowDescription('a')

const REPLIES: Record<string, Buffer[]> = {
  'a length below four': [Buffer.from('T'), int32(3)],
  'a negative length': [Buffer.from('D'), int32(-5)],
  'a huge control message': [Buffer.from('Z'), int32(2 ** 30)],
  'an unknown message': [message('?')],
  'a row without a description': [dataRow('1')],
  'a row with too many fields': [described, dataRow('1', '2')],
  'a field that runs past its row': [described, message('D', int16(1), int32(9), 'x'), commandComplete('SELECT 1')],
  'a field of length -2': [described, message('D', int16(1), int32(-2))],
  'an int4 of three bytes': [rowDescription({ name: 'a', oid: 23, format: 1 }), dataRow('abc')],
  'a description with fewer columns than it counts': [message('T', int16(2), described.subarray(7))],
  'a reply that was not asked for': [backend.bindComplete()],
  'an unknown transaction status': [commandComplete('SET'), readyForQuery('X')],
}

for (const [name, reply] of Object.entries(REPLIES)) {
  test(`${name} closes the connection with 08P01 and settles every call`, async () => {
    await using server = await startScriptedServer(async (peer) => {
      await peer.login()
      await peer.readUntil()
      peer.send(...reply)
      await peer.readUntil('X')
    })
    const conn = await server.connect()
    await Promise.all(
      [conn.query('select 1; select 2'), conn.query('select 3')].map((call) => rejectsWith(call, '08P01')),
    )
    assert.equal(conn.isClosed(), true)
  })
}
