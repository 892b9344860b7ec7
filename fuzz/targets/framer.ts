// The framer and the message readers, with no socket.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import * as readers from '../../src/wire/protocol/backend-messages.js'
import { Bytes } from '../../src/wire/protocol/bytes.js'
import { CommandTagReader } from '../../src/wire/protocol/command-tag.js'
import { checkRows } from '../../src/wire/protocol/data-row.js'
import { Framer } from '../../src/wire/protocol/framer.js'
import { backend } from '../../test/support/backend.js'
import { cuts, damage, damaged, padded, PADDING, split } from '../support/damage.js'
import { attempt } from '../support/outcome.js'
import type { Generated, Target } from '../target.js'

const HEADER = 5
/** The framer may reserve this much, plus a multiple of what it has really been sent. */
const FREE_BYTES = 16 * 1024
const WIDTHS = Int32Array.of(-1, -1)

const word = fc.string({ unit: 'grapheme', maxLength: 8 })
const cell = fc.oneof(
  word,
  fc.constant(null),
  fc.nat(40_000).map((length) => 'x'.repeat(length)),
)
const message = fc.oneof(
  { arbitrary: fc.tuple(cell, cell).map((cells) => backend.dataRow(...cells)), weight: 4 },
  fc.array(word, { maxLength: 3 }).map((names) => backend.rowDescription(...names)),
  fc.array(fc.nat(), { maxLength: 3 }).map((oids) => backend.parameterDescription(...oids)),
  fc.tuple(word, word).map(([text, P]) => backend.errorResponse('22000', text, 'ERROR', { P })),
  fc.tuple(word, word).map((pair) => backend.parameterStatus(...pair)),
  fc.tuple(word, word).map((pair) => backend.notificationResponse(...pair)),
  fc.nat().map((count) => backend.commandComplete(`INSERT 0 ${count}`)),
  word.map((text) => backend.noticeResponse(text)),
  word.map(backend.copyData),
  fc.constantFrom(backend.readyForQuery(), backend.bindComplete(), backend.copyOutResponse(2), backend.noData()),
)

const cases = fc.record({
  messages: fc.array(fc.record({ message, inBody: fc.array(damage, { maxLength: 1 }) }), { maxLength: 8 }),
  inStream: fc.array(damage, { maxLength: 2 }),
  cuts,
})

const READERS: Record<string, ((bytes: Bytes, start: number, end: number) => unknown) | undefined> = {
  A: readers.readNotification,
  C: (...body) => new CommandTagReader().read(...body),
  D: (bytes, start, end) => checkRows(bytes, start - HEADER, end, WIDTHS),
  E: (...body) => readers.readError(...body).toJSON(),
  H: readers.checkCopyResponse,
  N: (...body) => readers.readNotice(...body).toJSON(),
  S: readers.readParameterStatus,
  T: readers.readRowDescription,
  Z: readers.readTransactionStatus,
  t: readers.readParameterDescription,
}

/** The whole messages in the chunks, and the error that ended the stream. */
function frame(chunks: Buffer[]): { messages: Buffer[]; state: string | undefined } {
  const messages: Buffer[] = []
  const framer = new Framer({
    message: (_, { buffer }, start, end) => messages.push(Buffer.from(buffer.subarray(start - HEADER, end))),
    rows({ buffer }, at, end) {
      while (at < end) messages.push(Buffer.from(buffer.subarray(at, (at += 1 + buffer.readInt32BE(at + 1)))))
      assert.equal(at, end)
    },
  })
  const { allocate } = Bytes
  let received = 0
  Bytes.allocate = (size) => {
    assert.ok(size <= FREE_BYTES + 8 * received, `${size} bytes were reserved after ${received} had come`)
    return allocate(size)
  }
  try {
    const { error } = attempt(() => {
      for (const chunk of chunks) {
        // As on a socket, the buffer is longer than the chunk and is overwritten afterwards.
        const bytes = new Bytes(Buffer.concat([chunk, backend.dataRow('stale', null)]))
        received += chunk.length
        assert.equal(framer.push(bytes, chunk.length), chunk.length)
        bytes.buffer.fill(0xee)
      }
    })
    return { messages, state: error?.sqlState }
  } finally {
    Bytes.allocate = allocate
  }
}

function read(whole: Buffer, fill: number): unknown {
  const reader = READERS[String.fromCharCode(whole[0])]
  const { value, error } = attempt(() => reader?.(padded(whole, fill), PADDING + HEADER, PADDING + whole.length))
  if (error) assert.equal(error.sqlState, '08P01')
  return error ? 'refused' : value
}

export default (() => ({
  cases,
  check({ messages, inStream, cuts }) {
    const valid = messages.map(({ message }) => message)
    assert.deepEqual(frame(split(Buffer.concat(valid), cuts)), { messages: valid, state: undefined })
    for (const whole of valid) assert.notEqual(read(whole, 0), 'refused')

    const reframed = messages.map(({ message, inBody }) =>
      backend.message(message.toString('latin1', 0, 1), damaged(message.subarray(HEADER), inBody)),
    )
    const stream = damaged(Buffer.concat(reframed), inStream)
    const framed = frame([stream])
    assert.deepEqual(frame(split(stream, cuts)), framed)
    assert.ok(framed.state === undefined || framed.state === '08P01')
    const joined = Buffer.concat(framed.messages)
    assert.ok(joined.equals(stream.subarray(0, joined.length)), 'The messages are not those of the stream')
    for (const whole of framed.messages) assert.deepEqual(read(whole, 0), read(whole, 0x41))
  },
})) satisfies Target<Generated<typeof cases>>
