import { Timeout } from "../../base/errors.ts"

/** `setTimeout` fires at once for a longer delay. */
const longestDelay = 2 ** 31 - 1

export const startTimer = (milliseconds: number, fire: () => void): ReturnType<typeof setTimeout> =>
  setTimeout(fire, Math.min(milliseconds, longestDelay))

export const waitedTooLong = (): Timeout =>
  new Timeout({
    waitingFor: "connection",
    retryable: true,
    original: () => undefined,
    message:
      "Another transaction of this process held the database for longer than busyTimeout. If it awaits this unit, nest the two with uow.nested, or pass it as the option `transaction`."
  })

/** Gives one connection to the units of this process in the order in which they asked. */
export class Turns {
  static readonly #all = new WeakMap<object, Turns>()
  readonly #waiting = new Set<() => void>()
  #isTaken = false
  #isBlocked = false
  #passedAt = 0

  /** Several instances of Rowbound can share a connection. */
  static of(connection: object): Turns {
    const turns = Turns.#all.get(connection) ?? new Turns()
    Turns.#all.set(connection, turns)
    return turns
  }

  /** It gives up only if one holder takes longer than `patience`, so a long queue that moves is no failure. */
  async take<A>(patience: number, work: () => A | PromiseLike<A>): Promise<A> {
    if (this.#isTaken) await this.#wait(patience)
    this.#isTaken = true
    try {
      return await work()
    } finally {
      this.#pass()
    }
  }

  /** For a holder that is itself waiting for another process, which is no reason for the rest to give up. */
  readonly noteBlocked = (isBlocked: boolean): void => {
    this.#isBlocked = isBlocked
    this.#passedAt = performance.now()
  }

  #wait(patience: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        clearTimeout(timer)
        resolve()
      }
      const check = (): void => {
        const left = this.#isBlocked ? Math.max(patience, 1) : this.#passedAt + patience - performance.now()
        if (left > 0) timer = startTimer(left, check)
        else if (this.#waiting.delete(start)) reject(waitedTooLong())
      }
      let timer = startTimer(patience, check)
      this.#waiting.add(start)
    })
  }

  #pass(): void {
    const [next] = this.#waiting
    this.#isTaken = next !== undefined
    this.noteBlocked(false)
    if (next === undefined) return
    this.#waiting.delete(next)
    next()
  }
}
