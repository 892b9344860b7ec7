import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { test } from 'node:test'
import { promisify } from 'node:util'
import { useDatabase } from '../support/index.js'

const db = useDatabase()

test('the sales report has subtotals, and tells them from a NULL region', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['--import=tsx', 'examples/sales-report.ts', db.url])
  assert.equal(
    stdout,
    `Region       Product  Units    Revenue   Share
===========  =======  =====  =========  ======
North        Anvil       15   3,715.80   25.0%
North        Rope     1,400   4,690.00   31.5%
North        Total    1,415   8,405.80   56.5%
-----------  -------  -----  ---------  ------
South        Anvil       -1    -249.90   -1.7%
South        Lantern    310   5,812.50   39.1%
South        Rope       220     737.00    5.0%
South        Total      529   6,299.60   42.4%
-----------  -------  -----  ---------  ------
Unassigned   Lantern      8     159.92    1.1%
Unassigned   Total        8     159.92    1.1%
-----------  -------  -----  ---------  ------
All regions  Total    1,952  14,865.32  100.0%
-----------  -------  -----  ---------  ------
`,
  )
})
