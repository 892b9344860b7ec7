import { createHash } from 'node:crypto'
import { createSecureContext, type ConnectionOptions, type SecureContext } from 'node:tls'

const MAX_CONTEXTS = 16

/** By a digest of what each was made from, least recently used first. */
const contexts = new Map<string, SecureContext>()

/**
 * One context for all connections with the same certificates and keys, since parsing a provider's bundle takes
 * milliseconds and hundreds of kilobytes. The key is the content, so a renewed certificate gets a new context.
 */
export function secureContextFor(options: ConnectionOptions): SecureContext {
  const content = JSON.stringify({ ...options, host: undefined, servername: undefined }, (_, value: unknown) =>
    ArrayBuffer.isView(value) ? Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex') : value,
  )
  const key = createHash('sha256').update(content).digest('base64')
  const context = contexts.get(key) ?? createSecureContext(options)
  contexts.delete(key)
  contexts.set(key, context)
  if (contexts.size > MAX_CONTEXTS) {
    const [oldest] = contexts.keys()
    contexts.delete(oldest)
  }
  return context
}
