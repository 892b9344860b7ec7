// Joins its namespace to a second one by a virtual cable. With wrong hardware addresses at both ends, every frame is
// lost in silence: no FIN, no RST and no ICMP.
import assert from 'node:assert/strict'
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readlinkSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { DriverManager, PoolingDataSource } from '../../src/index.js'
import { eventually } from '../../test/support/eventually.js'
import { rejectsWith } from '../../test/support/rejects-with.js'
import { within } from '../support/within.js'

const [socket, outerNamespace] = process.argv.slice(2)
assert.ok(outerNamespace && readlinkSync('/proc/self/ns/net') !== outerNamespace, 'Run this with: npm run drill')

const [NEAR, FAR] = ['192.0.2.1', '192.0.2.2']
const [NEAR_MAC, FAR_MAC] = ['02:00:00:00:00:01', '02:00:00:00:00:02']
const farEndFile = fileURLToPath(new URL('packet-loss-far-end.ts', import.meta.url))
const farEnd = spawn('unshare', ['--net', process.execPath, ...process.execArgv, farEndFile, socket], {
  stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
})
await within(once(farEnd, 'message'), 'starting the far end')

const near = (command: string) => execFileSync('ip', command.split(' '))
const far = (command: string) =>
  execFileSync('nsenter', [`--net=/proc/${farEnd.pid}/ns/net`, 'ip', ...command.split(' ')])

function losePackets(lose: boolean): void {
  const nobody = '02:00:00:00:00:ff'
  near(`neigh replace ${FAR} lladdr ${lose ? nobody : FAR_MAC} dev near nud permanent`)
  far(`neigh replace ${NEAR} lladdr ${lose ? nobody : NEAR_MAC} dev far nud permanent`)
}

near(`link add near address ${NEAR_MAC} type veth peer name far address ${FAR_MAC} netns ${farEnd.pid}`)
near(`address add ${NEAR}/24 dev near`)
far(`address add ${FAR}/24 dev far`)
near('link set near up')
far('link set far up')
losePackets(false)

const url = `postgres://postgres@${FAR}/postgres?keepAliveTime=1&keepAliveTimeout=2`
const [running, sending, idle] = await Promise.all([1, 2, 3].map(() => DriverManager.getConnection(url)))
const pool = new PoolingDataSource(url)
await pool.query('select 1')
await running.query('select pg_sleep(5)')
console.log('With keepAliveTime=1 and keepAliveTimeout=2, a query that is silent for 5 s on a sound network succeeds.')

const sleeping = rejectsWith(running.query('select pg_sleep(600)'), '08006')
await eventually(
  async () => (await sending.query(`select from pg_stat_activity where wait_event = 'PgSleep'`)).rowCount === 1,
)
losePackets(true)
const lostAt = performance.now()
async function noticed(what: string, noticing: Promise<unknown>, limitMs: number): Promise<void> {
  await within(noticing, what, limitMs)
  console.log(`${what}: loss noticed after ${((performance.now() - lostAt) / 1000).toFixed(1)} s`)
}
await Promise.all([
  noticed('a running query', sleeping, 6000),
  noticed('a query sent into the loss', rejectsWith(sending.query('select 1'), '08006'), 6000),
  noticed(
    'an idle connection in a pool',
    eventually(() => pool.getStats().total === 0),
    6000,
  ),
  // Nothing is owed on it, so this one is left to the kernel's ten probes, a second apart.
  noticed(
    'an idle connection',
    eventually(() => idle.isClosed(), { timeoutMs: 30_000 }),
    30_000,
  ),
])

losePackets(false)
assert.deepEqual((await pool.query('select 1 as one')).rows, [{ one: 1 }])
console.log('The pool works again once packets get through.')
await pool.close()
farEnd.disconnect()
