import { isDeferred } from '../deferred-value.js'
import type { Session } from '../session.js'
import type { Codec } from '../types/codec.js'
import { beneathDomains } from '../types/decoded-array.js'
import { naturalOid } from '../types/natural-oid.js'
import { Oid } from '../types/oid.js'
import { type ValueWriter, writeVerbatim } from './bind.js'
import type { Hint } from './hints.js'
import { holdsNull, openText, trustFor } from './parameter-trust.js'
import type { Request, SqlText } from './request.js'

/** Text doubles the size of bytes, which for more than this costs more than a round trip may. */
const LARGEST_BYTES = 16 * 1024
/** The server prints these with fewer digits than they have if `extra_float_digits` is below 1. */
const HOLD_FLOATS: ReadonlySet<number> = new Set([
  Oid.float4,
  Oid.float8,
  Oid.point,
  Oid.line,
  Oid.lseg,
  Oid.box,
  Oid.path,
  Oid.polygon,
  Oid.circle,
])

/** How to send a statement's values before the server has said what their types are. */
export interface TextRun {
  /** The declared types, with 0 for each that is left to the server. */
  readonly oids: readonly number[]
  /** Those of the declared types, and of the types that are expected for the others. */
  readonly codecs: readonly Codec[]
  readonly writeValue: ValueWriter
  /** For a first Bind that is not run, if a value needs a probe. */
  readonly writeProbe: ValueWriter | undefined
  /** Whether describing first could find types for SQL that the server refuses as it is. */
  readonly maySearch: boolean
  /** Whether some value is written for a type that is only expected. A string is the same for every type. */
  readonly guesses: boolean
  /** Set for a read whose rows may be dropped. The server then refuses a write that a view hides, which would run twice. */
  readonly isReadOnly: boolean
  /** Whether the values would have been written alike for the types that the server inferred. */
  holdsFor(inferred: readonly number[]): boolean
}

/**
 * Undefined if the statement has to be described first. A read can be run again, so its values may go by their own types.
 * Anything else needs strings or a hint. Unless the statement `isFirst` in its transaction, a refusal cannot be taken
 * back, so there nothing is tried that a described run would not meet too.
 */
