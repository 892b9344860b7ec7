import type { Column } from '../../wire/rows/column.js'
import type { RowMode, RowReader } from '../../wire/rows/row-reader.js'
import { RowShape } from '../../wire/rows/row-shape.js'
import { Oid } from '../../wire/types/oid.js'
import { readString } from '../../wire/types/read-string.js'
import { BINARY_TYPES, type BinaryType, DEFAULT_PARSERS } from './binary-readers.js'
import type { CustomTypesConfig, FieldDef, QueryResultRow } from './query-types.js'
import { types } from './type-overrides.js'

/** One statement is read in at most this many ways, by which of its parsers have been replaced. */
const MAX_READINGS = 8

/** The parsers that give their text back: that of every type without one, and that of `int8`. */
const IDENTITIES = [types.getTypeParser(0, 'none' as 'text'), DEFAULT_PARSERS.get(Oid.int8)]

/** What the server's text is known to be like, where a binary value is equal to the parser's only under a condition. */
export type Conditions = Readonly<Record<BinaryType['needs'], boolean>>

/**
 * The columns of a result, with one reader for all of its runs. That gives the final value of each binary column, and
 * the text of every other. Parsers run afterwards, since they may differ from run to run and are the user's code.
 */
export class Reading extends RowShape {
  readonly #textColumns: readonly number[]
  readonly #hasRepeatedName: boolean

  /** `binaryTypes` is a set of bits. */
  constructor(described: readonly Column[], binaryTypes: number) {
    super(described.map((column) => readIn(column, binaryTypes)))
    this.#textColumns = [...this.columns.keys()].filter((i) => !this.columns[i].binary)
    this.#hasRepeatedName = new Set(described.map(({ name }) => name)).size < described.length
  }

  /** Of two columns with one name, the driver's readers keep the first, and node-postgres the last. */
  override reader(mode: RowMode, rows: number): RowReader {
    return super.reader(this.#hasRepeatedName ? 'array' : mode, rows)
  }

  /** New objects, since their caller may change them. */
  fields(): FieldDef[] {
    return this.columns.map(fieldOf)
  }

  /** Runs the parsers over what the reader gave. `explain` makes the error for one that throws. */
  finish(
    rows: unknown[],
    asArrays: boolean,
    parsers: CustomTypesConfig,
    explain: (column: Column, thrown: unknown) => unknown,
  ): unknown[] {
    if (rows.length === 0) return rows
    for (const index of this.#textColumns) {
      const column = this.columns[index]
      const parse = parsers.getTypeParser(column.typeOid, 'text')
      if (parse === IDENTITIES[0] || (parse === IDENTITIES[1] && column.typeOid === Oid.int8)) continue
      const key = asArrays || this.#hasRepeatedName ? index : column.name
      try {
        for (const row of rows as QueryResultRow[]) {
          const text = row[key] as string | null
          if (text !== null) row[key] = parse(text)
        }
      } catch (thrown) {
        throw explain(column, thrown)
      }
    }
    return this.#hasRepeatedName && !asArrays ? this.#asObjects(rows as unknown[][]) : rows
  }

  #asObjects(rows: readonly unknown[][]): QueryResultRow[] {
    const { columns } = this
    // Copying it makes even __proto__ an ordinary key.
    const blank = Object.fromEntries(columns.map(({ name }) => [name, null]))
    return rows.map((values) => {
      const row: QueryResultRow = { ...blank }
      for (let i = 0; i < values.length; i++) row[columns[i].name] = values[i]
      return row
    })
  }
}

/** The ways in which one described statement has been read. */
export class Readings {
  readonly described: RowShape
  readonly #candidates: readonly { oid: number; type: BinaryType; parser: unknown }[]
  readonly #byBinaryTypes = new Map<number, Reading>()

  constructor(described: RowShape) {
    this.described = described
    this.#candidates = [...new Set(described.columns.map(({ typeOid }) => typeOid))].flatMap((oid) => {
      const type = BINARY_TYPES.get(oid)
      return type ? { oid, type, parser: DEFAULT_PARSERS.get(oid) ?? IDENTITIES[0] } : []
    })
  }

  get inText(): Reading {
    return this.#reading(0)
  }

  get asDescribed(): Reading {
    const inBinary = this.described.columns.filter(({ binary }) => binary)
    return this.#reading(inBinary.reduce((bits, { typeOid }) => bits | (BINARY_TYPES.get(typeOid)?.bit ?? 0), 0))
  }

  /** With binary for each type whose parser is node-postgres's own. */
  inBinary(parsers: CustomTypesConfig, conditions: Conditions): Reading {
    let binaryTypes = 0
    for (const { oid, type, parser } of this.#candidates) {
      if (conditions[type.needs] && parsers.getTypeParser(oid, 'text') === parser) binaryTypes |= type.bit
    }
    return this.#reading(binaryTypes)
  }

  #reading(binaryTypes: number): Reading {
    let reading = this.#byBinaryTypes.get(binaryTypes)
    if (reading === undefined) {
      if (this.#byBinaryTypes.size >= MAX_READINGS) this.#byBinaryTypes.clear()
      this.#byBinaryTypes.set(binaryTypes, (reading = new Reading(this.described.columns, binaryTypes)))
    }
    return reading
  }
}

function readIn(column: Column, binaryTypes: number): Column {
  const { codec } = column
  const type = BINARY_TYPES.get(column.typeOid)
  if (type === undefined || (type.bit & binaryTypes) === 0) {
    return { ...column, binary: false, codec: { ...codec, readText: readString } }
  }
  return { ...column, binary: true, codec: { ...codec, width: type.width, readBinary: type.reader(codec) } }
}

function fieldOf({ name, tableOid, columnNumber, typeOid, typeSize = -1, typeModifier }: Column): FieldDef {
  return {
    name,
    tableID: tableOid,
    columnID: columnNumber,
    dataTypeID: typeOid,
    dataTypeSize: typeSize,
    dataTypeModifier: typeModifier,
    format: 'text',
  }
}
