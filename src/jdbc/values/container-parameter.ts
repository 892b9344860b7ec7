import { SqlArray } from '../../api/values/sql-array.js'
import { SqlStruct } from '../../api/values/sql-struct.js'
import type { SQLData } from '../../api/values/type-map.js'
import { DeferredValue, type QueryLine, isDeferred } from '../../wire/deferred-value.js'
import type { Codec } from '../../wire/types/codec.js'
import { beneathDomains } from '../../wire/types/decoded-array.js'
import { naturalOid, statedTypeName } from '../../wire/types/natural-oid.js'
import { Oid } from '../../wire/types/oid.js'
import { attributesOf } from '../../wire/types/value-kinds.js'
import { snapshot } from './snapshot.js'

/** The attributes or elements of a struct, a `SQLData`, a `SqlArray` or a list of structs; otherwise undefined. */
export function partsOf(value: object): readonly unknown[] | undefined {
  try {
    if (statedTypeName(value) === undefined) return undefined
    return value instanceof SqlArray ? value.getArray() : Array.isArray(value) ? value : attributesOf(value)
  } catch {
    // The encoder meets the same error, and names the parameter.
    return undefined
  }
}

/** Such a value with other parts, of which some may have yet to be read. */
export function withParts(container: object, parts: readonly unknown[]): unknown {
  return parts.some(isDeferred) ? new ContainerParameter(container, parts) : rebuilt(container, parts)
}

function rebuilt(container: object, parts: readonly unknown[]): unknown {
  if (Array.isArray(container)) return parts
  if (!(container instanceof SqlArray)) return new SqlStruct((container as SQLData).getSQLTypeName(), parts)
  return new SqlArray(container.getBaseTypeName(), parts, container.getLowerBounds() ?? undefined)
}

/** A composite or an array with a LOB or a stream inside. */
class ContainerParameter extends DeferredValue {
  readonly naturalType: number | string
  readonly #container: object
  readonly #parts: readonly unknown[]

  constructor(container: object, parts: readonly unknown[]) {
    super()
    this.naturalType = naturalOid(container) || (statedTypeName(container) ?? 0)
    this.#container = container
    this.#parts = parts.map((part) => snapshot(part))
  }

  storesFor(target: Codec): boolean {
    return this.#parts.some((part, i) => isDeferred(part) && part.storesFor(this.#codecOf(i, target)))
  }

  async resolve(target: Codec, line: QueryLine): Promise<unknown> {
    const parts: unknown[] = []
    for (const [i, part] of this.#parts.entries()) {
      parts.push(isDeferred(part) ? await part.resolve(this.#codecOf(i, target), line) : part)
    }
    return rebuilt(this.#container, parts)
  }

  #codecOf(index: number, target: Codec): Codec {
    const base = beneathDomains(target)
    if (base.type.kind === 'composite') return base.context.codec(base.type.fields.at(index)?.oid ?? Oid.text)
    const part = this.#parts[index]
    const isDimension = part instanceof ContainerParameter && Array.isArray(part.#container)
    return base.type.kind === 'array' && base.inner && !isDimension ? base.inner : base
  }
}
