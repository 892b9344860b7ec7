import assert from 'node:assert/strict'
import { test } from 'node:test'
import { SpanStatusCode } from '@opentelemetry/api'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { tracePgdbc } from '../../examples/opentelemetry.js'
import { PoolingDataSource } from '../../src/index.js'
import { rejectsWith, useDatabase } from '../support/index.js'

const db = useDatabase()

test('each query becomes a span under the request that made it, even after a wait for the pool', async () => {
  const exporter = new InMemorySpanExporter()
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
  provider.register()
  const tracer = provider.getTracer('test')
  const stop = tracePgdbc(tracer)
  await using pool = new PoolingDataSource({ url: db.url, maxPoolSize: 1 })
  const request = (name: string, work: () => Promise<unknown>): Promise<void> =>
    tracer.startActiveSpan(name, (span) => work().then(() => span.end()))

  await Promise.all([
    request('first', () => pool.transaction((tx) => tx.query('select generate_series(1, ?::int)', [3]))),
    request('second', () => rejectsWith(pool.query('select ?::uuid', ['private']), '22P02')),
  ])
  stop()
  await pool.query('select 1')
  await provider.forceFlush()

  const spans = exporter.getFinishedSpans()
  const childrenOf = (name: string) => {
    const { spanId } = spans.find((span) => span.name === name)!.spanContext()
    return spans.filter((span) => span.parentSpanContext?.spanId === spanId)
  }
  const [first, second] = [childrenOf('first'), childrenOf('second')]
  assert.deepEqual(
    first.map(({ name }) => name),
    ['connect', 'borrow', 'SELECT', 'COMMIT'],
  )
  assert.deepEqual(
    second.map(({ name }) => name),
    ['borrow', 'SELECT'],
  )
  assert.deepEqual(first[2].attributes, {
    'db.system.name': 'postgresql',
    'db.namespace': db.database,
    'db.query.text': 'select generate_series(1, $1::int)',
    'db.response.returned_rows': 3,
    'server.address': db.host,
    'server.port': db.port,
  })
  assert.deepEqual([second[1].status.code, second[1].attributes['error.type']], [SpanStatusCode.ERROR, '22P02'])
  assert.equal(spans.length, 8)
  assert.doesNotMatch(JSON.stringify(spans.map(({ attributes, status }) => [attributes, status])), /private/)
  await provider.shutdown()
})
