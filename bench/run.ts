import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import type { Figures } from './probe.js'

const RUN_LIMIT_MS = 600_000

/** A probe's process, which works only during its turns. */
export class Run {
  /** Set once the probe has ended. */
  figures: Figures | undefined
  readonly #label: string
  readonly #command: readonly string[]
  #child: ChildProcess | undefined
  #ended: Promise<void> | undefined

  constructor(label: string, command: readonly string[]) {
    this.#label = label
    this.#command = command
  }

  /** Lets the probe work until it ends or calls `passTurn`. */
  async takeTurn(): Promise<void> {
    if (this.figures !== undefined) return
    this.#child?.send('go')
    this.#child ??= this.#start()
    await Promise.race([once(this.#child, 'message'), this.#ended])
  }

  stop(): void {
    this.#child?.kill()
  }

  #start(): ChildProcess {
    const child = spawn(process.execPath, this.#command, {
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
      timeout: RUN_LIMIT_MS,
    })
    let output = ''
    child.stdout?.on('data', (chunk: Buffer) => (output += chunk.toString()))
    this.#ended = once(child, 'close').then(() => {
      if (child.exitCode !== 0) throw new Error(`${this.#label} failed: ${String(child.signalCode ?? child.exitCode)}`)
      this.figures = JSON.parse(output) as Figures
    })
    return child
  }
}
