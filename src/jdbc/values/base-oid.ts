import type { Codec } from '../../wire/types/codec.js'

/** The type beneath any domains, such as `oid` for the `lo` of the extension of that name. */
export function baseOidOf(codec: Codec): number {
  while (codec.type.kind === 'domain' && codec.inner) codec = codec.inner
  return codec.type.oid
}
