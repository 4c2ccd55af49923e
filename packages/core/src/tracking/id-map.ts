import type { Id } from "../base/mapped.ts"
import { blanks } from "../base/values.ts"

const pageBits = 4
const inPage = (1 << pageBits) - 1

type Page<Value> = Array<Value | undefined>

const isSmallInteger = (id: Id): id is number => typeof id === "number" && (id | 0) === id

/**
 * A map by row id, with no order. A large `Map` misses the processor's cache for each key. Rows often come in runs of
 * consecutive integers, so those share a page, and the last page is at hand.
 */
export class IdMap<Value> {
  readonly #pages = new Map<number, Page<Value>>()
  /** The ids that are in no page. */
  readonly #others = new Map<Id, Value>()
  #lastNumber = 0
  #lastPage: Page<Value> | undefined
  #lastSet = 0
  /** How many consecutive ids were just set. */
  #run = 0

  get(id: Id): Value | undefined {
    return (isSmallInteger(id) ? this.#pageOf(id)?.[id & inPage] : undefined) ?? this.#others.get(id)
  }

  set(id: Id, value: Value): void {
    const page = isSmallInteger(id) ? this.#pageFor(id) : undefined
    if (page === undefined) {
      this.#others.set(id, value)
    } else {
      this.#others.delete(id)
      page[(id as number) & inPage] = value
    }
  }

  delete(id: Id): void {
    if (this.#others.delete(id) || !isSmallInteger(id)) return
    const page = this.#pageOf(id)
    if (page === undefined) return
    page[id & inPage] = undefined
    if (page.some((value) => value !== undefined)) return
    this.#pages.delete(this.#lastNumber)
    this.#lastPage = undefined
  }

  #pageOf(id: number): Page<Value> | undefined {
    const number = id >> pageBits
    if (number !== this.#lastNumber) {
      this.#lastNumber = number
      this.#lastPage = this.#pages.get(number)
    }
    return this.#lastPage
  }

  /** Only a run opens a page, which scattered ids would leave nearly empty. */
  #pageFor(id: number): Page<Value> | undefined {
    this.#run = Math.abs(id - this.#lastSet) === 1 ? this.#run + 1 : 0
    this.#lastSet = id
    if (this.#pageOf(id) === undefined && this.#run >= 4) {
      this.#lastPage = blanks(inPage + 1)
      this.#pages.set(this.#lastNumber, this.#lastPage)
    }
    return this.#lastPage
  }
}
