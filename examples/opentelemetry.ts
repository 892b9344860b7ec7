// Turns pgdbc's diagnostics channels into OpenTelemetry spans. Copy this file, set up your SDK as usual, and call:
//
//   const stop = tracePgdbc(trace.getTracer('pgdbc'))
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { type Attributes, type Span, SpanKind, SpanStatusCode, type Tracer } from '@opentelemetry/api'
import { type Backend, type BorrowTrace, type ConnectTrace, type QueryTrace, SQLException, type TraceSpan } from 'pgdbc'

/** Makes a span of each query, borrow and login, as a child of the caller's. Returns a function that stops it. */
export function tracePgdbc(tracer: Tracer): () => void {
  const stops = [
    follow<QueryTrace>(
      tracer,
      'pgdbc:query',
      ({ sql }) => /^\s*([a-z]+)/i.exec(sql)?.[1].toUpperCase() ?? 'query',
      ({ sql, backend, result }) => ({
        ...describe(backend),
        'db.query.text': sql,
        'db.response.returned_rows': result?.rowCount,
      }),
    ),
    follow<BorrowTrace>(
      tracer,
      'pgdbc:borrow',
      () => 'borrow',
      ({ result }) => describe(result),
    ),
    follow<ConnectTrace>(
      tracer,
      'pgdbc:connect',
      () => 'connect',
      ({ result }) => describe(result),
    ),
  ]
  return () => {
    for (const stop of stops) stop()
  }
}

function follow<Event extends TraceSpan<unknown>>(
  tracer: Tracer,
  channelName: string,
  nameOf: (event: Event) => string,
  attributesOf: (event: Event) => Attributes,
): () => void {
  const [start, end] = [`tracing:${channelName}:start`, `tracing:${channelName}:asyncEnd`]
  const spans = new WeakMap<Event, Span>()
  const onStart = (message: unknown): void => {
    const event = message as Event
    const attributes = { 'db.system.name': 'postgresql' }
    spans.set(event, tracer.startSpan(nameOf(event), { kind: SpanKind.CLIENT, attributes }))
  }
  const onEnd = (message: unknown): void => {
    const event = message as Event
    const span = spans.get(event)
    span?.setAttributes(attributesOf(event))
    // The error's message stays out of the span, because it may quote a bound value.
    if (event.error !== undefined) {
      const state = event.error instanceof SQLException ? event.error.sqlState : undefined
      span?.setAttributes({ 'db.response.status_code': state, 'error.type': state ?? '_OTHER' })
      span?.setStatus({ code: SpanStatusCode.ERROR })
    }
    span?.end()
  }
  subscribe(start, onStart)
  subscribe(end, onEnd)
  return () => {
    unsubscribe(start, onStart)
    unsubscribe(end, onEnd)
  }
}

function describe(backend: Backend | undefined): Attributes {
  return { 'db.namespace': backend?.database, 'server.address': backend?.host, 'server.port': backend?.port }
}
