import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import type { Connection, ResultSet } from '../../../src/index.js'
import { rejectsWith, throwsWith, useDatabase } from '../../support/index.js'
import { FORWARD, INSENSITIVE, open, openCursors, rowsOf, SENSITIVE } from './open.js'

const db = useDatabase()

interface Entry {
  id: number
  v: number | null
  updated?: boolean
  inserted?: boolean
  deleted?: boolean
}

const MOVES = ['next', 'previous', 'first', 'last', 'beforeFirst', 'afterLast', 'absolute', 'relative'] as const
const OTHERS = ['update', 'rekey', 'cancel', 'abandon', 'delete', 'insert', 'refresh', 'isLast', 'resize'] as const
type Step = [(typeof MOVES)[number] | (typeof OTHERS)[number] | 'commit', number]

/** A result set as a plain array and a position, checked against the real one at each step. */
class Model {
  readonly rows: Entry[]
  /** Rows of the table that the result does not show. */
  readonly unseen: Entry[]
  #at = 0
  #nextId = 100

  constructor(
    readonly rs: ResultSet,
    size: number,
    maxRows: number,
  ) {
    this.rows = Array.from({ length: size }, (_, i) => ({ id: i + 1, v: 0 }))
    this.unseen = this.rows.splice(maxRows || size)
  }

  get current(): Entry | undefined {
    return this.rows[this.#at - 1]
  }

  async move(name: (typeof MOVES)[number], n: number): Promise<void> {
    const size = this.rows.length
    const moved = this.rs[name](n)
    if (name !== 'next' && this.rs.getType() === FORWARD) {
      await rejectsWith(moved, '24000')
      return
    }
    const at = Math.min(this.#at, size + 1)
    const targets = { next: at + 1, previous: at - 1, first: 1, last: size, beforeFirst: 0, afterLast: Infinity }
    const target = { ...targets, absolute: n < 0 ? size + 1 + n : n, relative: at + n }[name]
    this.#at = target > size ? Infinity : Math.max(target, 0)
    assert.equal(await moved, name === 'beforeFirst' || name === 'afterLast' ? undefined : this.current !== undefined)
  }

  async act(name: (typeof OTHERS)[number], n: number): Promise<void> {
    const { rs, current } = this
    const v = n === 0 ? null : n
    if (name === 'resize') {
      rs.setFetchSize(Math.abs(n) % 5)
    } else if (name === 'isLast') {
      if (rs.getCursorName() !== null && rs.getType() === FORWARD) return
      assert.equal(await rs.isLast(), current !== undefined && current === this.rows.at(-1))
    } else if (name === 'insert') {
      await rs.moveToInsertRow()
      rs.updateInt('id', this.#nextId)
      rs.updateInt('v', v)
      await rs.insertRow()
      await rs.moveToCurrentRow()
      ;(rs.getType() === FORWARD ? this.unseen : this.rows).push({ id: this.#nextId++, v, inserted: true })
    } else if (current === undefined || current.deleted) {
      throwsWith(() => rs.updateInt('v', v), '24000')
      await rejectsWith(name === 'delete' ? rs.deleteRow() : rs.updateRow(), '24000')
    } else {
      await this.#change(name, current, v)
    }
  }

  async #change(name: string, current: Entry, v: number | null): Promise<void> {
    const { rs } = this
    rs.updateInt('v', v)
    assert.equal(rs.getObject('v'), v)
    if (name === 'rekey') rs.updateInt('id', (current.id = this.#nextId++))
    if (name === 'update' || name === 'rekey') {
      await rs.updateRow()
      Object.assign(current, { v, updated: true })
    } else if (name === 'delete') {
      await rs.deleteRow()
      current.deleted = true
    } else if (name === 'refresh') await rs.refreshRow()
    else if (name === 'cancel') rs.cancelRowUpdates()
    else await this.move('next', 0)
  }

  check(): void {
    const { rs, current } = this
    assert.equal(rs.getRow(), current ? this.#at : 0)
    assert.equal(rs.isFirst(), this.#at === 1)
    assert.equal(rs.isAfterLast(), this.#at === Infinity && this.rows.length > 0)
    if (this.rows.length > 0 || rs.getCursorName() === null || rs.getType() !== FORWARD) {
      assert.equal(rs.isBeforeFirst(), this.#at === 0 && this.rows.length > 0)
    }
    const { updated = false, inserted = false, deleted = false } = current ?? {}
    assert.deepEqual([rs.rowUpdated(), rs.rowInserted(), rs.rowDeleted()], [updated, inserted, deleted])
    if (current && !deleted) assert.deepEqual([rs.getInt('id'), rs.getObject('v')], [current.id, current.v])
    else throwsWith(() => rs.getInt(1), '24000')
  }
}

const step: fc.Arbitrary<Step> = fc.tuple(
  fc.constantFrom(...MOVES, ...OTHERS, 'next', 'next', 'next', 'previous', 'commit'),
  fc.integer({ min: -9, max: 9 }),
)

const session = fc.record({
  size: fc.integer({ min: 0, max: 9 }),
  maxRows: fc.constantFrom(0, 0, 0, 3, 6),
  mode: fc.constantFrom('auto-commit', 'transaction', 'held', 'named'),
  steps: fc.array(step, { minLength: 10, maxLength: 30 }),
})

async function assertTable(conn: Connection, { rows, unseen }: Model): Promise<void> {
  const expected = [...rows, ...unseen].filter(({ deleted }) => !deleted).sort((a, b) => a.id - b.id)
  assert.deepEqual(
    await rowsOf(conn, 'select id, v from model order by id'),
    expected.map(({ id, v }) => [id, v]),
  )
}

for (const [typeName, type] of Object.entries({ FORWARD, INSENSITIVE, SENSITIVE })) {
  for (const fetchSize of [0, 1, 3, 20]) {
    test(`random moves and changes agree with an array and the table: ${typeName}, fetch size ${fetchSize}`, async () => {
      await using conn = await db.connect()
      await conn.query('create temp table model (id int primary key, v int)')
      const property = fc.asyncProperty(session, async ({ size, maxRows, mode, steps }) => {
        await conn.setAutoCommit(true)
        await conn.query(`delete from model; insert into model select generate_series(1, ${size}), 0`)
        await conn.setAutoCommit(mode === 'auto-commit')
        const name = mode === 'named' ? 'named' : undefined
        const asked = { type, fetchSize, maxRows, name, updatable: true, hold: mode === 'held' }
        await using rs = await open(conn, 'select id, v from model order by id', asked)
        const model = new Model(rs, size, maxRows)
        for (const [action, n] of steps) {
          if (action === 'commit') await (mode === 'held' ? conn.commit() : conn.query('select'))
          else if (MOVES.some((move) => move === action)) await model.move(action as 'next', n)
          else await model.act(action as 'update', n)
          model.check()
        }
        await rs.close()
        await assertTable(conn, model)
        assert.equal(await openCursors(conn), 0)
      })
      await fc.assert(property, { seed: type + fetchSize, numRuns: 20 })
    })
  }
}
