import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { Stream } from 'node:stream'
import { before, test } from 'node:test'
import * as pgdbc from '../../src/index.js'
import { useDatabase } from '../support/index.js'

// jdbc-surface.json lists the methods and constants of JDBC 4.3's interfaces.
const read = (path: string) => readFileSync(new URL(path, import.meta.url), 'utf8')
const surface: Record<string, { methods: string[]; constants: Record<string, number> }> = JSON.parse(
  read('jdbc-surface.json'),
)
const unsupportedSection = read('../../docs/from-jdbc.md').split('## Not supported')[1].split('\n## ')[0]
const documented = [...unsupportedSection.matchAll(/^\| (`.+?`) +\| \S/gm)].flatMap(([, cell]) =>
  cell.replaceAll('`', '').split(', '),
)

const db = useDatabase()
const exported: any = pgdbc
const { DriverManager, ResultSet } = pgdbc
let conn: pgdbc.Connection

before(async () => {
  await db.sql(`create table t (id int primary key); insert into t values (1);
    create procedure p(inout v int) language sql as 'select 1'`)
  conn = await db.connect()
})

/** For each interface, a fresh live object; what is handed to `keep` is closed after the call. */
const LIVE: Record<string, (keep: <T>(closeable: T) => T) => unknown> = {
  Driver: () => DriverManager.getDriver(db.url),
  DriverManager: () => DriverManager,
  Connection: async (keep) => keep(await db.connect()),
  Statement: (keep) => keep(conn.createStatement()),
  PreparedStatement: (keep) => keep(conn.prepareStatement('select ?::int')),
  CallableStatement: (keep) => keep(conn.prepareCall('{call p(?)}')),
  ResultSet: async (keep) => {
    await conn.query('insert into t values (1) on conflict do nothing')
    const statement = keep(conn.createStatement(ResultSet.TYPE_SCROLL_INSENSITIVE, ResultSet.CONCUR_UPDATABLE))
    const rs = await statement.executeQuery('select id from t')
    await rs.next()
    return rs
  },
  ResultSetMetaData: (keep) => keep(conn.prepareStatement('select id from t')).getMetaData(),
  ParameterMetaData: (keep) => keep(conn.prepareStatement('select ?::int')).getParameterMetaData(),
  DatabaseMetaData: () => conn.getMetaData(),
  Savepoint: async (keep) => {
    const own = keep(await db.connect())
    await own.setAutoCommit(false)
    return own.setSavepoint()
  },
  Array: () => conn.createArrayOf('int4', [1]),
  Blob: () => conn.createBlob(),
  Clob: () => conn.createClob(),
  Struct: () => conn.createStruct('t', [1]),
  DataSource: () => new exported.SimpleDataSource(db.url),
  ConnectionPoolDataSource: () => new exported.ConnectionPoolDataSource(db.url),
  PooledConnection: async (keep) => keep(await new exported.ConnectionPoolDataSource(db.url).getPooledConnection()),
  XADataSource: () => new exported.XADataSource(db.url),
  XAConnection: async (keep) => keep(await new exported.XADataSource(db.url).getXAConnection()),
  XAResource: async (keep) => keep(await new exported.XADataSource(db.url).getXAConnection()).getXAResource(),
}

const PARENTS: Record<string, string[]> = {
  PreparedStatement: ['Statement'],
  CallableStatement: ['PreparedStatement', 'Statement'],
  XAConnection: ['PooledConnection'],
}

/** Any error but "not supported" will do, so the arguments need only be harmless. */
function argumentsFor(name: string, method: string): unknown[] {
  if (name.startsWith('Driver') && /^(connect|getConnection|getDriver|getPropertyInfo)$/.test(method)) return [db.url]
  if (/Connection$|[lL]ogWriter|registerDriver|LoginTimeout/.test(method)) return []
  return name === 'DatabaseMetaData' ? [null, 'public', 't'] : [1, 1]
}

async function isUnsupported(name: string, method: string): Promise<boolean> {
  const opened: any[] = []
  try {
    const target: any = await LIVE[name]((closeable) => (opened.push(closeable), closeable))
    assert.equal(typeof target[method], 'function', `${name}.${method} is missing`)
    try {
      const result = await target[method](...argumentsFor(name, method))
      if (result instanceof Stream) (result as any).on('error', () => undefined).destroy()
      else if (result !== conn && result?.close) opened.unshift(result)
      return false
    } catch (error: any) {
      return error.sqlState === '0A000'
    }
  } finally {
    for (const closeable of opened) await closeable.close()
  }
}

for (const [name, { methods, constants }] of Object.entries(surface)) {
  test(`${name} has its constants and methods, and only the documented ones are unsupported`, async () => {
    for (const [constant, value] of Object.entries(constants)) {
      assert.equal(exported[name]?.[constant], value, `${name}.${constant}`)
    }
    const family = [name, ...(PARENTS[name] ?? [])]
    const unsupported = []
    for (const method of new Set([...methods, ...family.flatMap((parent) => surface[parent].methods)])) {
      if (await isUnsupported(name, method)) unsupported.push(method)
    }
    const expected = documented.map((entry) => entry.split('.')).filter(([owner]) => family.includes(owner))
    assert.deepEqual(unsupported.sort(), expected.map(([, method]) => method).sort())
  })
}
