import type { Name } from "../names.ts"
import type { NewItem } from "./data.ts"

/** Lists a result, so that listing is not timed. */
export type Listing = () => ReadonlyArray<string | number>

/** One way of doing the work. A method that is absent has no counterpart in that library. */
export interface Contender {
  readonly name: Name
  read(): Promise<ReadonlyArray<object>>
  join(): Promise<Listing>
  /** Parents and children in two statements. */
  expand?(): Promise<Listing>
  get(id: number): Promise<object>
  /** One parent's items, by a query that the user writes. */
  select(parentId: number): Promise<ReadonlyArray<object>>
  change(id: number): Promise<unknown>
  /** Loads every row, calls `start`, then changes each row and commits. */
  update(start: () => void): Promise<unknown>
  /** Gives the new keys. */
  insert(rows: ReadonlyArray<NewItem>): Promise<ReadonlyArray<number>>
  /** Stages new rows, and leaves them to the commit. */
  add?(rows: ReadonlyArray<NewItem>): Promise<unknown>
  /** Loads rows into one unit, calls `start`, then changes and commits the first, `times` times. */
  commitAmong?(loaded: number, times: number, start: () => void): Promise<unknown>
  /** Calls `measure` while every row is loaded and tracked. */
  hold(measure: () => void): Promise<unknown>
  close(): Promise<unknown>
}
