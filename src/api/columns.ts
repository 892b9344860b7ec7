/** One column's values: a typed array where the type allows, otherwise a plain array. */
export type ColumnValues =
  Int16Array | Int32Array | Uint32Array | BigInt64Array | Float32Array | Float64Array | unknown[]

/** One column of the rows that `ResultSet.fetchColumns` read. */
export interface ColumnVector {
  /** The column's label. */
  readonly name: string
  /** One value for each row. For a NULL, a typed array holds 0 and a plain array `null`. */
  readonly values: ColumnValues
  /** 1 for each row whose value is NULL and 0 for the others, or `null` if no value is NULL. */
  readonly nulls: Uint8Array | null
}

/** What `ResultSet.fetchColumns` gives. */
export interface ColumnBatch {
  /** How many rows were read; 0 at the end of the result. */
  readonly rowCount: number
  /** The result's columns, in order. */
  readonly columns: readonly ColumnVector[]
}

/** One parameter's values for `PreparedStatement.executeColumns`: an array, a typed array or a fetched column. */
export type ColumnInput = ArrayLike<unknown> | Pick<ColumnVector, 'values' | 'nulls'>
