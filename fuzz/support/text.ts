import fc from 'fast-check'

/** Strings put together from these pieces, with some arbitrary characters between. */
export function textOf(pieces: readonly string[], maxLength = 8): fc.Arbitrary<string> {
  const piece = fc.oneof(
    { arbitrary: fc.constantFrom(...pieces), weight: 6 },
    { arbitrary: fc.string({ maxLength: 3 }), weight: 1 },
    { arbitrary: fc.string({ unit: 'binary', maxLength: 2 }), weight: 1 },
  )
  return fc.array(piece, { maxLength, size: 'max' }).map((parts) => parts.join(''))
}

/** All that means something to a reader of SQL. */
export const SQL_MARKS = [
  ...[`'`, `''`, '"', '""', '\\', `\\'`, '?', '??', '$1', '$$', '$a$', '$', '--', '/*', '*/', ';', '{', '}', '{fn '],
  ...['\n', '\r', ' ', '.', ',', '(', ')', '%', '_', 'E', 'U&', 'a', 'é', '😀', 'select', '__proto__'],
]
