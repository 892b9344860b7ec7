// The server parses a named statement again when a relation that it reads changes. It does not when a new relation,
// earlier on the search path, hides that one, or when an enum label that the statement has as a literal is renamed.
// This asks, in the flight that names a statement, whether either could happen to it.
import type { MessageWriter } from '../protocol/message-writer.js'
import type { SqlText } from '../statements/request.js'
import { Oid } from '../types/oid.js'

const SEPARATOR = '\x01'
const LONGEST_LABEL = 63
/** A literal of an array, a composite or a range can have labels inside it. */
const HAS_PARTS = /^\s*[{([]/
/** A backslash, a doubled quote of a composite, or the line break before a string's continuation. */
const HAS_ESCAPES = /[\\\r\n]|""/

const HAS_MANY_SCHEMAS = 'pg_catalog.cardinality(pg_catalog.current_schemas(false)) > 1'
const MAY_BE_HIDDEN = `${HAS_MANY_SCHEMAS} AND EXISTS (
  SELECT FROM pg_catalog.string_to_table($1, pg_catalog.chr(1)) AS name, pg_catalog.to_regclass(name) AS found
  WHERE found::pg_catalog.oid >= 16384 AND found IS DISTINCT FROM pg_catalog.to_regclass('pg_temp.' || name)
    AND found IS DISTINCT FROM pg_catalog.to_regclass(pg_catalog.quote_ident(current_schema) || '.' || name))`
/** A query that names `pg_enum` fails for a role that may not read it. `ts_stat` runs one only if it is called. */
const SPELLS_LABEL = `CASE WHEN pg_catalog.has_table_privilege('pg_catalog.pg_enum', 'select') THEN EXISTS (
  SELECT FROM pg_catalog.ts_stat(pg_catalog.format(
    'SELECT $$found$$::pg_catalog.tsvector FROM pg_catalog.pg_enum
     WHERE enumlabel = ANY (%L::pg_catalog.text[]) OR pg_catalog.strpos(%L, enumlabel) > 0 OR %L LIMIT 1',
    pg_catalog.string_to_array($2, pg_catalog.chr(1)), $3, $4))) ELSE true END`

/** By the number of rows that the question gives. */
const ANSWERS = ['one schema', 'no hazard', 'hazard'] as const

/** `one schema` also says that no statement on this search path can have a relation hidden. */
export type HazardAnswer = (typeof ANSWERS)[number]

export function hazardAnswer(rowCount: number): HazardAnswer | undefined {
  return ANSWERS.at(rowCount)
}

/** Gives what writes the question, or undefined if there is nothing to ask of this SQL. */
export function hazardQuestion(
  { kind, traits }: SqlText,
  hasOneSchema: boolean,
): ((out: MessageWriter) => void) | undefined {
  const relations = hasOneSchema ? [] : traits.relations
  const literals = kind === 'query' || kind === 'write' ? traits.literals : []
  const labels = literals.filter((literal) => literal.length <= LONGEST_LABEL)
  const containers = literals.filter((literal) => HAS_PARTS.test(literal))
  const maySpellAny = literals.some((literal) => HAS_ESCAPES.test(literal))
  const hazards = []
  if (relations.length > 0) hazards.push(MAY_BE_HIDDEN)
  if (labels.length + containers.length > 0 || maySpellAny) hazards.push(SPELLS_LABEL)
  if (hazards.length === 0) return undefined
  const count = `CASE ${hazards.map((hazard) => `WHEN ${hazard} THEN 2`).join(' ')} WHEN ${HAS_MANY_SCHEMAS} THEN 1 END`
  const quoted = relations.map((name) => `"${name.replaceAll('"', '""')}"`)
  return (out) => {
    out.parse('', `SELECT FROM pg_catalog.generate_series(1, ${count})`, [Oid.text, Oid.text, Oid.text, Oid.bool])
    out.bindText([...[quoted, labels, containers].map((list) => list.join(SEPARATOR)), String(maySpellAny)])
    out.execute(0)
  }
}
