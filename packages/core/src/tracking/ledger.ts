import type { Id } from "../base/mapped.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Draft } from "./draft.ts"
import type { Insertion } from "./insertion.ts"
import type { Mark } from "./mark.ts"
import type { Overwritten } from "./overwritten.ts"
import type { Stamp, Version } from "./revision.ts"
import { unstamped } from "./revision.ts"

/** The versions through which the unit's own writes have taken a row. */
export interface OwnVersions {
  readonly columnId: string
  /** For a counter, every version from this to `last` is among them. */
  readonly first: Version
  readonly last: Version
  /** For any other version: the step before this one. */
  readonly earlier: OwnVersions | undefined
}

/** What the unit has done to one row. It outlives flushes and eviction, so that those change no verdict on a copy. */
export interface History {
  /** That of a copy which has seen all of it. */
  readonly stamp: Stamp
  readonly isRemoved: boolean
  readonly versions: OwnVersions | undefined
  /** What triggers and hooks have overwritten during its writes. */
  readonly overwritten: Overwritten | undefined
  /** By the identity map's clock, or 0. */
  readonly writtenAt: number
}

export const noHistory: History = {
  stamp: unstamped,
  isRemoved: false,
  versions: undefined,
  overwritten: undefined,
  writtenAt: 0
}

export const restamped = ({ isRemoved, versions, overwritten, writtenAt }: History, stamp: Stamp): History => ({
  stamp,
  isRemoved,
  versions,
  overwritten,
  writtenAt
})

/** A rollback needs no log: it undoes the mark, and the earlier history shows again. */
interface Layer {
  readonly history: History
  readonly mark: Mark
  earlier: Layer | undefined
}

/** What a ledger held for one row, so that a refused operation can put it back. */
export interface RowState {
  readonly ledger: Ledger
  readonly id: Id
  readonly draft: Draft | undefined
  readonly layer: Layer | undefined
}

/** The rows of one table under one key, whichever classes map them. */
export class Ledger {
  readonly layers = new Map<Id, Layer>()
  readonly drafts = new Map<Id, Draft>()
  /** The staged new rows whose keys are known. */
  readonly added = new Map<Id, Insertion>()
  /** The latest work that inserted rows. Those get no history, which would slow a large insert. */
  insertedBy: Mark | undefined

  constructor(
    /** The ids of the key's columns, in the order in which a row's id lists them. */
    readonly key: ReadonlyArray<string>
  ) {}

  history(id: Id): History {
    return this.#layerOf(id)?.history ?? noHistory
  }

  record(id: Id, history: History, mark: Mark): void {
    const layer = this.#layerOf(id)
    if (layer?.mark.isCommitted) layer.earlier = undefined
    // The last to be set is the last to be forgotten.
    if (layer !== undefined && layer.mark !== mark) this.layers.delete(id)
    this.layers.set(id, { history, mark, earlier: layer?.mark === mark ? layer.earlier : layer })
  }

  stateOf(id: Id): RowState {
    return { ledger: this, id, draft: this.drafts.get(id), layer: this.layers.get(id) }
  }

  restore({ id, draft, layer }: RowState): void {
    if (draft === undefined) this.drafts.delete(id)
    else this.drafts.set(id, draft)
    if (layer === undefined) this.layers.delete(id)
    else this.layers.set(id, layer)
  }

  /** In bulk, because finding a Map's oldest key gets slow after many deletions. */
  trim(capacity: number): void {
    const { layers, drafts } = this
    if (layers.size < capacity * 1.25) return
    for (const id of layers.keys()) {
      if (layers.size <= capacity) break
      if (!drafts.has(id)) layers.delete(id)
    }
  }

  #layerOf(id: Id): Layer | undefined {
    let layer = this.layers.get(id)
    while (layer?.mark.rolledBack) layer = layer.earlier
    return layer
  }
}

/** The last of the unit's own versions, if `version` is among them. */
export function afterOwnWrites(
  { versions }: History,
  binding: Binding,
  version: Version | undefined
): Version | undefined {
  if (versions === undefined || version === undefined || !isAmong(versions, binding, version)) return version
  if (typeof version === "string") return versions.last
  // Two classes may hold one version as a number and as a bigint.
  return typeof version === "bigint" ? BigInt(versions.last) : Number(versions.last)
}

function isAmong(versions: OwnVersions, { version: slot, hasCounter }: Binding, version: Version): boolean {
  if (versions.columnId !== slot?.columnId) return false
  if (hasCounter) return version >= versions.first && version <= versions.last
  for (let step: OwnVersions | undefined = versions; step !== undefined; step = step.earlier)
    if (`${step.last}` === `${version}` || `${step.first}` === `${version}`) return true
  return false
}

/** After a write that took the row from version `from` to `last`. */
export function versionsAfter({ versions }: History, binding: Binding, from: Version, last: Version): OwnVersions {
  const { columnId } = binding.version as Slot
  const earlier = versions !== undefined && isAmong(versions, binding, from) ? versions : undefined
  if (binding.hasCounter) return { columnId, first: earlier?.first ?? from, last, earlier: undefined }
  return earlier?.last === last ? earlier : { columnId, first: from, last, earlier }
}

/** For a row that takes the key of one that the unit has known. */
export const reborn = (mark: Mark, writtenAt: number): History => ({
  ...noHistory,
  stamp: { ...unstamped, mark, life: { mark } },
  writtenAt
})
