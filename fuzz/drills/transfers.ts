// 50 workers move money through one pool while everything around it fails. Then the books must balance.
import assert from 'node:assert/strict'
import { randomInt } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Connection, PoolingDataSource } from '../../src/index.js'
import { eventually } from '../../test/support/eventually.js'
import { startRelay } from '../../test/support/relay.js'
import { startServer } from '../../test/support/server.js'
import { settle } from '../support/outcome.js'
import { within } from '../support/within.js'

const WORKERS = 50
const ACCOUNTS = 200
const OPENING_BALANCE = 1000
const ROUNDS = 3
/** The pool's limit for a borrow, and for silence. */
const LIMIT_MS = 2000
/** A limit is noticed up to an eighth late, and the machine is busy. */
const SLACK_MS = 1500

const MOVE = 'update account set balance = balance + ? where id = ?'
const RECORD = 'insert into transfer values (?, ?, ?, ?)'
const AT_ONCE = `with debit as (update account set balance = balance - $4 where id = $2),
  credit as (update account set balance = balance + $4 where id = $3) insert into transfer values ($1, $2, $3, $4)`

type Transfer = [id: number, from: number, to: number, amount: number]

await using primary = await startServer({
  settings: { idle_in_transaction_session_timeout: '1s', deadlock_timeout: '100ms', log_min_messages: 'fatal' },
})
await primary.sql(`create table account as select generate_series(1, ${ACCOUNTS}) id, ${OPENING_BALANCE} balance;
  alter table account add primary key (id);
  create table transfer (id int primary key, source int, target int, amount int)`)
await using standby = await primary.startStandby()
// Without this, a failover may lose what the old primary had acknowledged.
await primary.sql(`alter system set synchronous_standby_names = '*'`)
await primary.restart()
await using toPrimary = await startRelay(primary)
await using toStandby = await startRelay(standby)
await using pool = new PoolingDataSource({
  url: `postgres://postgres@127.0.0.1:${toPrimary.port},127.0.0.1:${toStandby.port}/postgres`,
  applicationName: 'bank',
  targetServerType: 'primary',
  connectionTimeout: LIMIT_MS / 1000,
  socketTimeout: LIMIT_MS / 1000,
  keepAliveTimeout: LIMIT_MS / 1000,
  loginTimeout: 1,
})

const acknowledged = new Set<number>()
const inDoubt = new Set<number>()
const failures = new Map<string, number>()
const overdue: string[] = []
let lastId = 0
let running = true

/** `waits` is how many times in a row the call may have to wait for a connection or a slow answer. */
async function timed<T>(what: string, call: Promise<T>, waits = 1): Promise<T> {
  const began = performance.now()
  try {
    return await within(call, what)
  } finally {
    const ms = performance.now() - began
    if (ms > waits * LIMIT_MS + SLACK_MS) overdue.push(`${what} took ${Math.round(ms)} ms`)
  }
}

async function move(conn: Connection, transfer: Transfer): Promise<void> {
  const [, from, to, amount] = transfer
  await timed('a debit', conn.query(MOVE, [-amount, from]))
  await timed('a credit', conn.query(MOVE, [amount, to]))
  await timed('an insert', conn.query(RECORD, transfer))
}

async function borrowing(work: (conn: Connection) => Promise<unknown>): Promise<void> {
  const conn = await timed('a borrow', pool.getConnection())
  try {
    await work(conn)
  } finally {
    await timed('a release', conn.close())
  }
}

const STYLES: ((transfer: Transfer) => Promise<unknown>)[] = [
  (transfer) => timed('pool.query', pool.query(AT_ONCE, transfer), 2),
  (transfer) =>
    timed(
      'pool.transaction',
      pool.transaction((tx) => move(tx, transfer)),
      5,
    ),
  (transfer) =>
    borrowing(async (conn) => {
      await conn.setAutoCommit(false)
      await move(conn, transfer)
      await timed('a commit', conn.commit())
    }),
  ([id, from, to, amount]) =>
    borrowing((conn) => {
      const batch = conn.createStatement()
      batch.addBatch(`update account set balance = balance - ${amount} where id = ${from}`)
      batch.addBatch(`update account set balance = balance + ${amount} where id = ${to}`)
      batch.addBatch(`insert into transfer values (${id}, ${from}, ${to}, ${amount})`)
      return timed('a batch', batch.executeBatch())
    }),
]

async function work(): Promise<void> {
  while (running) {
    const id = ++lastId
    const from = randomInt(1, ACCOUNTS)
    const { error } = await settle(
      STYLES[id % STYLES.length]([id, from, randomInt(from, ACCOUNTS) + 1, randomInt(1, 100)]),
    )
    if (error === undefined) acknowledged.add(id)
    else {
      if (error.outcomeUnknown) inDoubt.add(id)
      failures.set(error.sqlState, (failures.get(error.sqlState) ?? 0) + 1)
      await sleep(10)
    }
  }
}

/** Transfers have to go through again after every fault. */
async function survive(name: string, fault: () => unknown): Promise<void> {
  await fault()
  const goal = acknowledged.size + 200
  await eventually(() => assert.ok(acknowledged.size >= goal, `Transfers did not resume after: ${name}`), {
    timeoutMs: 60_000,
  })
}

const workers = Promise.all(Array.from({ length: WORKERS }, work))
await survive('the start', () => undefined)
const FAULTS: Record<string, () => unknown> = {
  'killed backends': () =>
    primary.sql(
      `select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'bank' and random() < 0.7`,
    ),
  'closed links': () => toPrimary.cut(),
  'reset links': () => toPrimary.cut('reset'),
  'links that stay silent': () => toPrimary.silence('old'),
  'a silent network': async () => {
    toPrimary.silence()
    await sleep(1.5 * LIMIT_MS)
    toPrimary.restore()
  },
  'a restart': () => primary.restart(),
  'a crash': () => primary.kill().then(() => primary.start()),
}
for (let round = 0; round < ROUNDS; round++)
  for (const [name, fault] of Object.entries(FAULTS)) await survive(name, fault)
await survive('a failover', () => primary.kill().then(() => standby.promote()))
running = false
await workers
await within(pool.close({ timeoutMs: 0 }), 'closing the pool')

const stored = new Set((await standby.sql('select id from transfer')).map(([id]) => Number(id)))
const [[total, unexplained]] =
  await standby.sql(`select sum(balance), count(*) filter (where balance <> ${OPENING_BALANCE} + coalesce(moved, 0))
  from account left join (select id, sum(amount) moved from (select source id, -amount amount from transfer
    union all select target, amount from transfer) entries group by id) sums using (id)`)
const storedInDoubt = [...inDoubt].filter((id) => stored.has(id)).length
console.log(`${ROUNDS * Object.keys(FAULTS).length + 1} faults, ${lastId} transfers, ${acknowledged.size} acknowledged`)
console.log(
  `${lastId - acknowledged.size} failed (${[...failures].map(([state, count]) => `${state}: ${count}`).join(', ')})`,
)
console.log(`${inDoubt.size} of those said outcomeUnknown, and ${storedInDoubt} of these were stored`)
assert.deepEqual(
  [...acknowledged].filter((id) => !stored.has(id)),
  [],
  'Acknowledged transfers are missing',
)
assert.deepEqual(
  [...stored].filter((id) => !acknowledged.has(id) && !inDoubt.has(id)),
  [],
  'Failed transfers were stored',
)
assert.deepEqual([Number(total), Number(unexplained)], [ACCOUNTS * OPENING_BALANCE, 0], 'The books do not balance')
assert.deepEqual(overdue, [], 'Calls outlived their deadlines')
