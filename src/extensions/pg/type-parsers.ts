import pgTypes from 'pg-types'
import type { TypeParsers } from './query-types.js'

/** The default parsers. They are node-postgres's own, so a parser that is set here or there applies to both. */
export const types: TypeParsers = pgTypes
