import assert from 'node:assert/strict'
import { test } from 'node:test'
import { rejectsWith, useDatabase } from '../../support/index.js'

const db = useDatabase()

const SCRIPT = `-- Is it right? {not an escape}
create temp table item (name text, added date);
insert into item values ('crème; {fn x}', {d '2024-02-29'});
create function pg_temp.one() returns int language sql
begin atomic
  select case when true then 1 end;
end;
do $$ begin update item set name = name || '?'; end $$; -- {oj
select {fn concat(name, '!')} as name, added::text, pg_temp.one() from item {limit 5};
`

test('a script with escapes runs however its file was saved', async () => {
  for (const script of [SCRIPT, `\uFEFF${SCRIPT}`, SCRIPT.replaceAll('\n', '\r\n'), SCRIPT.replaceAll('\n', '\r')]) {
    await using conn = await db.connect()
    const statement = conn.createStatement()
    let hasRows = await statement.execute(script)
    for (let passed = 0; passed < 4; passed++) hasRows = await statement.getMoreResults()
    assert.ok(hasRows)
    const rows = await statement.getResultSet()?.toArray()
    assert.deepEqual(rows, [{ name: 'crème; {fn x}?!', added: '2024-02-29', one: 1 }])
  }
})

test('an invisible character in a word is named in the hint, and one in a string is data', async () => {
  const conn = await db.connect()
  assert.match((await rejectsWith(conn.query('select\u00A01'), '42601')).hint ?? '', /U\+00A0/)
  const joined = conn.createStatement().execute('\uFEFFselect 1;\n\uFEFFselect 2')
  assert.match((await rejectsWith(joined, '42601')).hint ?? '', /U\+FEFF/)
  assert.equal((await rejectsWith(conn.query("\uFEFFselect '\u00A0' from"), '42601')).hint, undefined)
})

test('escape processing can be turned off, and nativeSQL shows what it does', async () => {
  const conn = await db.connect()
  const sql = "select {fn ucase({fn left('abc', 2)})} as text"
  const statement = conn.createStatement()
  assert.deepEqual(await (await statement.executeQuery(sql)).toArray(), [{ text: 'AB' }])
  statement.setEscapeProcessing(false)
  await rejectsWith(statement.executeQuery(sql), '42601')
  assert.deepEqual(await (await statement.executeQuery(conn.nativeSQL(sql))).toArray(), [{ text: 'AB' }])
})
