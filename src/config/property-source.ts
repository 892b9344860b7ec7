/** One name and value, as the user wrote them. */
export interface Entry {
  readonly name: string
  readonly value: unknown
  /** Completes "the property x …", such as "in the URL". Empty for the caller's own object. */
  readonly origin: string
  /** The entry may be the tail of a badly escaped password, so no message repeats it. */
  readonly sensitive?: boolean
}

/** The entries of one place: the caller's object, the URL, a service file or the environment. The last one wins. */
export type PropertySource = readonly Entry[]
