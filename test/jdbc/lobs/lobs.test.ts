import assert from 'node:assert/strict'
import { createHash, randomBytes } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { PassThrough, Readable } from 'node:stream'
import { buffer, text } from 'node:stream/consumers'
import { finished, pipeline } from 'node:stream/promises'
import { before, describe, test } from 'node:test'
import fc from 'fast-check'
import { type Blob, type Clob, type Connection, type PreparedStatement, Types } from '../../../src/index.js'
import { CHUNK_BYTES } from '../../../src/jdbc/lobs/lob-store.js'
import { rejectsWith, throwsWith, useDatabase } from '../../support/index.js'
import { firstRow, present } from '../values/first-row.js'

const db = useDatabase()
let conn: Connection

before(async () => {
  await db.sql(`create domain lo as oid;
    create table doc (id serial primary key, bytes bytea, words text, big oid, managed lo, n int check (n > 0))`)
  conn = await db.connect()
})

const md5 = (data: Buffer | string) => createHash('md5').update(data).digest('hex')
const countObjects = async () => (await db.sql('select count(*) from pg_largeobject_metadata'))[0][0]
const largeObject = (content: Buffer | string) => firstRow(conn, 'select lo_from_bytea(0, ?)', Buffer.from(content))
const large = randomBytes(CHUNK_BYTES * 2 + 1000)
const longText = 'aż🐘€'.repeat(CHUNK_BYTES / 4)

/** Inserts one value, and gives the stored row. */
async function insert(column: string, set: (ps: PreparedStatement) => void) {
  const ps = conn.prepareStatement(`insert into doc (${column}) values (?) returning ${column}`)
  set(ps)
  const rs = await ps.executeQuery()
  await rs.next()
  return rs
}

const blobs: Record<string, (content: Buffer) => Promise<Blob>> = {
  bytea: async (content) => present((await firstRow(conn, 'select ?::bytea', content)).getBlob(1)),
  oid: async (content) => present((await largeObject(content)).getBlob(1)),
}
const clobs: Record<string, (content: string) => Promise<Clob>> = {
  text: async (content) => present((await firstRow(conn, 'select ?::text', content)).getClob(1)),
  oid: async (content) => present((await largeObject(content)).getNClob(1)),
}

for (const [type, blobOf] of Object.entries(blobs)) {
  describe(`a Blob on ${type}`, () => {
    test('reads, searches, writes and truncates', async () => {
      const blob = await blobOf(Buffer.from('hello world'))
      assert.equal(await blob.length(), 11)
      assert.equal(String(await blob.getBytes(7, 100)), 'world')
      assert.equal((await blob.getBytes(50, 1)).length, 0)
      assert.equal(await text(blob.getBinaryStream(2, 3)), 'ell')
      assert.equal(await blob.position(Buffer.from('o'), 6), 8)
      assert.equal(await blob.position(await blobOf(Buffer.from('wor')), 1), 7)
      assert.equal(await blob.position(Buffer.from('x'), 1), -1)
      assert.equal(await blob.setBytes(7, Buffer.from('_there!_'), 1, 6), 6)
      assert.equal(await text(blob.getBinaryStream()), 'hello there!')
      await blob.truncate(2)
      await blob.setBytes(5, Buffer.from('!'))
      assert.equal(await text(blob.getBinaryStream()), 'he\0\0!')
    })

    test('streams and searches across chunks', async () => {
      const blob = await blobOf(Buffer.alloc(0))
      await pipeline([large.subarray(0, 10), large.subarray(10)], blob.setBinaryStream(1))
      assert.equal(md5(await buffer(blob.getBinaryStream())), md5(large))
      assert.equal(await blob.position(large.subarray(CHUNK_BYTES - 9, CHUNK_BYTES + 9), 1), CHUNK_BYTES - 8)
    })

    test('refuses bad arguments, and every call once freed', async () => {
      const blob = await blobOf(Buffer.from('abc'))
      await rejectsWith(blob.getBytes(0, 1), '22023', /position/)
      await rejectsWith(blob.getBytes(1, -1), '22023', /length/)
      await rejectsWith(blob.setBytes(1, Buffer.from('a'), 0, 2), '22023', /past the end/)
      await rejectsWith(blob.setBytes(1, 'a' as never), '22023', /Expected bytes/)
      await rejectsWith(blob.truncate(4), '22023', /past the end/)
      const stream = blob.getBinaryStream()
      await blob.free()
      await blob[Symbol.asyncDispose]()
      await rejectsWith(blob.length(), '55000')
      await rejectsWith(buffer(stream), '55000')
      throwsWith(() => blob.setBinaryStream(1), '55000')
    })
  })
}

