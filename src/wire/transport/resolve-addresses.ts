import { isIP } from 'node:net'
import { isSocketHost, socketPath } from '../../config/hosts.js'
import type { Host } from '../../config/settings.js'
import type { Address } from './address.js'

/** Every address of a host, looked up anew, in the resolver's order. */
export async function resolveAddresses(target: Host): Promise<Address[]> {
  const { host, port, hostaddr } = target
  if (hostaddr !== undefined || isIP(host) !== 0) return [{ host, port, ip: hostaddr ?? host }]
  if (isSocketHost(host)) return [{ host, port, path: socketPath(target) }]
  const { default: dns } = await import('node:dns/promises')
  const found = await dns.lookup(host, { all: true })
  return [...new Set(found.map(({ address }) => address))].map((ip) => ({ host, port, ip }))
}
