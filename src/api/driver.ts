import type { Connection } from './connection.js'
import type { ConnectionProperties } from './properties.js'

/** One connection property, for tools that ask a user for them. */
export interface DriverPropertyInfo {
  /** The property's name. */
  readonly name: string
  /** Its given or default value as text, or null. A password is never shown. */
  readonly value: string | null
  /** What it does. */
  readonly description: string
  /** Whether a connection needs a value for it. */
  readonly required: boolean
  /** The values it may have, or null if they are not a fixed set. */
  readonly choices: readonly string[] | null
}

/** Makes connections for the URLs it understands. `DriverManager` chooses among the registered drivers. */
export interface Driver {
  /** Whether the URL is one for this driver. */
  acceptsURL(url: string): boolean
  /** Opens a connection, or gives null if the URL is not one for this driver. `properties` beat the URL. */
  connect(url: string, properties?: ConnectionProperties): Promise<Connection | null>
  /** Every property, with the value it would have for this URL and these properties. */
  getPropertyInfo(url: string, properties?: ConnectionProperties): DriverPropertyInfo[]
  /** The driver's major version. */
  getMajorVersion(): number
  /** The driver's minor version. */
  getMinorVersion(): number
  /** Whether the driver has passed Java's JDBC compliance tests. */
  jdbcCompliant(): boolean
  /** Throws 0A000: Node has no `java.util.logging`. Use `DriverManager.setLogWriter`. */
  getParentLogger(): never
}
