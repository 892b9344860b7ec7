import { SQLException } from '../../api/errors/sql-exception.js'
import { SqlState } from '../../api/errors/sql-state.js'
import { isDeferred } from '../deferred-value.js'
import type { Description, Inference } from '../statements/prepared.js'
import type { Binding, SqlText } from '../statements/request.js'
import { BUILTIN_TYPES } from '../types/builtin-types.js'
import type { TypeContext } from '../types/codec.js'
import { statedTypeName } from '../types/natural-oid.js'
import { Oid } from '../types/oid.js'
import { isRefusal } from '../types/value-errors.js'
import type { Describer } from './describe.js'
import { findWantedTypes } from './wanted-types.js'

/** The server names a parameter that it has no type for, or two. */
const UNDETERMINED: ReadonlySet<string> = new Set([SqlState.INDETERMINATE_DATATYPE, SqlState.AMBIGUOUS_PARAMETER])
/** Too many operators or functions fit, or none fits the text that the server assumed. */
const MISMATCHED: ReadonlySet<string> = new Set([
  ...UNDETERMINED,
  SqlState.AMBIGUOUS_FUNCTION,
  SqlState.DATATYPE_MISMATCH,
  SqlState.UNDEFINED_FUNCTION,
  SqlState.CANNOT_COERCE,
  SqlState.WRONG_OBJECT_TYPE,
])
/** The server's routine that objects to a use of a parameter ahead of the one that settles its type. */
const TYPED_TOO_LATE = 'check_parameter_resolution_walker'
const SCALARS: readonly number[] = [Oid.int4, Oid.int8, Oid.numeric, Oid.float8, Oid.bool]
/** txid_snapshot, which has no operator and no cast but the one that every type has, to text. */
const INERT_TYPE = 2970
const TEXT_TYPES: readonly number[] = [Oid.text, Oid.varchar, Oid.bpchar, Oid.name]
const MAX_NAMED_ATTEMPTS = 7
const MAX_ATTEMPTS = 200

/**
 * Settles the types of a statement's parameters. The server infers all that it can, since only then is each value
 * written for its real target. A type is declared from the JavaScript value only where the server cannot, where it
 * falls back on text for a value that is no string, or where it guesses a type for which the value has no meaning.
 * `natural` has the type that each value suggests, or 0.
 */
export function inferTypes(
  describer: Describer,
  binding: Binding,
  natural: readonly number[],
  types: TypeContext,
): Promise<Inference> {
  return new TypeSearch(describer, binding, natural, types).run()
}

class TypeSearch {
  readonly #describer: Describer
  readonly #sql: SqlText
  readonly #values: readonly unknown[]
  readonly #types: TypeContext
  readonly #given: readonly number[]
  readonly #natural: readonly number[]
  /** The parameters that the caller left to the server. */
  readonly #open: readonly number[]
  /** The best types so far, and what the server said to them. */
  #oids: readonly number[]
  #description: Description | undefined

  constructor(
    describer: Describer,
    { sql, values, declared }: Binding,
    natural: readonly number[],
    types: TypeContext,
  ) {
    this.#describer = describer
    this.#sql = sql
    this.#values = values
    this.#types = types
    this.#oids = this.#given = values.map((_, i) => declared[i] || 0)
    this.#natural = natural.map((oid) => oid || Oid.text)
    this.#open = [...this.#given.keys()].filter((i) => this.#given[i] === 0)
  }

