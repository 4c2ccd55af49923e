import type { NewItem } from "./data.ts"

/** One way of doing the work. A method that is absent has no counterpart in that library. */
export interface Contender {
  readonly name: string
  read(): Promise<ReadonlyArray<unknown>>
  /** Gives a function that lists the result, so that listing is not timed. */
  join(): Promise<() => string[]>
  /** Parents and children in two statements. */
  expand?(): Promise<() => string[]>
  get(id: number): Promise<unknown>
  change(id: number): Promise<unknown>
  /** Loads every row, calls `start`, then changes each row and commits. */
  update(start: () => void): Promise<unknown>
  /** Gives the new keys. */
  insert(rows: ReadonlyArray<NewItem>): Promise<ReadonlyArray<number>>
  /** Loads rows into one unit, calls `start`, then changes and commits the first, `times` times. */
  commitAmong?(loaded: number, times: number, start: () => void): Promise<unknown>
  /** Calls `measure` while every row is loaded and tracked. */
  hold(measure: () => void): Promise<unknown>
  close(): Promise<unknown>
}

export function expectOne(count: number | bigint | null, expected = 1): void {
  if (Number(count) !== expected) throw new Error("A version check failed")
}
