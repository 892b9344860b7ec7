import { isDeferred } from '../deferred-value.js'
import { type Field, readRowDescription } from '../protocol/backend-messages.js'
import type { Bytes } from '../protocol/bytes.js'
import { RowShape } from '../rows/row-shape.js'
import type { Session } from '../session.js'
import type { Codec, OutputSettings } from '../types/codec.js'
import { naturalOid, statedTypeName } from '../types/natural-oid.js'
import { Oid } from '../types/oid.js'
import { type Trust, neverSettled, trustFor } from './parameter-trust.js'
import { PlanGuard } from './plan-guard.js'
import type { Binding, SqlText } from './request.js'

/** What the server said of a statement. */
export interface Description {
  readonly parameterOids: readonly number[]
  /** Undefined if it returns no rows. */
  readonly fields: readonly Field[] | undefined
}

/** A description, with how its parameters (0-based) came by their types. */
export interface Inference extends Description {
  /** The types that the server was given, with 0 for each that it inferred. */
  readonly givenOids: readonly number[]
  /** The parameters whose types depend on the values that it was made for. */
  readonly loose: readonly number[]
  /** Those of them that are cast to text, as for a text column, and so would get another type with that column. */
  readonly storedAsText: readonly number[]
  /** Those of them whose value chose the operator or the function, so that NULL would choose another. */
  readonly decisive?: readonly number[]
  /** The columns (0-based) whose records have an attribute that cannot be read in binary. */
  readonly textColumns?: readonly number[]
}

/**
 * How to run a statement so that it does what a new one would.
 * - `bind`: as it is described.
 * - `check`: the same, while the server describes the SQL afresh. The rows count only if the descriptions agree.
 * - `reinfer`: parsed afresh, with the types of doubtful values left to the server.
 * - `describe`: only after a new description.
 */
export type Approach = 'bind' | 'check' | 'reinfer' | 'describe'

/** A described statement, with the codecs of its parameters and columns. */
export class Prepared {
  /** Its name on the server, or '' if it has none and is parsed for each use. */
  name: string
  /** Set where a new parse could find other tables, routines or enum labels, and the server would not tell. */
  mayChangeUnseen = false
  /** The average size of a row when it last ran on a cursor, or 0. */
  rowBytes = 0
  readonly sql: SqlText
  readonly parameterOids: readonly number[]
  readonly givenOids: readonly number[]
  /** What the server says to `givenOids`. */
  readonly inferredOids: readonly number[]
  readonly parameters: readonly Codec[]
  readonly holdsRecords: boolean
  readonly guard: PlanGuard | undefined
  /** For each parameter whose type was taken from the schema, the judge of its values. */
  readonly trust: readonly (((value: unknown) => Trust) | undefined)[]
  readonly #declared: readonly number[]
  /** One that `mayShow` as the type of a column cannot stand for NULL, which would get another type. */
  readonly #loose: readonly { index: number; type: number | string; mayShow: boolean }[]
  readonly #columns: readonly (Field & { codec: Codec })[] | undefined
  readonly #textColumns: readonly number[]
  #settings: OutputSettings | undefined
  #valueShape: RowShape | undefined
  #textShape: RowShape | undefined
  /** The last RowDescription that was found to agree. */
  #agreed: Bytes | undefined

