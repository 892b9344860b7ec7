import type { Connection } from '../../api/connection.js'
import type { CatalogRunner } from '../../metadata/catalog-runner.js'
import type { RemoteHandles } from '../values/remote-handles.js'
import type { Scope } from './scope.js'

/** All that statements and results need of their Connection handle. */
export interface Context {
  readonly scope: Scope
  readonly connection: Connection
  readonly handles: RemoteHandles
  readonly runner: CatalogRunner
}