  async run(): Promise<Inference> {
    const objection = await this.#adopt(this.#given)
    if (objection && (this.#open.length === 0 || !MISMATCHED.has(objection.sqlState))) throw objection
    if (objection && !(await this.#recover(objection))) await this.#adoptGiven()

    const textual = this.#open.filter((i) => this.#description?.parameterOids[i] === Oid.text && this.#oids[i] === 0)
    const noStrings = textual.filter((i) => this.#natural[i] !== Oid.text)
    const structured = noStrings.filter((i) => !this.#isScalar(i))
    const realText = new Set(await this.#castToText(structured))
    // A cast would round a fraction if its column became an integer, so the cache has to know that there is a column.
    const storedAsText =
      this.#sql.kind === 'write' ? await this.#castToText(noStrings.filter((i) => this.#natural[i] === Oid.float8)) : []
    await this.#applyWhereValid(
      noStrings.filter((i) => !realText.has(i)),
      (i) => this.#natural[i],
    )
    const ownTypes = await this.#tryOwnTypes()
    const { parameterOids, fields } = await this.#describer.settleOn(this.#oids, this.#description)
    const loose = objection ? this.#open : [...textual, ...ownTypes]
    const choosesOverload = this.#sql.traits.callsRoutine || objection?.sqlState === SqlState.AMBIGUOUS_FUNCTION
    const decisive = choosesOverload ? loose.filter((i) => this.#oids[i] !== 0) : ownTypes
    return { parameterOids, fields, givenOids: this.#oids, loose, storedAsText, decisive }
  }

  /**
   * The server takes an operand for the type of the other, so `now() - ?` wants a timestamp even for an Interval. Gives
   * the parameters that got their value's own type instead.
   */
  async #tryOwnTypes(): Promise<number[]> {
    const changedOnes: number[] = []
    for (const i of this.#open) {
      const inferred = this.#description?.parameterOids[i] ?? 0
      if (this.#oids[i] !== 0 || this.#describer.attempts >= MAX_ATTEMPTS || !this.#isRefused(i, inferred)) continue
      if (await this.#wouldBeConverted(i, inferred)) continue
      if (!(await this.#adopt(this.#oids.with(i, this.#natural[i])))) changedOnes.push(i)
    }
    return changedOnes
  }

  /** Whether the value is of a kind that has no meaning for this built-in type, and has a type of its own to try. */
  #isRefused(index: number, oid: number): boolean {
    const natural = this.#natural[index]
    const value = this.#values[index]
    if (natural === oid || natural === Oid.text || isDeferred(value) || !BUILTIN_TYPES.has(oid)) return false
    // From one array to another the server would cast each element.
    if (isArray(natural) && isArray(oid)) return false
    try {
      this.#types.codec(oid).toText(value)
      return false
    } catch (thrown) {
      return isRefusal(thrown)
    }
  }

  /** Whether the value's own type would only be cast to the inferred one, which could change it without a word. */
  async #wouldBeConverted(index: number, inferred: number): Promise<boolean> {
    const isText = TEXT_TYPES.includes(inferred)
    // The caller's own cast to text is what they want of a value that names its type. Any other may be a slip.
    if (!this.#sql.traits.uncast.has(index)) return !isText || statedTypeName(this.#values[index]) === undefined
    if (inferred !== Oid.time && inferred !== Oid.timetz) return isText
    // A time column takes a timestamp or an interval by cutting it, and no operator on a time takes a timestamp.
    return !((await this.#describer.attempt(this.#oids.with(index, Oid.timestamptz))) instanceof SQLException)
  }

  /** Throws the objection to the SQL as the caller gave it, which is the one that makes sense to them. */
  async #adoptGiven(): Promise<void> {
    this.#description = await this.#describer.settleOn((this.#oids = this.#given))
  }

  /** Declares as few types as make the statement valid. */
  async #recover(first: SQLException): Promise<boolean> {
    if (await this.#adoptLaterUses(first)) return true
    let oids = this.#given
    let objection: SQLException | undefined = first
    const limit = this.#describer.attempts + MAX_NAMED_ATTEMPTS
    while (objection && UNDETERMINED.has(objection.sqlState) && this.#describer.attempts < limit) {
      const named = Number(/\$(\d+)/.exec(objection.message)?.[1]) - 1
      if (oids[named] !== 0) break
      oids = oids.with(named, this.#natural[named])
      objection = await this.#adopt(oids)
    }
    if (!objection) return true

    const open = this.#open.filter((i) => oids[i] === 0)
    let nearest = { oids, objection }
    const tiers = [open.filter((i) => this.#isScalar(i)), open.filter((i) => this.#natural[i] !== Oid.text), open]
    for (const [level, tier] of tiers.entries()) {
      if (tier.length === (level > 0 ? tiers[level - 1].length : 0)) continue
      const declared = changed(oids, tier, (i) => this.#natural[i])
      objection = await this.#adopt(declared)
      if (!objection) return this.#giveBack(tier)
      if (level < 2) nearest = { oids: declared, objection }
    }
    const untyped = open.filter((i) => this.#natural[i] === Oid.text)
    const wanted = await findWantedTypes(this.#describer, nearest, untyped)
    if (wanted === undefined || (await this.#adopt(wanted))) return false
    return this.#giveBack(open.filter((i) => wanted[i] !== 0))
  }

  /**
   * A declared type lets the server round on assignment, so each that is not needed is given back. The narrowest go
   * first, which leaves `? + ?` with the wider of its two.
   */
  async #giveBack(declared: readonly number[]): Promise<boolean> {
    const narrowness = (i: number): number => (SCALARS.indexOf(this.#natural[i]) + 1 || SCALARS.length + 1) - 1
    await this.#applyWhereValid(
      declared.toSorted((a, b) => narrowness(a) - narrowness(b)),
      () => 0,
    )
    return this.#describer.attempts < MAX_ATTEMPTS
  }

  /**
   * In `$1 is null or id = $1` the server finds the type too late for the first use. It says what it found once each
   * such use is replaced by NULL.
   */
  async #adoptLaterUses(first: SQLException): Promise<boolean> {
    const late: number[] = []
    let text = this.#sql.text
    let outcome: Description | SQLException = first
    while (outcome instanceof SQLException) {
      if (outcome.routine !== TYPED_TOO_LATE || this.#describer.attempts >= MAX_ATTEMPTS) return false
      const before = Array.from(text)
        .slice(0, Number(outcome.position) - 1)
        .join('')
      const use = /^\$(\d+)/.exec(text.slice(before.length))
      if (!use) return false
      late.push(Number(use[1]) - 1)
      text = `${before} NULL ${text.slice(before.length + use[0].length)}`
      outcome = await this.#describer.attempt(this.#given, text)
    }
    const { parameterOids } = outcome
    return !(await this.#adopt(changed(this.#given, late, (i) => parameterOids[i])))
  }

  /** Those parameters that stand where anything would be cast to text, as for a text column. */
  async #castToText(indexes: readonly number[]): Promise<number[]> {
    if (indexes.length === 0 || this.#describer.attempts >= MAX_ATTEMPTS) return []
    const outcome = await this.#describer.attempt(changed(this.#oids, indexes, () => INERT_TYPE))
    const before = this.#description?.fields ?? []
    const unseen =
      !(outcome instanceof SQLException) && before.every((f, i) => f.typeOid === outcome.fields?.[i].typeOid)
    if (unseen) return [...indexes]
    if (indexes.length === 1) return []
    const [left, right] = halves(indexes)
    return [...(await this.#castToText(left)), ...(await this.#castToText(right))]
  }

  /** Gives as many of the parameters their new type as the statement allows, found by halving. */
  async #applyWhereValid(indexes: readonly number[], typeOf: (index: number) => number): Promise<void> {
    if (indexes.length === 0 || this.#describer.attempts >= MAX_ATTEMPTS) return
    if (!(await this.#adopt(changed(this.#oids, indexes, typeOf))) || indexes.length === 1) return
    for (const half of halves(indexes)) await this.#applyWhereValid(half, typeOf)
  }

  /** Makes these types the best so far, unless the server objects. */
  async #adopt(oids: readonly number[]): Promise<SQLException | undefined> {
    const outcome = await this.#describer.attempt(oids)
    if (outcome instanceof SQLException) return outcome
    this.#oids = oids
    this.#description = outcome
    return undefined
  }

  #isScalar(index: number): boolean {
    return SCALARS.includes(this.#natural[index])
  }
}

function isArray(oid: number): boolean {
  return BUILTIN_TYPES.get(oid)?.kind === 'array'
}

function changed(oids: readonly number[], indexes: readonly number[], typeOf: (index: number) => number): number[] {
  const copy = [...oids]
  for (const index of indexes) copy[index] = typeOf(index)
  return copy
}

function halves(indexes: readonly number[]): number[][] {
  return [indexes.slice(0, indexes.length >> 1), indexes.slice(indexes.length >> 1)]
}
