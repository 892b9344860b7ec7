// An import statement for one of these modules would also load all that it offers on demand, which makes importing the
// package about 15% slower on Node 24.

export const nodeFs = (): typeof import('node:fs') => process.getBuiltinModule('node:fs')
export const nodeUtil = (): typeof import('node:util') => process.getBuiltinModule('node:util')
