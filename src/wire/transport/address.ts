/** Where a socket leads. */
export interface Address {
  /** The host as the user named it. */
  readonly host: string
  readonly port: number
  /** The IP address that was dialled; missing for a Unix socket. */
  readonly ip?: string
  /** The Unix socket's file; missing for TCP. */
  readonly path?: string
}

/** The address as a message shows it. */
export function describeAddress({ host, port, ip, path }: Address): string {
  if (path !== undefined) return path.replace('\0', '@')
  const named = `${host.includes(':') ? `[${host}]` : host}:${String(port)}`
  return ip === undefined || ip === host ? named : `${named} (${ip})`
}
