import type { MessageWriter } from '../protocol/message-writer.js'
import type { RowShape } from '../rows/row-shape.js'
import { type ValueWriter, writeBind } from './bind.js'
import { openText } from './parameter-trust.js'
import type { Prepared } from './prepared.js'

/**
 * Runs a cached statement as the unnamed one, with the types of its doubtful parameters left open. The server infers
 * them from the schema as it is now, and reads those values as text, all in the flight that runs the statement. A value
 * that needs a probe is first bound as text and not run, and then runs in binary.
 */
export class Reinference {
  readonly #prepared: Prepared
  readonly #oids: number[]
  /** For each parameter that needs a probe, a set of values that has one for it. */
  readonly #probes: (readonly unknown[] | undefined)[]

  constructor(prepared: Prepared) {
    this.#prepared = prepared
    this.#oids = [...prepared.parameterOids]
    this.#probes = this.#oids.map(() => undefined)
  }

  /** Call it for each set of values that will be bound, before anything is written. */
  allowFor(values: readonly unknown[]): this {
    const { trust, mayChangeUnseen } = this.#prepared
    for (let i = 0; i < values.length; i++) {
      const verdict = this.#probes[i] ? undefined : trust[i]?.(values[i])
      if (verdict === undefined) continue
      const isScalar = values[i] === null || typeof values[i] !== 'object'
      if (verdict !== 'settled' || (mayChangeUnseen && isScalar)) this.#oids[i] = 0
      if (verdict === 'probed') this.#probes[i] = values
    }
    return this
  }

  writeParse(out: MessageWriter): void {
    out.parse('', this.#prepared.sql.text, this.#oids)
  }

  /** Writes the Parse with its checks. They fail, before anything runs, if the values or columns no longer fit. */
  writeCheckedParse(out: MessageWriter, hasColumns: boolean): void {
    const prepared = this.#prepared
    // The server refuses to describe a named statement whose columns have changed.
    if (hasColumns && prepared.name !== '') out.quietly(() => out.describeStatement(prepared.name))
    this.writeParse(out)
    out.describeStatement('')
    for (const values of new Set(this.#probes)) {
      if (values) out.quietly(() => writeBind(out, '', prepared.parameters, values, undefined, this.#writeProbe))
    }
  }

  writeBind(out: MessageWriter, values: readonly unknown[], shape: RowShape | undefined): void {
    writeBind(out, '', this.#prepared.parameters, values, shape, this.#writeValue)
  }

  readonly #writeValue: ValueWriter = (codec, value, out, index) =>
    this.#probes[index] && this.#prepared.trust[index]?.(value) === 'probed'
      ? codec.write(value, out)
      : this.#writeProbe(codec, value, out, index)

  readonly #writeProbe: ValueWriter = (codec, value, out, index) => {
    if (this.#oids[index] !== 0) return codec.write(value, out)
    out.text(openText(codec, value))
    return false
  }
}
