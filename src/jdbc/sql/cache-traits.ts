import type { CacheTraits } from '../../wire/statements/request.js'
import { readComparedColumns } from './compared-columns.js'
import type { Effects } from './effects.js'
import { type Scanner, words } from './scanner.js'
import type { SqlKind } from './statement-reader.js'
import { readStoredParameters } from './stored-parameters.js'

const BEFORE_RELATION = words('from join into update using table only')
const CREATED_KINDS = words('table view sequence')
const BEFORE_CREATED_NAME = words('if not exists table temp temporary unlogged local global')
const TEMPORARY = words('temp temporary pg_temp')
const SETTERS = words('set reset discard')
const SETTING_FUNCTIONS = words('set_config pg_settings')
/** With these, the server reads a literal as the name of a relation, and looks that up only once. */
const NAME_RELATIONS = words('nextval currval setval regclass')
const LITERAL_NAME = /^(?:"([^"]+)"|([^".\s]+))$/
const RUNS_CODE = words('do call execute')
const FILTERS = words('where join limit having')
/** The words that the server reads as the current time, and the escapes that could spell one. */
const MAY_MEAN_NOW = /(?<![a-z])(?:now|today|tomorrow|yesterday)(?![a-z])|^e'.*\\(?:1[0-7]{2}|[xu]\d)/is
/** A string may go on in another, on a later line. */
const CONTINUATION = /'\s*\n\s*'/g
const QUOTED = /^e?'(.*)'$/is
const DOLLAR_QUOTED = /^(\$[^$]*\$)(.*)\1$/s

interface Outline {
  readonly keyword: string
  readonly kind: SqlKind
  readonly isScript: boolean
  readonly mayMergeRows: boolean
  readonly effects: Effects
  scan(): Scanner
}

/** Reads from the tokens of SQL what the statement cache has to know. Whatever is in doubt counts as a hazard. */
export function readCacheTraits(sql: Outline): CacheTraits {
  const { keyword, kind: statementKind, isScript, effects } = sql
  const tokens = sql.scan()
  const names = new Set<string>()
  const relations = new Set<string>()
  const creates: string[] = []
  const literals: string[] = []
  const uncast = new Set<number>()
  let [isSingleUse, readsTable, inConflictTarget, awaitsCreatedName] = new Array<boolean>(4).fill(false)
  let returnsOnlyColumns = false
  let [before, beforeThat, verb] = ['', '', '']
  while (!tokens.atEnd()) {
    const { kind } = tokens
    const [key, name] = [tokens.key(), tokens.name()]
    const text = kind === 'string' || kind === 'parameter' ? tokens.text() : ''
    tokens.next()
    const next = tokens.key()
    verb = key === ';' ? '' : verb || key
    returnsOnlyColumns = key === 'returning' || (returnsOnlyColumns && key !== '(' && key !== ')')
    if (key === 'conflict' && before === 'on') inConflictTarget = true
    else if (key === 'do') inConflictTarget = false

    if (kind === 'string') {
      literals.push(contentOf(text))
      isSingleUse ||= MAY_MEAN_NOW.test(text.replace(CONTINUATION, '')) || (before === '&' && beforeThat === 'u')
    } else if (kind === 'parameter') {
      isSingleUse ||= inConflictTarget
      const isCast =
        next === ':' ? tokens.peek().key() === ':' : next === 'as' && before === '(' && beforeThat === 'cast'
      if (!isCast) uncast.add(Number(text.slice(1)) - 1)
    } else if (name !== undefined) {
      names.add(name)
      const isRelation = BEFORE_RELATION.has(before) && (next !== '(' || before === 'into')
      readsTable ||= isRelation
      if (next !== '.' && (isRelation || (readsTable && (before === ',' || before === '(')))) relations.add(name)
      if (awaitsCreatedName && next !== '.' && !BEFORE_CREATED_NAME.has(key)) {
        creates.push(name)
        awaitsCreatedName = false
      } else if (
        verb === 'create' ? CREATED_KINDS.has(key) : key === 'into' && before !== 'insert' && before !== 'merge'
      ) {
        awaitsCreatedName = true
      }
    }
    ;[beforeThat, before] = [before, key]
  }
  const mentions = (wanted: ReadonlySet<string>): boolean => [...wanted].some((word) => names.has(word))
  // A routine that is called for its own sake, with no table in sight, is how applications switch tenants.
  const runsRoutine =
    RUNS_CODE.has(keyword) || isScript || (statementKind === 'query' && effects.mayKeepLocks && !readsTable)
  const spelled = mentions(NAME_RELATIONS) ? literals.flatMap(nameIn) : []
  return {
    names: spelled.length > 0 ? new Set([...names, ...spelled]) : names,
    relations: [...relations, ...new Set(spelled)],
    creates,
    mentionsTemporary: mentions(TEMPORARY),
    uncast,
    onlyStored: uncast.size > 0 ? readStoredParameters(sql.scan()) : uncast,
    comparedColumns:
      uncast.size > 0 && effects.isPlainRead && !sql.mayMergeRows ? readComparedColumns(sql.scan()) : new Map(),
    literals,
    isSingleUse,
    hasFilter: mentions(FILTERS),
    isRepeatable: effects.isPlainRead,
    // A subquery that a write joins can have an anonymous row as a column.
    returnsOnlyColumns: returnsOnlyColumns && !names.has('using') && !(names.has('update') && names.has('from')),
    setsSettings: SETTERS.has(keyword) || isScript || keyword === 'do' || mentions(SETTING_FUNCTIONS),
    runsRoutine,
    callsRoutine: runsRoutine || effects.mayKeepLocks,
  }
}

/** A literal without its quotes. Backslashes and continuations stay as they are. */
function contentOf(literal: string): string {
  const quoted = QUOTED.exec(literal)?.[1].replaceAll("''", "'")
  return quoted ?? DOLLAR_QUOTED.exec(literal)?.[2] ?? literal
}

/** The name without a schema that a literal spells, if it does. */
function nameIn(literal: string): string[] {
  const match = LITERAL_NAME.exec(literal)
  return match ? [match.at(1) ?? match[2].toLowerCase()] : []
}