export function planTextRun(
  session: Session,
  request: Request,
  isFirst: boolean,
  autoCommits: boolean,
): TextRun | undefined {
  const { sql, values, declared, verbatim } = request
  const { registry } = session.types
  if ((sql.kind !== 'query' && sql.kind !== 'write') || sql.isScript || sql.traits.names.size === 0) return undefined
  // The description would be filed, and the rows read, under other settings than they were made with.
  if (sql.traits.setsSettings && session.resolution.influenceOf(sql, values) !== 'none') return undefined
  const oids = values.map((_, i) => declared[i] || 0)
  const known = session.statements.hints.get(sql.text)
  if (known?.suitsText === false) return undefined
  if (verbatim) {
    const codecs = values.map(() => registry.codec(Oid.text))
    return {
      oids,
      codecs,
      writeValue: writeVerbatim,
      writeProbe: undefined,
      maySearch: false,
      guesses: false,
      isReadOnly: false,
      holdsFor: () => true,
    }
  }
  const alike = oids.every((oid, i) => oid === known?.declared[i]) ? known : undefined
  if (alike && alike.parameterOids === undefined) return undefined
  const tenant = request.cached || values.length === 0 ? tenantOf(session, sql) : undefined
  const hint = tenant !== undefined && alike?.tenants.includes(tenant) ? alike : undefined
  const maySearch = oids.includes(0)
  if (!mayGiveRowsAsText(session, request, hint) || (maySearch && !isFirst && !hint)) return undefined
  const mayLoseDigits = hint?.givesFloats === true && session.changes.printsFloats === undefined
  const isReadOnly = sql.traits.isRepeatable && (hint === undefined || mayLoseDigits)
  // Read-only mode would last for the rest of a transaction, and a query of the settings would show it.
  if (isReadOnly && (!autoCommits || /current_setting|pg_settings/i.test(sql.text))) return undefined

  const guessed = [...values.keys()].filter((i) => oids[i] === 0 && values[i] !== null && typeof values[i] !== 'string')
  if (guessed.length > 0 && !hint && !sql.traits.isRepeatable) return undefined
  if (values.some(isDeferred)) return undefined
  const expected = oids.map(
    (oid, i) => oid || (guessed.includes(i) ? (hint?.parameterOids?.[i] ?? naturalOid(values[i])) : Oid.text),
  )
  if (registry.toLoad(expected).length > 0 || guessed.some((i) => !isGuessable(expected[i], values[i])))
    return undefined
  const codecs = expected.map((oid) => registry.codec(oid))
  const verdicts = new Map(
    guessed.map((i) => [
      i,
      trustFor(codecs[i], session.settings.binaryTransfer, sql.traits.isRepeatable, false)(values[i]),
    ]),
  )
  // A read is checked afterwards, which is surer than a probe.
  const doubted = sql.traits.isRepeatable
    ? []
    : guessed.filter((i) => verdicts.get(i) === 'probed' || verdicts.get(i) === 'unknown')
  if (doubted.some((i) => !isFirst || verdicts.get(i) === 'unknown')) return undefined
  if (sql.traits.isRepeatable && guessed.some((i) => holdsNull(values[i]))) return undefined
  if (!sql.traits.isRepeatable && guessed.some((i) => isEmptyArray(codecs[i], values[i]))) return undefined

  const asText: ValueWriter = (codec, value, out, i) => {
    if (oids[i] !== 0) return codec.write(value, out)
    out.text(typeof value === 'string' ? value : openText(codec, value))
    return false
  }
  const isAlike = (i: number, oid: number): boolean => {
    if (oid === expected[i]) return true
    if (oid === Oid.text || registry.toLoad([oid]).length > 0) return false
    try {
      return openText(registry.codec(oid), values[i]) === openText(codecs[i], values[i])
    } catch {
      return false
    }
  }
  return {
    oids,
    codecs,
    writeValue: (codec, value, out, i) =>
      doubted.includes(i) ? codec.write(value, out) : asText(codec, value, out, i),
    writeProbe: doubted.length > 0 ? asText : undefined,
    maySearch,
    guesses: guessed.length > 0,
    isReadOnly,
    holdsFor: (inferred) => guessed.every((i) => isAlike(i, inferred[i])),
  }
}

/** Equal for the sessions of a data source on which the SQL means the same tables. Undefined if that is not known. */
export function tenantOf({ changes, resolution, riders }: Session, sql: SqlText): string | undefined {
  return changes.mayReadDifferently(sql) ? undefined : resolution.names + riders.schemaInBlock().join()
}

/** Whether these columns give the same values as text as they do in binary. A record in text does not name its types. */
export function readsAlikeAsText(session: Session, columns: readonly { readonly codec: Codec }[]): boolean {
  const { changes, types } = session
  const mayLoseDigits = (codec: Codec): boolean => holdsFloats(codec) || types.catalog.get(codec.type.oid) === undefined
  return columns.every(({ codec }) => !codec.holdsRecords && (changes.printsFloats === true || !mayLoseDigits(codec)))
}

export function holdsFloats({ inner, type }: Codec): boolean {
  return inner ? holdsFloats(inner) : HOLD_FLOATS.has(type.oid)
}

function mayGiveRowsAsText({ output, changes }: Session, { sql }: Request, hint: Hint | undefined): boolean {
  if (sql.kind === 'write' && !sql.hasReturning) return true
  // Other styles are not always exact, and nor is the text of an offset of 100 hours or more.
  if (!output.dateStyle.startsWith('ISO') || output.intervalStyle !== 'postgres' || /\d{3}/.test(output.timeZone))
    return false
  if (hint?.givesFloats === false) return true
  if (sql.traits.isRepeatable) return changes.printsFloats !== false
  return changes.printsFloats === true && (hint !== undefined || sql.traits.returnsOnlyColumns)
}

/** It is the one array whose text is also JSON, and there it is an object. */
function isEmptyArray(codec: Codec, value: unknown): boolean {
  const isEmpty = (item: unknown): boolean => Array.isArray(item) && item.every(isEmpty)
  return beneathDomains(codec).type.kind === 'array' && isEmpty(value)
}

function isGuessable(oid: number, value: unknown): boolean {
  const isLarge = (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) && value.byteLength > LARGEST_BYTES
  return oid !== 0 && oid !== Oid.text && !isLarge
}
