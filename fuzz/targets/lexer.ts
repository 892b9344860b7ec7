// The lexer against the server's own, which is asked through node-postgres.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { DriverManager } from '../../src/index.js'
import { parseSql } from '../../src/jdbc/sql/parse-sql.js'
import { attempt } from '../support/outcome.js'
import { SQL_MARKS, textOf } from '../support/text.js'
import { Witness } from '../support/witness.js'
import type { Generated, Target } from '../target.js'

const content = textOf(SQL_MARKS, 5).map((text) => text.replaceAll('\0', ''))
const item = fc.record({
  kind: fc.constantFrom(
    'mark',
    'mark',
    'plain',
    'escaped',
    'continued',
    'unicode',
    'dollar',
    'name',
    'word',
    'line',
    'block',
    'operator',
    'escape',
  ),
  text: content,
  gap: fc.constantFrom('', ' ', '\n', '\t'),
})
const cases = fc.record({
  standardStrings: fc.boolean(),
  items: fc.array(item, { minLength: 1, maxLength: 6 }),
  /** Put together with no care for syntax. The server accepts some of it. */
  soup: textOf(
    [...SQL_MARKS, `'a'`, `E'`, `e'\\\\'`, ',?::text', ',?::text', '||', '/**/', '1', 'x', `B'1'`, `N'`, '\f', '\v'],
    7,
  ),
})

/** One column: its SQL around `mark`, and its value. */
function column({ kind, text, gap }: Generated<typeof item>, standardStrings: boolean): [sql: string, value: string] {
  const doubled = text.replaceAll(`'`, `''`)
  const backslashed = text.replace(/['\\]/g, '\\$&')
  const plain = `'${standardStrings ? doubled : backslashed}'`
  let tag = '$$'
  while (`${text}${tag}`.indexOf(tag) < text.length) tag = `$é${tag.slice(1)}`
  const forms: Record<typeof kind, [string, string]> = {
    mark: [`${gap}?${gap}||''`, text],
    plain: [plain, text],
    escaped: [`E'${backslashed}'`, text],
    continued: [`e'' --?'\n${gap}'${backslashed}'`, text],
    unicode: [standardStrings ? `U&'${doubled.replaceAll('\\', '\\\\')}'` : plain, text],
    dollar: [`${tag}${text}${tag}`, text],
    name: [`${plain}${gap}as"_${text.replaceAll('"', '""')}"`, text],
    word: [`name${plain} as a$1$$e`, text],
    line: [`--${text.replace(/[\r\n]/g, '')}${gap === ' ' ? '\r' : '\n'}''`, ''],
    block: [`/* /*${gap} ${text.replace(/\*/g, ' * ')} */?' */''`, ''],
    operator: [`('{}'::jsonb${gap}??${gap}${plain})::text`, 'false'],
    escape: [`{fn concat(${plain},${gap}'}')}`, `${text}}`],
  }
  return forms[kind]
}

export default (async (db) => {
  const sides = await Promise.all(
    ['off', 'on'].map(async (setting) => {
      const [conn, witness] = await Promise.all([DriverManager.getConnection(db.url), Witness.open(db)])
      // PostgreSQL 19 has only standard strings.
      const set = `set standard_conforming_strings = ${setting}`
      await Promise.allSettled([conn.query(set), witness.rows(set)])
      return { conn, witness, standardStrings: conn.getParameterStatus('standard_conforming_strings') === 'on' }
    }),
  )

  /** Undefined if the server does not take the SQL. */
  async function serverCount(witness: Witness, text: string): Promise<number | undefined> {
    try {
      // With a value bound, the extended protocol is used, and the server says how many it wanted.
      await witness.rows(text, Array<string>(100).fill(''))
      return 100
    } catch (error) {
      const wanted = /supplies 100 parameters, but .* requires (\d+)/.exec((error as Error).message)?.[1]
      return wanted === undefined ? undefined : Number(wanted)
    }
  }

  return {
    cases,
    async check(input) {
      const { conn, witness, standardStrings } = sides[Number(input.standardStrings)]
      const options = { placeholders: true, escapes: true, standardStrings }
      const columns = input.items.map((one) => column(one, standardStrings))
      const sql = `select ${columns.map(([text]) => text).join()}`
      const values = input.items.filter(({ kind }) => kind === 'mark').map(({ text }) => text)
      const parsed = parseSql(sql, options)
      assert.equal(parsed.parameterCount, values.length, sql)
      assert.equal(await serverCount(witness, parsed.text), values.length, sql)
      const { rows } = await conn.query(sql, values, { rowMode: 'array' })
      assert.deepEqual(rows, [columns.map(([, value]) => value)], sql)

      const soup = `select ''${input.soup}`
      const ours = attempt(() => parseSql(soup, options)).value
      const theirs = ours && (await serverCount(witness, ours.text))
      if (ours && theirs !== undefined) assert.deepEqual([ours.parameterCount, ours.isScript], [theirs, false], soup)
    },
    close: () => Promise.all(sides.flatMap(({ conn, witness }) => [conn.close(), witness.close()])),
  }
}) satisfies Target<Generated<typeof cases>>
