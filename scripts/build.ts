// npm run build: writes the bundles and their types into dist.
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { bundle, projectRoot } from './bundle.js'
import { writeDeclarations } from './declarations.js'

const dist = join(projectRoot, 'dist')
rmSync(dist, { recursive: true, force: true })
await bundle(dist)
writeDeclarations(join(dist, 'types'))
