// Runs one plan on twin databases: through a caching pool on one, and on fresh uncached connections on the other.
import { inspect } from 'node:util'
import fc from 'fast-check'
import {
  BatchUpdateException,
  type Connection,
  DriverManager,
  PoolingDataSource,
  type PreparedStatement,
  type Savepoint,
} from '../../src/index.js'
import { type Outcome, settle } from '../support/outcome.js'
import type { Witness } from '../support/witness.js'
import { type Call, type Caller, quoted, runCall, showCall } from './cache-calls.js'
import type { Plan, Step } from './cache-steps.js'
import { SCHEMAS, SETTINGS, setUp } from './cache-world.js'

export interface Twin {
  readonly url: string
  /** The other connection, which also reads the tables. */
  readonly other: Witness
}

/** The two sides disagreed. The message is a script that leads there. */
export class Difference extends Error {
  constructor(
    script: readonly string[],
    readonly stepsRun: number,
    cached: string,
    fresh: string,
  ) {
    super(`The cache changed a result.\n\n${script.join('\n')}\n// cached: ${cached}\n// fresh:  ${fresh}\n`)
  }
}

const CONTEXT = `select ${Object.keys(SETTINGS)
  .map((name) => `current_setting('${name}') as ${name}`)
  .join(', ')}, to_regclass('t')::oid as t`

/** After this many runs the server may keep one plan for all values. */
const CUSTOM_RUNS = 5

const print = (value: unknown) => inspect(value, { depth: null, breakLength: Infinity, compact: true })

/** What must agree. Messages may not, since either the driver or the server can be the one to refuse a value. */
function essence({ value, error }: Outcome): string {
  if (!error) return print(value)
  const counts =
    error instanceof BatchUpdateException ? ` at ${error.failedIndex} ${print(error.getUpdateCounts())}` : ''
  return `${error.sqlState}${counts}`
}

function account(outcome: Outcome): string {
  return outcome.error ? `${essence(outcome)} ${outcome.error.message}` : essence(outcome)
}

/** How many of a call's entries succeeded. Only a batch has more than one. */
function progressOf({ error }: Outcome): number {
  if (!error) return Infinity
  return error instanceof BatchUpdateException ? error.failedIndex : 0
}

class Side {
  conn: Connection | undefined
  readonly kept = new Map<string, PreparedStatement>()
  readonly savepoints: Savepoint[] = []

  constructor(readonly connect: () => Promise<Connection>) {}

  async borrow(): Promise<Connection> {
    return (this.conn ??= await this.connect())
  }

  async release(): Promise<void> {
    await this.conn?.close()
    this.conn = undefined
    this.kept.clear()
    this.savepoints.length = 0
  }
}

export class Trial {
  readonly #pool: PoolingDataSource
  readonly #cached: Side
  readonly #fresh: Side
  readonly #script: string[]
  #stepsRun = 0
  #serial = 0
  #mode: 'auto' | 'manual' | 'begun' = 'auto'
  #inTransaction = false
  #hasUnreadWrites = false
  #hasTemporaryTable = false
  /** Whether a function has run DDL in the open transaction. Taking that back is as unseen as running it. */
  #hasHiddenDdl = false
  /** Set once a call has been allowed to fail on one side and commit on the other, so that nothing more can be compared. */
  #hasParted = false
  /** Every SQL text so far, and those from before the other connection's latest DDL. */
  readonly #used = new Set<string>()
  #usedBeforeDdl = new Set<string>()
  readonly #runs = new Map<string, number>()
  /** The calls that have had their first use since that DDL. */
  readonly #usedSinceDdl = new Set<string>()

