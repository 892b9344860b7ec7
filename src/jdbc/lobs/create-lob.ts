import type { Blob, Clob, SQLXML } from '../../api/lobs.js'
import { MemoryStore } from './memory-store.js'
import { PgBlob } from './pg-blob.js'
import { PgClob } from './pg-clob.js'
import { PgSQLXML } from './pg-sqlxml.js'

/** An empty Blob in memory. Nothing reaches the server until it is bound. */
export function createBlob(): Blob {
  return new PgBlob(new MemoryStore())
}

/** An empty Clob in memory. Nothing reaches the server until it is bound. */
export function createClob(): Clob {
  return new PgClob(new MemoryStore())
}

/** An XML value without text yet. */
export function createSQLXML(): SQLXML {
  return new PgSQLXML(null)
}
