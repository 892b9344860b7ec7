// A small HTTP service on a pool. It outlives database restarts, and finishes its requests before it exits.
//
//   DATABASE_URL=postgres://localhost/shop PORT=8080 node --import tsx examples/http-server.ts
//   curl -d 'buy milk' localhost:8080/notes; curl localhost:8080/notes; curl localhost:8080/health
//
// The URL takes every pool property, as in ?maxPoolSize=20. Without it, the PG* variables apply.
import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { PoolingDataSource, SQLException } from 'pgdbc'

const MAX_NOTE_BYTES = 10_000
const SHUTDOWN_MS = 10_000

const pool = new PoolingDataSource({
  url: process.env.DATABASE_URL,
  applicationName: 'notes',
  connectionTimeout: process.env.BORROW_TIMEOUT ?? '2s',
})
pool.setLogWriter(process.stderr, { slowMs: 500 })

type Reply = [status: number, body: unknown]

async function route(request: IncomingMessage, signal: AbortSignal): Promise<Reply> {
  switch (`${request.method ?? ''} ${request.url ?? ''}`) {
    case 'GET /health':
      await pool.query('select 1', [], { timeoutMs: 1000 })
      return [200, pool.getStats()]
    case 'GET /notes':
      return [200, (await pool.query('select id, text from note order by id desc limit 20', [], { signal })).rows]
    case 'POST /notes': {
      const text = await readText(request)
      if (text === undefined) return [413, { error: 'The note is too long' }]
      return [201, (await pool.query('insert into note (text) values (?) returning id', [text])).rows[0]]
    }
    default:
      return [404, { error: 'Not found' }]
  }
}

async function readText(request: IncomingMessage): Promise<string | undefined> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length
    if (size <= MAX_NOTE_BYTES) chunks.push(chunk)
  }
  return size <= MAX_NOTE_BYTES ? Buffer.concat(chunks).toString() : undefined
}

function explain(error: unknown): Reply {
  if (error instanceof SQLException && /^(08|53|57)/.test(error.sqlState)) {
    // A client may send the request again, unless its write may have been stored.
    return [503, { error: 'The database is unavailable', mayRetry: !error.outcomeUnknown }]
  }
  if (error instanceof SQLException && error.sqlState.startsWith('22')) return [400, { error: 'Not a valid note' }]
  console.error(error)
  return [500, { error: 'Internal error' }]
}

async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
  // A client that hangs up cancels its query.
  const hungUp = new AbortController()
  response.once('close', () => hungUp.abort())
  const [status, body] = await route(request, hungUp.signal).catch(explain)
  if (!server.listening) response.setHeader('connection', 'close')
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
}

/** Requests first, since they need the pool. */
async function shutDown(): Promise<void> {
  console.log('Stopping')
  const deadline = setTimeout(() => server.closeAllConnections(), SHUTDOWN_MS)
  await once(server.close(), 'close')
  clearTimeout(deadline)
  await pool.close()
  console.log('Stopped')
}

await pool.query(
  'create table if not exists note (id int generated always as identity primary key, text text not null)',
)

const server = createServer((request, response) => void serve(request, response))
await once(server.listen(Number(process.env.PORT ?? 8080), process.env.HOST ?? '127.0.0.1'), 'listening')
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void shutDown())
console.log(`Listening on port ${(server.address() as AddressInfo).port}`)
