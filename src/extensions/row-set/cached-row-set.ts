import type { CachedRowSet as RowSet, CachedRowSetConstructor } from '../../api/cached-row-set.js'
import { PgCachedRowSet } from './pg-cached-row-set.js'

/** A scrollable, updatable result that lives in memory, without a connection. */
export type CachedRowSet = RowSet

/** Makes row sets: `new CachedRowSet()`, or `CachedRowSet.fromJSON(json)`. */
export const CachedRowSet: CachedRowSetConstructor = PgCachedRowSet
