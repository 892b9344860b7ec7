// Usage: node run-sql.js PORT SQL. Plain JavaScript on a bare socket, since it is started once for each test file.
import { Buffer } from 'node:buffer'
import { connect } from 'node:net'
import process from 'node:process'

const [port, sql] = process.argv.slice(2)

function message(type, body) {
  const length = Buffer.alloc(4)
  length.writeInt32BE(4 + Buffer.byteLength(body))
  return Buffer.concat([Buffer.from(type), length, Buffer.from(body)])
}

const socket = connect(Number(port), '127.0.0.1')
socket.write(Buffer.concat([message('', '\0\x03\0\0user\0postgres\0\0'), message('Q', `${sql}\0`), message('X', '')]))
const replies = Buffer.concat(await socket.toArray())

for (let at = 0; at < replies.length; at += 1 + replies.readInt32BE(at + 1)) {
  if (replies[at] !== 'E'.charCodeAt(0)) continue
  throw new Error(replies.toString('utf8', at + 5, at + replies.readInt32BE(at + 1)).replaceAll('\0', ' '))
}
