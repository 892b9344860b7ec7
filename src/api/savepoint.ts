/** A point in a transaction that `Connection.rollback` can return to. */
export interface Savepoint {
  /** The number of a savepoint that was made without a name; throws for a named one. */
  getSavepointId(): number
  /** The name of a named savepoint; throws for one that was made without. */
  getSavepointName(): string
}
