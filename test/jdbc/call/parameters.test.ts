import assert from 'node:assert/strict'
import { before, describe, test } from 'node:test'
import { type Connection, ParameterMetaData, Types } from '../../../src/index.js'
import { rejectsWith, throwsWith, useDatabase } from '../../support/index.js'
import { outputs, prepared } from './calling.js'

const db = useDatabase()
let conn: Connection

before(async () => {
  await db.sql(`
    create type pair as (a int, b text);
    create type mood as enum ('sad', 'glad');
    create function twice(n int) returns int return n * 2;
    create function twice(t text) returns text return t || t;
    create function split(whole text, out head text, out size int) language sql as 'select left(whole, 1), length(whole)';
    create function out_first(out total int, a int, b int) language sql as 'select a + b';
    create function swap(inout a int, inout b int) language sql as 'select b, a';
    create function paired(n int) returns pair language sql as $$ select n, 'x' $$;
    create function shapeless() returns record language sql as $$ select 1, 'x'::text $$;
    create function total(variadic ns int[]) returns bigint return (select sum(n) from unnest(ns) n);
    create function greet(who text, greeting text default 'Hello', mark text default '.') returns text
      return greeting || ' ' || who || mark;
    create function narrow(s smallint, n numeric, r real) returns text return concat_ws(' ', s, n, r);
    create function same(x anyelement) returns anyelement language sql as 'select x';
    create procedure mixed(out a int, b float8, inout c text) language plpgsql as $$ begin a := b * 2; c := c || '!'; end $$;
    create procedure stepped(inout n int, step int default 1, times int default 1) language plpgsql
      as $$ begin n := n + step * times; end $$;
    create procedure echo(inout t timestamptz, inout n numeric, inout l int8, inout b bytea, inout m mood[], inout j jsonb)
      language plpgsql as 'begin end';
    create procedure kind(n int, out what text) language plpgsql as $$ begin what := 'int'; end $$;
    create procedure kind(n text, out what text) language plpgsql as $$ begin what := 'text'; end $$;
    create procedure kind(n bool, m bool, out what int) language plpgsql as $$ begin what := 2; end $$;
    create procedure either(n int, out what text) language plpgsql as $$ begin what := 'procedure'; end $$;
    create function either(n text, out what text) language sql as $$ select 'function' $$;
    create schema "Odd.Schema";
    create function "Odd.Schema"."Pad ""It"""("The Text" text, n int default 3) returns text return lpad("The Text", n, '*');
    create function "Odd.Schema".twice(n int) returns int return -n;
    create function turned(n int, out a text, out b text) language sql as $$ values ('a', 'b') $$;
    create function turned(n text, out b text, out a text) language sql as $$ values ('b', 'a') $$;
    create function cased(a int, "A" int) returns int language sql as 'select $1 * 10 + $2'`)
  conn = await db.connect()
})

type Case = [sql: string, values: Record<string, unknown>, outs: (number | string)[], expected: unknown[]]

function cases(title: string, list: Case[]): void {
  describe(title, () => {
    for (const [sql, values, outs, expected] of list) {
      test(`${sql} with ${Object.keys(values).join()} gives ${outs.join()}`, async () => {
        assert.deepEqual(await outputs(conn, sql, values, outs), expected)
      })
    }
  })
}

cases('each spelling, for procedures and functions', [
  ['{call mixed(?, ?, ?)}', { 2: 2.5, 3: 'a' }, [1, 3], [5, 'a!']],
  ['CALL mixed(?, ?, ?);', { 2: 2.5, 3: 'a' }, [1, 3], [5, 'a!']],
  ['call mixed($3, $1, $2)', { 1: 2.5, 2: 'a' }, [3, 2], [5, 'a!']],
  ['{call split(?, ?, ?)}', { 1: 'abc' }, [2, 3], ['a', 3]],
  ['call split(?, ?, ?)', { 1: 'abc' }, [2, 3], ['a', 3]],
  ['{? = call twice(?)}', { 2: 4 }, [1], [8]],
  ['\uFEFF /* why */ { ?= CALL Twice ( ? ) } ; -- done', { 2: 4 }, [1], [8]],
  ['{call twice(?, ?)}', { 2: 4 }, [1], [8]],
  ['{call out_first(?, ?, ?)}', { 2: 1, 3: 2 }, [1], [3]],
  ['{? = call out_first(?, ?)}', { 2: 1, 3: 2 }, [1], [3]],
  ['{? = call split(?, ?)}', { 2: 'abc' }, [1, 3], ['a', 3]],
  ['{call swap(?, ?)}', { 1: 1, 2: 2 }, [1, 2], [2, 1]],
  ['{? = call pi}', {}, [1], [Math.PI]],
  ['{? = call upper(?)}', { 2: 'a' }, [1], ['A']],
  ['{? = call same(?)}', { 2: 1.5 }, [1], [1.5]],
])

cases('a composite result is one value', [
  ['{? = call paired(?)}', { 2: 1 }, [1], [{ a: 1, b: 'x' }]],
  ['{? = call split(?)}', { 2: 'abc' }, [1], [{ f1: 'a', f2: 3 }]],
])

