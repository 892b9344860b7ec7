// Getters run once the last row is in, when the server has nothing left to do. Whatever is decoded while the server is
// still sending costs the caller no time, so a statement learns which getters its caller uses and has their answers ready.
import { generateCode } from '../generate-code.js'
import type { Bytes } from '../protocol/bytes.js'
import { ROW_HEADER_BYTES } from '../protocol/data-row.js'
import type { FieldReader, OutputSettings } from '../types/codec.js'
import type { Column } from './column.js'

/** Values take several times the memory of their bytes, so rows past this size are left to the getters. */
const MOST_BYTES = 4 * 1024 * 1024
/** Counting a question costs as much as answering it, so that is done on one row in so many. It is a power of two. */
export const ROWS_PER_SAMPLE = 16
/** A plan is reviewed after this many samples, and after twice as many each time that it stays the same. */
const FEWEST_SAMPLES = 4
const MOST_SAMPLES = 64

/** For each getter, what gives its answer for a field that is not NULL. Undefined where only the getter itself can. */
export type GetterReaders = readonly (FieldReader | undefined)[]

/** Writes the values of the checked DataRows in `[at, end)` from `into[next]` on. */
type PlanReader = (
  bytes: Bytes,
  at: number,
  end: number,
  settings: OutputSettings,
  into: unknown[],
  next: number,
) => void

/** Which answers to have ready. A question is one getter on one column: `column * getters + getter`. */
export interface Plan {
  /** For each question, the place of its answer among a row's values, or -1. */
  readonly slots: readonly number[]
  readonly valuesPerRow: number
  readonly read: PlanReader | undefined
}

/** How the callers of one statement read its rows. */
export class ReadingHabits {
  readonly columns: readonly Column[]
  /** How often each question has been asked of a sampled row since the last plan was made. */
  readonly asked: number[]
  /** How many such rows have come since then. */
  samples = 0
  /** The number of values in the last result, and its size, as a guess at the next. */
  lastLength = 0
  lastBytes = 0
  readonly #readers: GetterReaders
  #plan: Plan
  #samplesDue = FEWEST_SAMPLES

  constructor(columns: readonly Column[], readersOf: (column: Column) => GetterReaders) {
    this.columns = columns
    this.#readers = columns.flatMap(readersOf)
    this.asked = this.#readers.map(() => 0)
    this.#plan = { slots: this.#readers.map(() => -1), valuesPerRow: 0, read: undefined }
  }

  /** The plan for the next result. A question enters it once it is asked of half the rows, and stays while it is asked. */
  nextPlan(): Plan {
    if (this.samples < this.#samplesDue) return this.#plan
    const { asked, samples } = this
    const { slots } = this.#plan
    const isWanted = (question: number): boolean =>
      slots[question] >= 0
        ? asked[question] > 0
        : asked[question] * 2 >= samples && this.#readers[question] !== undefined
    if (slots.some((slot, question) => slot >= 0 !== isWanted(question))) {
      this.#plan = planOf(this.columns, this.#readers, [...asked.keys()].filter(isWanted))
      this.#samplesDue = FEWEST_SAMPLES
    } else {
      this.#samplesDue = Math.min(this.#samplesDue * 2, MOST_SAMPLES)
    }
    asked.fill(0)
    this.samples = 0
    return this.#plan
  }
}

/** The answers that are ready for the first rows of one result. */
export class ReadAhead {
  readonly habits: ReadingHabits
  readonly plan: Plan
  /** Those under which the rows came. The server reports a change only after the rows of the statement that made it. */
  readonly settings: OutputSettings
  /** The answers of row after row. */
  readonly values: unknown[]
  /** How large the result is likely to be. */
  readonly expectedBytes: number
  rowCount = 0
  #bytes = 0

  constructor(habits: ReadingHabits, settings: OutputSettings) {
    this.habits = habits
    this.plan = habits.nextPlan()
    this.settings = settings
    this.expectedBytes = habits.lastBytes
    this.values = new Array<unknown>(habits.lastLength)
  }

  /** Takes the next run of checked DataRows. */
  add(bytes: Bytes, start: number, end: number, count: number): void {
    if ((this.#bytes += end - start) > MOST_BYTES) return
    const { read, valuesPerRow } = this.plan
    try {
      read?.(bytes, start, end, this.settings, this.values, this.rowCount * valuesPerRow)
    } catch {
      // The error belongs to the getter of that field, which meets it again.
      this.#bytes = Infinity
      return
    }
    const sampled = Math.ceil(this.rowCount / ROWS_PER_SAMPLE)
    this.rowCount += count
    this.habits.samples += Math.ceil(this.rowCount / ROWS_PER_SAMPLE) - sampled
    this.habits.lastBytes = this.#bytes
    this.habits.lastLength = this.rowCount * valuesPerRow
  }
}

/** Its reader is generated, so that V8 can inline each decoder. Where that is forbidden, nothing is read ahead. */
function planOf(columns: readonly Column[], readers: GetterReaders, questions: readonly number[]): Plan {
  const getters = readers.length / columns.length
  const fields = columns.map(() => '')
  for (const [slot, question] of questions.entries()) {
    fields[Math.floor(question / getters)] += `
      into[next + ${slot}] = length < 0 ? null : read${question}(bytes, at, at + length, settings)`
  }
  // V8 shares compiled code and feedback among equal sources, so the source names the types.
  const source = `// ${columns.map(({ typeOid, binary }) => (binary ? typeOid : -typeOid)).join()}
    ${questions.map((question) => `const read${question} = readers[${question}]`).join('\n')}
    return function readAhead(bytes, at, end, settings, into, next) {
      const view = bytes.view
      for (let length = 0; at < end; next += ${questions.length}) {
        at += ${ROW_HEADER_BYTES}
        ${fields.map((field) => `length = view.getInt32(at); at += 4${field}\n if (length > 0) at += length`).join('\n')}
      }
    }`
  const read = questions.length > 0 ? (generateCode(source, { readers }) as PlanReader | undefined) : undefined
  const slots = readers.map((_, question) => (read ? questions.indexOf(question) : -1))
  return { slots, valuesPerRow: read ? questions.length : 0, read }
}