  constructor(
    readonly plan: Plan,
    readonly twins: readonly [cached: Twin, fresh: Twin],
  ) {
    const { properties, types } = plan
    this.#pool = new PoolingDataSource({ url: twins[0].url, maxPoolSize: 1, ...properties })
    this.#cached = new Side(() => this.#pool.getConnection())
    const uncached = { ...properties, prepareThreshold: 0, maxStatements: 0 }
    this.#fresh = new Side(() => DriverManager.getConnection(twins[1].url, uncached))
    this.#script = [
      `// setUp(${fc.stringify(types)}) of cache-world.ts, for ${SCHEMAS.join(', ')}`,
      `pool = new PoolingDataSource(${print({ maxPoolSize: 1, ...properties })})`,
    ]
  }

  /** Rejects with a Difference. */
  async run(): Promise<void> {
    try {
      await Promise.all(this.twins.map(({ other }) => other.rows(setUp(this.plan.types))))
      for (const step of this.plan.steps) {
        this.#stepsRun++
        await this.#take(step)
        if (this.#hasParted) return
      }
      await this.#end('commit')
      await this.#release()
      await this.#compareTables()
    } finally {
      await Promise.all([this.#fresh.release(), this.#cached.release().then(() => this.#pool.close())])
    }
  }

  async #take(step: Step): Promise<void> {
    switch (step.kind) {
      case 'calls':
        return this.#calls(step.calls)
      case 'otherConnection':
        return this.#otherConnection(step.sql)
      case 'setSchema':
        await this.#both(`conn.setSchema('${step.schema}')`, (conn) => conn.setSchema(step.schema))
        this.#inTransaction ||= this.#mode === 'manual'
        return
      case 'begin':
        if (this.#mode !== 'auto') return
        await this.#both(`conn.query('begin')`, (conn) => conn.query('begin').then(() => undefined))
        this.#mode = 'begun'
        this.#inTransaction = true
        return
      case 'manualCommit':
        if (this.#mode !== 'auto') return
        await this.#both('conn.setAutoCommit(false)', (conn) => conn.setAutoCommit(false))
        this.#mode = 'manual'
        return
      case 'autoCommit':
        if (this.#mode !== 'manual') return
        await this.#end('commit')
        await this.#both('conn.setAutoCommit(true)', (conn) => conn.setAutoCommit(true))
        this.#mode = 'auto'
        return
      case 'commit':
      case 'rollback':
        return this.#end(step.kind)
      case 'savepoint':
        if (this.#mode !== 'manual') return
        await this.#both('conn.setSavepoint()', async (conn, side) => side.savepoints.push(await conn.setSavepoint()))
        this.#inTransaction = true
        return
      case 'undo':
        return this.#undo()
      case 'release':
        return this.#release()
    }
  }

  async #borrow(): Promise<void> {
    if (this.#cached.conn) return
    this.#script.push('conn = await pool.getConnection()')
    await Promise.all([this.#cached.borrow(), this.#fresh.borrow()])
  }

  /** Does the same on both sides, and tells whether it succeeded. */
  async #both(line: string, work: (conn: Connection, side: Side) => Promise<unknown>): Promise<boolean> {
    await this.#borrow()
    this.#script.push(`await ${line}`)
    const [cached, fresh] = await Promise.all(
      [this.#cached, this.#fresh].map(async (side) => settle(work(await side.borrow(), side))),
    )
    this.#compare(cached, fresh)
    return !fresh.error
  }

  #compare(cached: Outcome, fresh: Outcome): void {
    if (essence(cached) === essence(fresh)) return
    throw new Difference(this.#script, this.#stepsRun, account(cached), account(fresh))
  }

  async #end(how: 'commit' | 'rollback'): Promise<void> {
    if (!this.#inTransaction) return
    if (this.#mode === 'manual') await this.#both(`conn.${how}()`, (conn) => conn[how]())
    else await this.#both(`conn.query('${how}')`, async (conn) => (await conn.query(how)).command)
    if (this.#mode === 'begun') this.#mode = 'auto'
    this.#leftTransaction()
    this.#cached.savepoints.length = this.#fresh.savepoints.length = 0
  }

  async #undo(): Promise<void> {
    if (this.#fresh.savepoints.length === 0) return
    await this.#both('conn.rollback(lastSavepoint)', (conn, { savepoints }) => conn.rollback(savepoints.pop()))
    if (this.#hasHiddenDdl) this.#ddlWentUnseen()
  }

  #leftTransaction(): void {
    if (this.#hasHiddenDdl) this.#ddlWentUnseen()
    this.#inTransaction = this.#hasHiddenDdl = false
  }

  /** `pipelined` is the SQL that is on its way meanwhile. */
  #ddlWentUnseen(pipelined: readonly string[] = []): void {
    this.#usedBeforeDdl = new Set([...this.#used, ...pipelined])
    this.#usedSinceDdl.clear()
  }

  async #release(): Promise<void> {
    const { conn } = this.#fresh
    if (!conn) return
    if (this.#hasTemporaryTable) {
      const sql = `select tools.contents('{pg_temp}')`
      await this.#both(`conn.query(${quoted(sql)})`, async (conn) => (await conn.query(sql)).rows)
    }
    this.#script.push('await conn.close()')
    // A backend lets go of its locks some time after its client has left, and the next DDL would race with that.
    if (this.#inTransaction) await (this.#mode === 'manual' ? conn.rollback() : conn.query('rollback'))
    await Promise.all([this.#cached.release(), this.#fresh.release()])
    this.#mode = 'auto'
    this.#hasTemporaryTable = false
    this.#leftTransaction()
  }

  async #calls(given: readonly Call[]): Promise<void> {
    // While the pool's only connection is lent, `pool.query` would wait for it.
    const isPooled = given[0].way === 'poolQuery' && !this.#cached.conn
    const calls = given.map((call): Call => (call.way === 'poolQuery' && !isPooled ? { ...call, way: 'query' } : call))
    if (calls.some(({ sql }) => /\b(alter|drop|delete) /.test(sql))) await this.#compareTables()
    if (!isPooled) await this.#borrow()
    const [cached, fresh] = await Promise.all([this.#runCached(calls), this.#runFresh(calls)])
    if (isPooled) await this.#fresh.release()

    const lines = calls.map(showCall)
    this.#script.push(...lines.map((line) => `${calls.length > 1 ? 'void' : 'await'} ${line}`))
    for (const [index, { sql }] of calls.entries()) {
      const { outcome, use } = fresh[index]
      const mayFail =
        (this.#inTransaction || index < calls.length - 1) && use !== undefined && !this.#usedSinceDdl.has(use)
      const differs = essence(cached[index]) !== essence(outcome)
      if (use !== undefined && (differs || !outcome.error)) this.#usedSinceDdl.add(use)
      const isRefusedByDriver =
        outcome.error?.severity === undefined && /Cannot bind parameter/.test(outcome.error?.message ?? '')
      // The same refusal from the server fails a transaction, where the driver's does not.
      if ((differs || (isRefusedByDriver && this.#inTransaction)) && cached[index].error && mayFail) {
        this.#script.push(`// ${cached[index].error.sqlState} is allowed here: the first use after the other's DDL`)
        if (this.#inTransaction) return this.#end('rollback')
        this.#hasParted = true
        return
      }
      // The server took the value's exact text for the column's new type, before the driver could know of that type.
      const gotFurther = progressOf(cached[index]) > progressOf(outcome)
      if (gotFurther && isRefusedByDriver && this.#usedBeforeDdl.has(sql)) {
        this.#hasParted = true
        return
      }
      if (gotFurther && this.#onlyThePlannerRefused(calls[index], outcome)) {
        this.#hasParted = true
        return
      }
      this.#runs.set(sql, (this.#runs.get(sql) ?? 0) + calls[index].runs.length)
      if (differs && calls.length > 1) this.#script.push(`// call ${index + 1} of those ${calls.length}`)
      this.#compare(cached[index], outcome)
      this.#used.add(sql)
      this.#inTransaction ||= this.#mode === 'manual'
      this.#hasUnreadWrites ||= !sql.startsWith('select')
      this.#hasTemporaryTable ||= /\btemp t/.test(sql)
    }
    if (this.#inTransaction && fresh.some(({ outcome }) => outcome.error)) await this.#recover()
  }

  /** A plan for given values fits them to their columns at once. A generic plan does so only for a row that it updates. */
  #onlyThePlannerRefused({ sql, runs }: Call, { error }: Outcome): boolean {
    const mayBeGeneric = (this.#runs.get(sql) ?? 0) + runs.length > CUSTOM_RUNS
    return mayBeGeneric && /\bupdate\b/.test(sql) && error?.severity !== undefined && /^2200[13]$/.test(error.sqlState)
  }

  #runCached(calls: readonly Call[]): Promise<Outcome[]> {
    const caller = { conn: this.#cached.conn, pool: this.#pool, kept: this.#cached.kept, spoils: true } as Caller
    return Promise.all(calls.map((call) => settle(runCall(caller, call))))
  }

  async #runFresh(calls: readonly Call[]): Promise<{ outcome: Outcome; use: string | undefined }[]> {
    const conn = await this.#fresh.borrow()
    const results = []
    for (const call of calls) {
      const use = await this.#useOf(call, conn)
      // No text is sent twice, so that nothing that the driver might keep by its SQL can come into play.
      const unique = { ...call, sql: `${call.sql} /* ${++this.#serial} */` }
      const outcome = await settle(runCall({ conn, pool: conn, kept: this.#fresh.kept, spoils: false }, unique))
      results.push({ outcome, use })
      if (!call.sql.includes('tools.run(')) continue
      // DDL in a function is as unseen as another connection's, also for the calls that are pipelined behind it.
      this.#ddlWentUnseen(calls.map(({ sql }) => sql))
      this.#hasHiddenDdl = this.#mode !== 'auto'
    }
    return results
  }

  /**
   * The one difference that PostgreSQL makes unavoidable: in an open transaction without autosave, or ahead of a
   * pipelined call, the first use of a cached statement after another connection's DDL may fail.
   * This names the statement, if it could be such a one. A
   * driver may keep one for each set of settings and each kind of values, so those are part of the name.
   */
  async #useOf({ sql, way, runs }: Call, conn: Connection): Promise<string | undefined> {
    // A description is never cached, and asking for the settings would begin the transaction that it does not.
    if (way === 'described') return undefined
    if (('autosave' in this.plan.properties && this.#mode !== 'auto') || !this.#usedBeforeDdl.has(sql)) return undefined
    const { value } = await settle(conn.query(CONTEXT))
    const kinds = runs.flat().map((each) => (typeof each === 'number' ? each : Object.prototype.toString.call(each)))
    const declared = kinds.map((kind) => (typeof kind === 'number' ? kind === (kind | 0) : kind))
    return value && print([sql, way, declared, value.rows])
  }

  /** Sees that an error left both transactions in the same state, and leaves a failed one. */
  async #recover(): Promise<void> {
    if (await this.#both(`conn.query('select 1')`, async (conn) => (await conn.query('select 1')).rows)) return
    await (this.#fresh.savepoints.length > 0 ? this.#undo() : this.#end('rollback'))
  }

  /** DDL that would wait for the open transaction is left out. Where the fresh side lets it in, the other must too. */
  async #otherConnection(sql: string): Promise<void> {
    await this.#compareTables()
    const run = ({ other }: Twin, wait: string) =>
      other.rows(`set local lock_timeout = '${wait}'; ${sql}`).then(
        () => 'done',
        (error: unknown) => (error as { code: string }).code,
      )
    const fresh = await run(this.twins[1], this.#inTransaction ? '1ms' : '10s')
    if (fresh !== 'done') return
    this.#script.push(`await other.query(${quoted(sql)})`)
    this.#compare({ value: await run(this.twins[0], '10s') }, { value: fresh })
    if (this.#inTransaction) await this.#catchUp()
    this.#ddlWentUnseen()
  }

  /**
   * In a transaction, a backend learns of another's DDL only when it takes a lock that it does not hold. Until then it
   * answers from its own copy of the catalogs, which on a fresh connection is emptier. That is no doing of a driver's.
   */
  async #catchUp(): Promise<void> {
    const sql = `select pg_relation_size('pg_ts_dict'::regclass) < 0 from pg_am limit 1`
    await this.#both(`conn.query(${quoted(sql)})`, async (conn) => (await conn.query(sql, [], { prepare: false })).rows)
  }

  /** Runs before whatever could wipe out a wrong value, unless a transaction may hold the tables. */
  async #compareTables(): Promise<void> {
    if (!this.#hasUnreadWrites || this.#inTransaction) return
    this.#hasUnreadWrites = false
    const [cached, fresh] = await Promise.all(this.twins.map(({ other }) => other.column('select tools.contents()')))
    if (print(cached) === print(fresh)) return
    this.#script.push('// the rows of the tables that differ')
    const only = (these: unknown[], those: unknown[]) => ({ value: these.filter((row) => !those.includes(row)) })
    this.#compare(only(cached, fresh), only(fresh, cached))
    this.#compare({ value: cached }, { value: fresh })
  }
}