cases('by name', [
  ['{call mixed(?, ?, ?)}', { c: 'a', b: 1 }, ['a', 'c'], [2, 'a!']],
  ['{call mixed(?, ?, ?)}', { C: 'a', 2: 1 }, [1, 'C'], [2, 'a!']],
  ['{call split(?)}', { whole: 'abc' }, ['size', 'head'], [3, 'a']],
  ['{? = call twice(?)}', { t: 'a' }, ['returnValue'], ['aa']],
  ['{? = call twice(?)}', { n: '4' }, [1], [8]],
  ['{? = call cased(?, ?)}', { A: 2, a: 1 }, [1], [12]],
  ['{call mixed(c => ?, b => ?, a => ?)}', { 1: 'a', b: 1 }, [3, 'c'], [2, 'a!']],
  ['{? = call greet(mark := ?, who := ?)}', { 2: '!', who: 'you' }, [1], ['Hello you!']],
])

cases('defaults', [
  ['{? = call greet(?)}', { 2: 'you' }, [1], ['Hello you.']],
  ['{? = call greet(?, ?)}', { who: 'you', mark: '!' }, [1], ['Hello you!']],
  ['{call stepped(?)}', { 1: 1 }, [1], [2]],
  ['{call stepped(?, ?)}', { n: 1, times: 5 }, ['n'], [6]],
])

cases('literals and expressions', [
  ["{call mixed(?, 1.5, 'a,?)')}", {}, [1, 'c'], [3, 'a,?)!']],
  ['{call mixed(null, ?::int + {fn abs(?)}, ?)}', { 1: 1, 2: -2, 3: 'a' }, ['a', 3], [6, 'a!']],
  ["{call split('abc', ?, ?)}", {}, [1, 2], ['a', 3]],
  ['{? = call total(1, ?, ?)}', { 2: 2, 3: 3 }, [1], [6n]],
  ['{? = call total(variadic ?)}', { 2: [1, 2] }, [1], [3n]],
  ['{? = call total(variadic array[?::int, 2])}', { 2: 1 }, [1], [3n]],
])

cases('quoted and qualified names', [
  ['{? = call "Odd.Schema"."Pad ""It"""(?)}', { 'The Text': 'a' }, [1], ['**a']],
  ['{? = call "Odd.Schema" . twice(?)}', { 2: 1 }, [1], [-1]],
  [`{? = call ${db.database}.PUBLIC.twice(?)}`, { 2: 1 }, [1], [2]],
])

cases('overloads', [
  ['{? = call twice(?)}', { 2: 'a' }, [1], ['aa']],
  ['{? = call twice(?::int)}', { 2: '4' }, [1], [8]],
  ['{call turned(?)}', { 1: null }, ['a', 'b'], ['a', 'b']],
  ['{call kind(?, ?)}', { 1: 1 }, [2], ['int']],
  ['{call kind(?, ?)}', { 1: 'a' }, [2], ['text']],
  ['{call kind(?, ?, ?)}', { 1: true, 2: true }, [3], [2]],
  ['{call either(?, ?)}', { 1: 1 }, [2], ['procedure']],
  ['{call either(?, ?)}', { 1: 'a' }, [2], ['function']],
])

test('one statement follows its setters from overload to overload', async () => {
  const call = prepared(conn, '{call either(?, ?)}', {}, [2])
  for (const kind of ['procedure', 'function', 'procedure']) {
    if (kind === 'procedure') call.setInt(1, 1)
    else call.setString(1, '1')
    assert.equal(await call.executeUpdate(), 0)
    assert.equal(call.getString(2), kind)
  }
})

test('values come back as they went', async () => {
  const [{ moment }] = (await conn.query("select timestamptz '2024-02-29 01:02:03.456789Z' as moment")).rows
  const values = [moment, '1234567890123456789012.50', 2n ** 53n + 1n]
  const all = [...values, Buffer.from([0, 255]), ['glad', null], { a: [1] }]
  const byIndex = Object.fromEntries(all.map((value, i) => [i + 1, value]))
  const read = await outputs(conn, '{call echo(?, ?, ?, ?, ?, ?)}', byIndex, [1, 2, 3, 4, 5, 6])
  assert.deepEqual(read, all)
  assert.equal(JSON.stringify(read[0]), JSON.stringify(all[0]))
})

test('an INOUT parameter that is only registered is NULL, and an OUT parameter needs no registering', async () => {
  const call = prepared(conn, '{call mixed(?, ?, ?)}', { 2: 1 }, [3])
  await call.execute()
  assert.deepEqual([call.getString(3), call.wasNull(), call.getInt(1), call.wasNull()], [null, true, 2, false])
})

test('a wider setter suits a narrower parameter, as long as the value does', async () => {
  const call = conn.prepareCall('{? = call narrow(?, ?, ?)}')
  call.setLong(2, 7n)
  call.setDouble(3, 0.1)
  call.setNull(4, Types.VARCHAR)
  await call.execute()
  assert.equal(call.getString(1), '7 0.1')
  call.setInt(2, 40_000)
  await rejectsWith(call.execute(), '22003', /parameter 2/)
  call.setBigDecimal(2, '1.5')
  await assert.rejects(call.execute(), { sqlState: /^22/ })
})

