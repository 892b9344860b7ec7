import { randomBytes } from 'node:crypto'
import type { Target } from '../drivers/client.js'
import { connect } from '../drivers/pgdbc.js'
import { millisecondsOf, probe } from '../probe.js'
import { check } from '../workloads.js'

export interface Job {
  readonly target: Target
  readonly megabytes: number
}

/** Random, so that the server cannot compress it, and in pieces of the size that a file stream gives. */
const PIECE = randomBytes(62_500)

async function* pieces(bytes: number): AsyncGenerator<Buffer> {
  for (let sent = 0; sent < bytes; sent += PIECE.length) yield Buffer.from(PIECE)
}

await probe(async ({ target, megabytes }: Job) => {
  await using conn = await connect(target)
  await conn.query('create temp table film (data oid)')
  const insert = conn.prepareStatement('insert into film values (?)')
  insert.setBinaryStream(1, pieces(megabytes * 1e6))
  const writeMs = await millisecondsOf(() => insert.executeUpdate())

  const rs = await conn.createStatement().executeQuery('select data from film')
  await rs.next()
  let received = 0
  const readMs = await millisecondsOf(async () => {
    for await (const chunk of rs.getBinaryStream(1) ?? []) received += (chunk as Buffer).length
  })
  check(received, megabytes * 1e6)
  await conn.query('select lo_unlink(data) from film')
  return { writePerSecond: (megabytes * 1000) / writeMs, readPerSecond: (megabytes * 1000) / readMs }
})