  constructor(name: string, { sql, values, declared }: Binding, inference: Inference, { types, settings }: Session) {
    const { registry } = types
    const { parameterOids, givenOids, storedAsText } = inference
    this.name = name
    this.sql = sql
    this.parameterOids = parameterOids
    this.inferredOids = parameterOids.map((oid, i) => (storedAsText.includes(i) ? Oid.text : oid))
    this.givenOids = givenOids.map((oid, i) => (storedAsText.includes(i) ? 0 : oid))
    this.parameters = parameterOids.map((oid) => registry.codec(oid))
    const mayShow = (oid: number): boolean =>
      inference.fields?.some(({ tableOid, typeOid }) => tableOid === 0 && typeOid === oid) === true
    this.trust = this.parameters.map((codec, i) => {
      if (this.givenOids[i] !== 0 || !sql.traits.uncast.has(i)) return undefined
      // The server refuses a statement whose result has changed, and so guards a comparison with one of its columns.
      const compared = sql.traits.comparedColumns.get(i)
      const isGuarded = inference.fields?.some(({ name, tableOid }) => tableOid !== 0 && name === compared) === true
      const judge = trustFor(
        codec,
        settings.binaryTransfer,
        sql.traits.isRepeatable,
        isGuarded || sql.traits.onlyStored.has(i),
      )
      return mayShow(parameterOids[i]) ? neverSettled(judge) : judge
    })
    this.#declared = declared
    this.#loose = inference.loose.map((index) => ({
      index,
      type: typeOfValue(values[index]),
      mayShow: inference.decisive?.includes(index) === true || mayShow(givenOids[index]),
    }))
    this.#columns = inference.fields?.map((field) => ({ ...field, codec: registry.codec(field.typeOid) }))
    this.#textColumns = inference.textColumns ?? []
    this.holdsRecords = this.#columns?.some(({ codec }) => codec.holdsRecords) ?? false
    this.guard = sql.traits.hasFilter && values.length > 0 ? new PlanGuard() : undefined
  }

  /** Whether describing the statement for this binding would lead to the same types. */
  matches({ values, declared }: Binding): boolean {
    if (values.length !== this.parameters.length) return false
    if (declared !== this.#declared) {
      for (let i = 0; i < values.length; i++) if ((declared[i] || 0) !== (this.#declared[i] || 0)) return false
    }
    for (const { index, type, mayShow } of this.#loose) {
      if ((values[index] !== null || mayShow) && typeOfValue(values[index]) !== type) return false
    }
    return true
  }

  /** How to run it with these values, some time after it was described. `parsesAnew` rules out its named form. */
  approachFor(values: readonly unknown[], parsesAnew: boolean): Approach {
    let isDoubtful = false
    for (let i = 0; i < values.length; i++) {
      const value = values[i]
      if (isDeferred(value)) return 'describe'
      const trust = this.trust[i]?.(value) ?? 'settled'
      if (trust === 'unknown' && (parsesAnew || !this.sql.traits.isRepeatable)) return 'describe'
      isDoubtful ||= trust !== 'settled'
    }
    if (parsesAnew) return 'reinfer'
    if (!isDoubtful) return 'bind'
    return this.sql.traits.isRepeatable ? 'check' : 'reinfer'
  }

  /** Whether the server, describing the SQL afresh, gave the same columns. */
  agreesWith(bytes: Bytes, start: number, end: number): boolean {
    if (this.#agreed?.equals(bytes, start, end)) return true
    const fields = readRowDescription(bytes, start, end)
    const isSame = ({ name, typeOid }: Field, i: number): boolean =>
      name === fields[i].name && typeOid === fields[i].typeOid
    if (this.#columns?.length !== fields.length || !this.#columns.every(isSame)) return false
    this.#agreed = bytes.slice(start, end)
    return true
  }

  /** The columns in the formats to ask for. `needsText` says that `getString` may be called on them. */
  shape(settings: OutputSettings, needsText: boolean): RowShape | undefined {
    if (this.#columns === undefined) return undefined
    if (settings !== this.#settings) {
      this.#settings = settings
      this.#valueShape = this.#textShape = undefined
    }
    const known = needsText ? this.#textShape : this.#valueShape
    if (known !== undefined) return known
    const shape = new RowShape(
      this.#columns.map((column, i) => ({
        ...column,
        binary: column.codec.prefersBinary(settings, needsText) && !this.#textColumns.includes(i),
      })),
    )
    return needsText ? (this.#textShape = shape) : (this.#valueShape = shape)
  }
}

/** The type to declare for a value where the server cannot infer one: its OID, the name of a user's type, or 0. */
export function typeOfValue(value: unknown): number | string {
  return isDeferred(value) ? value.naturalType : naturalOid(value) || (statedTypeName(value) ?? 0)
}