for (const [type, clobOf] of Object.entries(clobs)) {
  describe(`a Clob on ${type}`, () => {
    test('agrees with an array of characters', async () => {
      const words = fc.array(fc.constantFrom('a', 'b', 'ż', '€', '🐘', '\ufeff'), { maxLength: 6 })
      const step = fc.tuple(fc.constantFrom('write', 'write', 'read', 'find', 'cut'), fc.nat(20), words)
      const property = fc.asyncProperty(words, fc.array(step, { minLength: 5 }), async (initial, steps) => {
        const model = [...initial]
        const clob = await clobOf(model.join(''))
        for (const [action, place, characters] of steps) {
          const [at, word, count] = [place % (model.length + 1), characters.join(''), characters.length]
          if (action === 'write') {
            assert.equal(await clob.setString(at + 1, word), count)
            model.splice(at, count, ...characters)
          } else if (action === 'read') {
            assert.equal(await clob.getSubString(at + 1, count), model.slice(at, at + count).join(''))
          } else if (action === 'find') {
            const found = [...model, ''].findIndex((_, i) => i >= at && model.slice(i).join('').startsWith(word))
            assert.equal(await clob.position(word, at + 1), found < 0 ? -1 : found + 1)
          } else {
            await clob.truncate(at)
            model.length = at
          }
        }
        assert.equal(await clob.length(), model.length)
        assert.equal((await clob.getCharacterStream().toArray()).join(''), model.join(''))
      })
      await fc.assert(property, { seed: 4, numRuns: 40 })
    })

    test('keeps characters whole across chunks, and moves a long tail', async () => {
      const clob = await clobOf('')
      const bytes = Buffer.from(longText)
      await pipeline([bytes.subarray(0, 4), bytes.subarray(4)], clob.setCharacterStream(1))
      assert.equal(await clob.length(), CHUNK_BYTES)
      assert.equal(await text(clob.getCharacterStream(CHUNK_BYTES - 2, 2)), 'ż🐘')
      await clob.setString(1, 'x🐘x', 1, 1)
      assert.equal(md5(await text(clob.getCharacterStream())), md5(`🐘${longText.slice(1)}`))
      await clob.setString(1, 'a')
      assert.equal(md5(await text(clob.getCharacterStream())), md5(longText))
    })

    test('refuses what it cannot represent', async () => {
      const clob = await clobOf('ż')
      await rejectsWith(clob.setString(1, '\ud83d'), '22021')
      await rejectsWith(clob.setString(3, 'a'), '22023', /past the end/)
      await rejectsWith(clob.truncate(2), '22023', /past the end/)
      await rejectsWith(buffer(clob.getAsciiStream()), '22021')
      await rejectsWith(finished(clob.setAsciiStream(1).end('ż')), '22021')
      await rejectsWith(finished(clob.setCharacterStream(1).end(Buffer.of(0xc5))), '22021')
      await finished(clob.setAsciiStream(1).end('ok'))
      assert.equal(await text(clob.getAsciiStream()), 'ok')
    })
  })
}

