import type { SQLException } from '../../api/errors/sql-exception.js'
import { Frontend } from '../protocol/message-type.js'
import type { MessageWriter } from '../protocol/message-writer.js'
import { UNCONTROLLED } from '../queue/call-control.js'
import { Call } from '../queue/call.js'
import type { Channel } from '../queue/channel.js'
import { Flight } from '../queue/flight.js'
import type { Line } from '../queue/line.js'
import type { Session } from '../session.js'

/** A serializable default that was left behind could make the reset wait, or fail on a standby. */
const BEGIN = 'BEGIN ISOLATION LEVEL READ COMMITTED'

/** Gives the commands to try in place of those that the server refused, or undefined to give the connection up. */
export type ResetFallback = (refused: readonly string[], error: SQLException) => readonly string[] | undefined

/**
 * Rolls back, then runs commands in a transaction of their own, so that a later error cannot undo them. If any of it
 * fails, the connection is closed.
 *
 * Unless there is a fallback, no Sync follows at first. One statement may then be sent behind without waiting, because
 * after an error the server skips everything up to a Sync: that statement either finds the session reset, or does not run.
 */
export class ResetCall extends Call<undefined> {
  readonly #fallback: ResetFallback | undefined
  #commands: readonly string[]
  #channel!: Channel
  #flight = new Flight()

  constructor(commands: readonly string[], fallback?: ResetFallback) {
    super(UNCONTROLLED)
    this.#commands = commands
    this.#fallback = fallback
    if (fallback === undefined) this.passage = 'reset'
  }

  override trySend(session: Session): boolean {
    if (this.passage === 'line') return false
    const { channel } = session
    this.#channel = channel
    this.#flight.synced = false
    channel.send(this.#flight, this, (out) => {
      this.#write(out, session)
      out.empty(Frontend.flush)
    })
    return true
  }

  override landed(): void {
    const { error, synced } = this.#flight
    if (error === undefined && !synced && !this.#channel.busy) {
      // Until a Sync the server counts the session as active, and delivers no notification.
      this.#flight = new Flight()
      this.#flight.isPrelude = true
      this.#channel.send(this.#flight, this, (out) => {
        out.sync()
      })
      return
    }
    if (error === undefined) this.resolve(undefined)
    else this.reject(error)
    super.landed()
  }

  protected async run(line: Line): Promise<undefined> {
    const { channel } = line
    try {
      await line.cleanUp((out) => {
        this.#write(out, line.session)
        out.sync()
      })
    } catch (error) {
      const instead = channel.failure ? undefined : this.#fallback?.(this.#commands, error as SQLException)
      if (instead === undefined) {
        channel.teardown(error as SQLException)
        throw error
      }
      this.#commands = instead
      return this.run(line)
    }
    channel.parameters.changed = false
    return undefined
  }

  #write(out: MessageWriter, { channel, changes }: Session): void {
    const { transactions } = channel
    const rollback = transactions.status === 'idle' && this.#commands.length > 0 ? [] : ['ROLLBACK']
    const all = this.#commands.length > 0 ? [...rollback, BEGIN, ...this.#commands, 'COMMIT'] : rollback
    for (const command of all.slice(0, -1)) out.quietCommand(command)
    transactions.abandon()
    changes.reset(all.includes('RESET ALL'))
    out.command(all[all.length - 1])
  }
}