describe('misuse is a clear error', () => {
  test('reading what is not an OUT parameter', async () => {
    const call = prepared(conn, '{call mixed(?, ?, ?)}', { 2: 1, 3: 'a' }, [1])
    throwsWith(() => call.getInt(1), '55000', /no values yet/)
    await call.execute()
    throwsWith(() => call.getInt(2), '22023', /Parameter 2 of the call of procedure mixed.* is not an OUT parameter/)
    throwsWith(() => call.getInt('b'), '22023', /"b".* is not an OUT parameter/)
    throwsWith(() => call.getInt('z'), '22023', /"z".* does not exist/)
    throwsWith(() => call.getInt(4), '22023', /the call has 3/)
    await call.close()
    throwsWith(() => call.getInt(1), '55000', /closed/)
  })

  test('the values of an execution are gone after one that fails', async () => {
    const call = prepared(conn, '{? = call twice(?)}', { 2: 1 })
    await call.execute()
    call.setInt(2, 2 ** 30)
    await rejectsWith(call.execute(), '22003')
    throwsWith(() => call.getInt(1), '55000')
    call.clearParameters()
    await rejectsWith(call.execute(), '22023', /Parameter 2 .* has no value/)
  })

  test('a call that fits nothing, which leaves the transaction usable', async () => {
    await conn.transaction(async (tx) => {
      const refused = (state: string, message: RegExp, sql: string, values = {}, outs: number[] = []) =>
        rejectsWith(outputs(tx, sql, values, outs), state, message)
      await refused('42883', /no function or procedure nothing/, '{call nothing()}')
      await refused('42883', /There is: procedure stepped\(INOUT n/, '{call stepped(1, 2, 3, 4)}')
      await refused('42809', /is a procedure/, '{? = call stepped(1)}')
      await refused('22023', /is registered, but is not an OUT/, '{call mixed(?, ?, ?)}', { 2: 1, 3: 'a' }, [2])
      await refused('22023', /is OUT and takes no value/, '{call mixed(?, ?, ?)}', { 1: 1, 2: 1, 3: 'a' })
      await refused('22023', /"z".* does not exist/, '{call stepped(?)}', { z: 1 })
      await refused('42725', /procedure either.* and function either/, '{call either(?, ?)}', { 1: null }, [2])
      assert.deepEqual(await outputs(tx, '{? = call twice(1)}', {}, [1]), [2])
    })
  })

  test('bad arguments', async () => {
    const call = conn.prepareCall('{? = call twice(?)}')
    throwsWith(() => call.setInt(1, 1), '22023', /the arguments start at 2/)
    throwsWith(() => call.setInt(0, 1), '22023', /indexes start at 1/)
    throwsWith(() => call.registerOutParameter(1, 12345), '22023', /Types/)
    throwsWith(() => call.registerOutParameter(1, undefined as never), '22023', /Types/)
    throwsWith(() => conn.prepareCall(7 as never), '22023')
    await rejectsWith(call.execute('select 1'), '42809')
  })

  test('the position of an error is in the SQL as written', async () => {
    const sql = '{call mixed(?, ?::int + missing, ?)}'
    const error = await rejectsWith(outputs(conn, sql, { 2: 1, 3: 'a' }, [1]), '42703')
    assert.equal(error.position, sql.indexOf('missing') + 1)
  })
})

test('other SQL runs as in a prepared statement', async () => {
  const call = prepared(conn, 'select twice(?::int) as n', { 1: 2 })
  assert.deepEqual(await (await call.executeQuery()).toArray(), [{ n: 4 }])
  throwsWith(() => call.registerOutParameter(1, Types.INTEGER), '22023', /not one call/)
  throwsWith(() => call.setInt('n', 1), '22023', /not one call/)
})

test('parameters are described with their modes, before any is set', async () => {
  const { parameterModeIn: IN, parameterModeOut: OUT, parameterModeInOut: INOUT } = ParameterMetaData
  const described = async (sql: string) => {
    const meta = await conn.prepareCall(sql).getParameterMetaData()
    const indexes = Array.from({ length: meta.getParameterCount() }, (_, i) => i + 1)
    return indexes.flatMap((i) => [meta.getParameterMode(i), meta.getParameterTypeName(i)])
  }
  assert.deepEqual(await described('{call mixed(?, ?, ?)}'), [OUT, 'int4', IN, 'float8', INOUT, 'text'])
  assert.deepEqual(await described('{? = call paired(?)}'), [OUT, 'pair', IN, 'int4'])
  assert.deepEqual(await described('{call split(?, ?, ?)}'), [IN, 'text', OUT, 'text', OUT, 'int4'])
  assert.equal(await conn.prepareCall('{call split(?, ?, ?)}').getMetaData(), null)
  assert.equal((await conn.prepareCall('{call split(?)}').getMetaData())?.getColumnLabel(2), 'size')
})
