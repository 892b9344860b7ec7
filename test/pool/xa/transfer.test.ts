import assert from 'node:assert/strict'
import { after, before, test } from 'node:test'
import { Xid } from '../../../src/index.js'
import { eventually, type Server, startServer } from '../../support/index.js'
import { enlistable, failsWith } from './xa-support.js'

type Party = Awaited<ReturnType<typeof enlistable>>

let banks: Server[]

before(async () => {
  banks = await Promise.all([startServer(), startServer()])
  for (const bank of banks) await bank.sql('create table account as select 100 as balance')
})
after(() => Promise.all(banks.map((bank) => bank.close())))

/** Stands for the coordinator's durable log: the global transactions that it has decided to commit. */
const decided = new Set<string>()

/** A transfer of 30, one step at a time. */
function steps(name: string, parties: Party[]): [string, () => unknown][] {
  const each = (verb: string, step: (party: Party, xid: Xid, i: number) => unknown) =>
    parties.map((party, i): [string, () => unknown] => [`${verb} ${i}`, () => step(party, new Xid(1, name, `${i}`), i)])
  return [
    ...each('start', ({ xa }, xid) => xa.start(xid)),
    ...each('update', ({ conn }, _, i) => conn.query('update account set balance = balance + ?', [i ? 30 : -30])),
    ...each('end', ({ xa }, xid) => xa.end(xid)),
    ...each('prepare', ({ xa }, xid) => xa.prepare(xid)),
    ['decide', () => decided.add(name)],
    ...each('commit', ({ xa }, xid) => xa.commit(xid)),
  ]
}

/** Runs a transfer up to and including a step, and then drops its connections as a dead process would. */
async function stopAfter(name: string, last: string): Promise<void> {
  await using from = await enlistable(banks[0].url)
  await using to = await enlistable(banks[1].url)
  for (const [step, run] of steps(name, [from, to])) {
    await run()
    if (step === last) break
  }
  await Promise.all([from.conn.abort(), to.conn.abort()])
}

async function recover(): Promise<number> {
  let inDoubt = 0
  for (const bank of banks) {
    await using party = await enlistable(bank.url)
    for (const xid of await party.xa.recover()) {
      inDoubt++
      await (decided.has(xid.getGlobalTransactionId().toString()) ? party.xa.commit(xid) : party.xa.rollback(xid))
    }
  }
  return inDoubt
}

/** Also shows that no lock is left, and puts the balances back. */
function takeBalances(): Promise<number[]> {
  const take = `with old as (select balance from account) update account set balance = 100 from old returning old.balance`
  return Promise.all(banks.map(async (bank) => Number((await bank.sql(take))[0][0])))
}

for (const [step, inDoubt, balances] of [
  ...['start 0', 'start 1', 'update 0', 'update 1', 'end 0', 'end 1'].map((early) => [early, 0, [100, 100]] as const),
  ['prepare 0', 1, [100, 100]],
  ['prepare 1', 2, [100, 100]],
  ['decide', 2, [70, 130]],
  ['commit 0', 1, [70, 130]],
  ['commit 1', 0, [70, 130]],
] as const) {
  test(`the coordinator stops after "${step}" and recovers`, async () => {
    await stopAfter(step, step)
    assert.deepEqual([await recover(), await takeBalances()], [inDoubt, balances])
  })
}

test('a server crashes between the two commits', async () => {
  await stopAfter('crash', 'commit 0')
  await banks[1].kill()
  await banks[1].start()
  assert.deepEqual([await eventually(recover), await takeBalances()], [1, [70, 130]])
})

test('a server without prepared transactions says what to set, and still commits in one phase', async () => {
  await banks[1].restart({ settings: { max_prepared_transactions: 0 } })
  await using party = await enlistable(banks[1].url)
  const xid = new Xid(1, 'disabled')
  await party.work(xid, 'update account set balance = 0')
  assert.match((await failsWith(party.xa.prepare(xid), 'XA_RBOTHER')).hint ?? '', /max_prepared_transactions/)
  await party.work(xid, 'update account set balance = balance + 1')
  await party.xa.commit(xid, true)
  assert.deepEqual(await takeBalances(), [100, 101])
})
