import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Bytes } from '../../../src/wire/protocol/bytes.js'
import { readString } from '../../../src/wire/types/read-string.js'

const between = (field: Buffer) => new Bytes(Buffer.concat([Buffer.from('é'), field, Buffer.from('é')]))

test('a string of any length is read as Node reads it, before and after its reader is generated', () => {
  for (let length = 0; length <= 40; length++) {
    const ascii = Buffer.from(Array.from({ length }, (_, i) => (i * 37 + length) % 128))
    const fields = [ascii]
    for (let at = 0; at < length; at++) {
      for (const odd of [Buffer.from('ß'), Buffer.from([0x80])]) {
        const field = Buffer.from(ascii)
        odd.copy(field, at)
        fields.push(field)
      }
    }
    for (let read = 0; read < 400; read++) {
      const field = fields[read % fields.length]
      assert.equal(readString(between(field), 2, 2 + length), field.toString())
    }
  }
})

test('a runtime whose buffers lack utf8Slice reads the same text', () => {
  const field = Buffer.from('naïve, 你好, 🐘')
  const bytes = between(field)
  // Node's own toString calls utf8Slice, so it gets a buffer that still has one.
  Object.assign(bytes.buffer, { utf8Slice: undefined, toString: Buffer.prototype.toString.bind(between(field).buffer) })
  assert.equal(readString(bytes, 2, 2 + field.length), 'naïve, 你好, 🐘')
})
