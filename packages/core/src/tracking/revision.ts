import type { TypeFamily } from "../base/catalog.ts"
import { leafValue } from "../entity/fields.ts"
import { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { isForeignKey } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Value } from "./insertion.ts"
import type { Mark } from "./mark.ts"

/** A string is a timestamp. */
export type Version = number | bigint | string

/** The value that one edit gave one column. A copy has seen it if its stamp holds this very object. */
export interface Revision {
  /** The class through which it was made, and its field there. */
  readonly binding: Binding
  readonly field: number
  readonly slot: Slot
  readonly value: Value
  /** The whole field as an entity shows it. Undefined for a forward reference. */
  readonly shown: unknown
  readonly given: unknown
  /** It only repeated what its copy showed. */
  readonly repeats: boolean
  /** It repeats, but the row held another value. */
  readonly restores: boolean
  /** A repeat that came along in a patch, as with a spread. A link or a reference says more than its value does. */
  readonly isIdle: boolean
  /** It takes the place of the host's `$onUpdate` even if the row already holds the value. */
  readonly overridesHook: boolean
  /** By the staging clock. */
  readonly at: number
  /** The first version of the row that holds it, if that is a counter. */
  flushedAt: Version | undefined
  /** The row just after its flush. The database may have given the value another form, as "8.50" for "8.5". */
  storedAs: Instance | undefined
}

/** An edit that the unit has yet to accept. */
export interface Proposal {
  readonly field: number
  /** The field's new value, or a forward reference. */
  readonly value: unknown
  readonly given: unknown
  /** The user wrote the field out, and did not spread an entity. */
  readonly isNamed?: boolean
  /** The field as the copy showed it before the edit. */
  readonly before: unknown
  /** What the copy had seen. Undefined for an edit that follows whatever the unit holds, as a link does. */
  readonly seen: Revisions | undefined
  /** It is what differs in a rebuilt copy, so `before` comes from the row. */
  readonly isDifference?: boolean
}

/** By column id. */
export type Revisions = { readonly [columnId: string]: Revision | undefined }

export const noRevisions: Revisions = {}

export function withRevision(revisions: Revisions, { columnId }: Slot, revision: Revision): Revisions {
  // A computed name in a literal is much slower than an assignment.
  const copy: Record<string, Revision | undefined> = Object.assign({}, revisions)
  copy[columnId] = revision
  return copy
}

/** What an entity has seen of a unit's changes to its row. */
export interface Stamp {
  readonly kind: "stamp"
  /** The latest work that it shows. */
  readonly mark: Mark | undefined
  readonly revisions: Revisions
  /** Tells a row from a removed one that had its key. It began with the work of this mark. */
  readonly life: { readonly mark: Mark } | undefined
  /** The edits behind a copy that `update` or `save` gave in the user's transaction, whose end the unit cannot see. */
  readonly inDoubt?: Revisions | undefined
  /** The staged copy in whose place such a unit gave this stored one. */
  readonly staged?: Instance | undefined
}

export const unstamped: Stamp = { kind: "stamp", mark: undefined, revisions: noRevisions, life: undefined }

export function stampOf(entity: Instance): Stamp {
  const trace = Instance.traceOf(entity)
  return trace?.kind === "stamp" ? (trace as Stamp) : unstamped
}

export const versionOf = ({ model }: Binding, entity: Instance): Version | undefined =>
  model.version && (entity[model.version.name] as Version)

/** One column's part of a field's value. */
export const partOf = (fieldValue: unknown, { leaf }: Slot): unknown =>
  leaf.path.length === 1 ? fieldValue : leafValue({ [leaf.path[0] as string]: fieldValue }, leaf)

export const numbers: ReadonlyArray<TypeFamily> = ["integer", "numeric", "float"]

const countable: ReadonlyArray<TypeFamily> = [...numbers, "date", "timestamp", "timestamptz", "json"]

/** Whether a new value for the column may have been worked out from the old one. */
export const isCountable = ({ binding, slot }: Pick<Revision, "binding" | "slot">): boolean =>
  slot.column.type.isArray || (countable.includes(slot.column.type.family) && !isForeignKey(binding, slot))
