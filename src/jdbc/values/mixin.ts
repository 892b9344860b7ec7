// TypeScript accepts a mixin's constructor only with a rest parameter of any[].
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AbstractClass<Instance = object> = abstract new (...args: any[]) => Instance

/** A subclass of `Base` with the methods of `Mixed`, whose constructor is not run and which has no `#private` members. */
export function mixin<Base extends AbstractClass, Mixed>(
  base: Base,
  mixed: AbstractClass<Mixed>,
): Base & AbstractClass<Mixed> {
  abstract class Combined extends base {}
  for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(mixed.prototype))) {
    if (name !== 'constructor') Object.defineProperty(Combined.prototype, name, member)
  }
  return Combined as Base & AbstractClass<Mixed>
}
