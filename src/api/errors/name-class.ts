/** Names the class on its prototype, as built-in errors do, so that the name heads the stack and survives minifying. */
export function nameClass(type: { prototype: Error }, name: string): void {
  Object.defineProperty(type.prototype, 'name', { value: name, writable: true, configurable: true })
}
