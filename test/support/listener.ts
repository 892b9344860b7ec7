import { once } from 'node:events'
import { type AddressInfo, createServer, type Server } from 'node:net'

/** Listens on a free loopback port, without keeping the process alive. */
export async function listen(): Promise<{ listener: Server; port: number }> {
  const listener = createServer({ noDelay: true, allowHalfOpen: true }).listen(0, '127.0.0.1').unref()
  await once(listener, 'listening')
  return { listener, port: (listener.address() as AddressInfo).port }
}
