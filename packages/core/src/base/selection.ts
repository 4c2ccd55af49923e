// A read, as core asks a dialect for it.

import { isLoose, type UniqueInfo } from "./catalog.ts"
import type { KeyTexts, MappedColumn, MappedEntity } from "./mapped.ts"

/** A filter whose fields are known and whose values are checked and encoded. */
export type Predicate =
  | { readonly kind: "and" | "or"; readonly parts: ReadonlyArray<Predicate> }
  | { readonly kind: "not"; readonly part: Predicate }
  /** The rows that a partial index holds. */
  | { readonly kind: "indexed"; readonly index: UniqueInfo }
  | { readonly kind: "null" | "notNull"; readonly slot: MappedColumn }
  | { readonly kind: "in"; readonly slot: MappedColumn; readonly texts: ReadonlyArray<string> }
  | {
      readonly kind: "eq" | "ne" | "lt" | "lte" | "gt" | "gte" | "like" | "ilike"
      readonly slot: MappedColumn
      readonly text: string
    }

/** Undefined stands for no filter. */
export const both = (a: Predicate | undefined, b: Predicate | undefined): Predicate | undefined =>
  a === undefined || b === undefined ? (a ?? b) : { kind: "and", parts: [a, b] }

export interface Sort {
  readonly slot: MappedColumn
  readonly descending: boolean
  readonly nullsFirst: boolean
}

export interface Lock {
  readonly mode: "update" | "share"
  readonly ifLocked: "wait" | "fail" | "skip"
}

/** Rows whose `slots` hold one of the keys. The slots are the entity's own, or those of a link table. */
export interface Lookup {
  readonly slots: ReadonlyArray<MappedColumn>
  readonly keys: ReadonlyArray<KeyTexts>
  readonly through?: { readonly link: MappedEntity; readonly to: ReadonlyArray<MappedColumn> } | undefined
}

export interface Selection {
  /** The only columns to select. The default is all of the entity's. */
  readonly columns?: ReadonlyArray<MappedColumn> | undefined
  readonly where?: Predicate | undefined
  readonly lookup?: Lookup | undefined
  readonly order?: ReadonlyArray<Sort> | undefined
  readonly limit?: number | undefined
  /** The most rows for each key of `lookup`, at least 1. It needs `order`, and excludes `limit`, `offset` and `lock`. */
  readonly limitPerKey?: number | undefined
  readonly offset?: number | undefined
  readonly lock?: Lock | undefined
  /** For core, which otherwise adds the filter that leaves soft-deleted rows out. */
  readonly withDeleted?: boolean | undefined
}

/** The result column that numbers the matched key from 1, when `isNumbered`. */
export const matchAlias = "n"

export const countAlias = "total"

/** Otherwise a row's own values say which key it matched. */
export const isNumbered = ({ slots, keys, through }: Lookup): boolean =>
  keys.length > 1 && (through !== undefined || isLoose(slots))
