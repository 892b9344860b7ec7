// npm run docs: writes the tables of docs/connecting.md from the table of properties.
import { readFileSync, writeFileSync } from 'node:fs'
import { MANUAL, withPropertyTables } from './property-tables.js'

writeFileSync(MANUAL, await withPropertyTables(readFileSync(MANUAL, 'utf8')))