describe('a locator', () => {
  test('writes to the server, within the transaction', async () => {
    const rs = await largeObject('old')
    const oid = rs.getString(1)
    const clob = present(rs.getClob(1))
    await rs.close()
    await conn.setAutoCommit(false)
    await clob.setString(1, 'new')
    await conn.rollback()
    await conn.setAutoCommit(true)
    assert.equal(await clob.getSubString(1, 9), 'old')
    await clob.setString(4, 'er')
    assert.deepEqual(await db.sql("select convert_from(lo_get($1), 'utf8')", [oid]), [['older']])
  })

  test('reaches past 4 GiB', async () => {
    const blob = await blobs.oid(Buffer.alloc(0))
    await blob.setBytes(2 ** 32 + 1, Buffer.from('far'))
    assert.equal(await blob.length(), 2 ** 32 + 3)
    assert.equal(String(await blob.getBytes(2 ** 32 + 1, 9)), 'far')
    await blob.truncate(2 ** 32 + 1)
    assert.equal(await blob.length(), 2 ** 32 + 1)
  })

  test('reports a missing object, bad UTF-8 and a closed connection', async () => {
    await rejectsWith(present((await firstRow(conn, 'select 1::oid')).getBlob(1)).length(), '42704')
    await rejectsWith(present((await largeObject(Buffer.of(0xff))).getClob(1)).getSubString(1, 1), '22021')
    const other = await db.connect()
    const blob = present((await firstRow(other, "select lo_from_bytea(0, 'x')")).getBlob(1))
    await other.close()
    await rejectsWith(blob.length(), '08003')
  })
})

