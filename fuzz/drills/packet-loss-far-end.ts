// In a namespace of its own: passes TCP on to the server's Unix socket, which needs no network.
import { connect, createServer } from 'node:net'
import { pipeline } from 'node:stream'

process.once('disconnect', () => process.exit())
createServer({ noDelay: true }, (client) => pipeline(client, connect(process.argv[2]), client, () => undefined)).listen(
  5432,
  '0.0.0.0',
  () => process.send?.('listening'),
)
