import { markOf, shareClass } from '../../api/share-class.js'

/** A parameter whose value depends on the type that it is written for, as a moment with a time zone does. */
export abstract class AdaptiveValue {
  static {
    shareClass(this, 'AdaptiveValue')
  }

  /** What it is for a type that makes no difference to it. Its type is declared where the server cannot infer one. */
  abstract readonly plain: unknown

  /** The value to write for this type, which is no domain. */
  abstract valueFor(oid: number): unknown
}

export function adapted(value: unknown, oid: number): unknown {
  return isAdaptive(value) ? value.valueFor(oid) : value
}

const MARK = markOf('AdaptiveValue')

export function isAdaptive(value: unknown): value is AdaptiveValue {
  return typeof value === 'object' && value !== null && (value as Record<symbol, unknown>)[MARK] === true
}