describe('as a parameter', () => {
  for (const column of ['bytes', 'big', 'managed']) {
    test(`bytes from any source reach ${column}`, async () => {
      const created = conn.createBlob()
      await created.setBytes(1, large)
      const locator = await blobs.oid(large)
      const setters: ((ps: PreparedStatement) => void)[] = [
        (ps) => ps.setBlob(1, created),
        (ps) => ps.setBlob(1, locator),
        (ps) => ps.setBlob(1, large),
        (ps) => ps.setObject(1, created),
        (ps) => ps.setObject(1, large, Types.BLOB),
        (ps) => ps.setBinaryStream(1, Readable.from([large, large]), BigInt(large.length)),
        (ps) => ps.setBinaryStream(1, Readable.toWeb(Readable.from([large]))),
        (ps) => ps.setBinaryStream(1, locator.getBinaryStream().pipe(new PassThrough())),
      ]
      for (const set of setters) {
        assert.equal(md5(await buffer(present((await insert(column, set)).getBinaryStream(1)))), md5(large))
      }
    })
  }

  for (const column of ['words', 'big']) {
    test(`text from any source reaches ${column}`, async () => {
      const created = conn.createClob()
      await created.setString(1, longText)
      const locator = await clobs.oid(longText)
      const setters: ((ps: PreparedStatement) => void)[] = [
        (ps) => ps.setClob(1, created),
        (ps) => ps.setNClob(1, locator),
        (ps) => ps.setClob(1, longText),
        (ps) => ps.setCharacterStream(1, Readable.from([longText.slice(0, 3), longText.slice(3)])),
        (ps) => ps.setNCharacterStream(1, Readable.from([Buffer.from(longText), 'more']), CHUNK_BYTES),
      ]
      for (const set of setters) {
        assert.equal(md5(await text(present((await insert(column, set)).getCharacterStream(1)))), md5(longText))
      }
    })
  }

  test('empty content is not NULL', async () => {
    for (const column of ['bytes', 'big']) {
      const rs = await insert(column, (ps) => ps.setBlob(1, conn.createBlob()))
      assert.equal(await rs.getBlob(1)?.length(), 0)
      assert.equal((await insert(column, (ps) => ps.setBlob(1, null))).getBlob(1), null)
    }
  })

  test('query takes LOBs and streams, also where the server infers no type', async () => {
    const clob = conn.createNClob()
    await clob.setString(1, 'ż')
    const blob = await blobs.bytea(Buffer.of(0, 255))
    const { rows } = await conn.query('select ? as a, ? as b, ?::bytea as c', [clob, blob, blob.getBinaryStream()])
    assert.deepEqual(rows, [{ a: 'ż', b: Buffer.of(0, 255), c: Buffer.of(0, 255) }])
  })

  test('a batch keeps what a Blob held when it was set', async () => {
    const ps = conn.prepareStatement('insert into doc (bytes, n) values (?, 77)')
    const blob = conn.createBlob()
    for (const word of ['one', 'two']) {
      void blob.setBytes(1, Buffer.from(word))
      ps.setBlob(1, blob)
      ps.addBatch()
    }
    await blob.free()
    await ps.executeBatch()
    assert.deepEqual(await db.sql("select encode(bytes, 'escape') from doc where n = 77 order by id"), [
      ['one'],
      ['two'],
    ])
  })

  test('a failure leaves no large object behind', async () => {
    const count = await countObjects()
    const ps = conn.prepareStatement('insert into doc (managed, n) values (?, ?)')
    ps.setBlob(1, large)
    ps.setInt(2, -1)
    await rejectsWith(ps.executeUpdate(), '23514')
    ps.setInt(2, 1)
    ps.setBinaryStream(1, Readable.from([large]), large.length + 1)
    await rejectsWith(ps.executeUpdate(), '22026', /parameter 1/i)
    ps.setBinaryStream(1, createReadStream(new URL('missing', import.meta.url)))
    await rejectsWith(ps.executeUpdate(), '22000', /ENOENT/)
    ps.setAsciiStream(1, Readable.from([Buffer.from('ż')]))
    await rejectsWith(ps.executeUpdate(), '22021')
    assert.equal(await countObjects(), count)
  })

  test('a short stream serves again, and a long one says that it is spent', async () => {
    const ps = conn.prepareStatement('insert into doc (big) values (?)')
    ps.setBinaryStream(1, Readable.from([Buffer.of(1)]))
    assert.deepEqual([await ps.executeUpdate(), await ps.executeUpdate()], [1, 1])
    ps.setBinaryStream(1, Readable.from([large]))
    await ps.executeUpdate()
    await rejectsWith(ps.executeUpdate(), '55000', /already been read/)
  })

  test('custom codecs leave the content of a large object alone', async () => {
    await using custom = await db.connect({
      codecs: { bytea: { decode: String }, oid: { decode: (id: string) => ({ id }) } },
    })
    const source = await firstRow(custom, 'select lo_from_bytea(0, ?)', large)
    const copy = await firstRow(custom, 'select md5(lo_get(?))', source.getBlob(1))
    assert.equal(copy.getString(1), md5(large))
  })

  test('a stream that stalls can be aborted', async () => {
    const count = await countObjects()
    const controller = new AbortController()
    const ps = conn.prepareStatement('insert into doc (big) values (?)')
    async function* stalling() {
      yield large
      controller.abort()
      await new Promise(() => undefined)
    }
    ps.setBinaryStream(1, stalling())
    await rejectsWith(ps.executeUpdate({ signal: controller.signal }), '57014')
    assert.equal((await firstRow(conn, 'select 1')).getInt(1), 1)
    assert.equal(await countObjects(), count)
    assert.equal(await present((await largeObject('abc')).getBlob(1)).length(), 3)
  })

  test('a Node stream is destroyed when its statement is aborted', async () => {
    const controller = new AbortController()
    const silent = new Readable({ read: () => controller.abort() })
    await rejectsWith(
      conn.query('insert into doc (bytes) values (?)', [silent], { signal: controller.signal }),
      '57014',
    )
    assert.ok(silent.destroyed)
  })
})

test('SQLXML goes both ways', async () => {
  const xml = conn.createSQLXML()
  throwsWith(() => xml.getString(), '55000')
  await pipeline([Buffer.from('<a>ż'), '</a>'], xml.setBinaryStream())
  const ps = conn.prepareStatement('select ?')
  ps.setSQLXML(1, xml)
  xml.free()
  throwsWith(() => xml.setString('<b/>'), '55000')
  const rs = await ps.executeQuery()
  await rs.next()
  assert.equal(rs.getMetaData().getColumnTypeName(1), 'xml')
  const read = present(rs.getSQLXML(1))
  assert.equal(await text(read.getBinaryStream()), '<a>ż</a>')
  assert.deepEqual(await read.getCharacterStream().toArray(), ['<a>ż</a>'])
})
