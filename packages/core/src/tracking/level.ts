import type * as Effect from "effect/Effect"
import type { TableInfo } from "../base/catalog.ts"
import type { Id } from "../base/mapped.ts"
import type { Instance } from "../entity/instance.ts"
import { Mark } from "./mark.ts"
import type { Stamp } from "./revision.ts"
import { unstamped } from "./revision.ts"
import type { Space } from "./space.ts"

/** One row that a flush wrote: enough to list the change, and to undo it in the identity map. */
export interface Logged {
  readonly space: Space
  readonly id: Id
  readonly before: Instance | undefined
  readonly after: Instance | undefined
}

/** The state of the transaction, or of one savepoint in it. */
export class Level {
  readonly mark: Mark
  /** For the new rows that are written here. */
  readonly stamp: Stamp
  /** Set once the level can only be rolled back. */
  doom: { readonly cause: unknown } | undefined
  /** Undefined once it has outgrown its bound. */
  log: Array<Logged> | undefined = []
  readonly afterCommit: Array<Effect.Effect<unknown, unknown>> = []
  readonly tables = new Map<string, TableInfo>()
  /** Triggers, cascades or the user's own SQL may have written tables that are not listed. */
  wroteElsewhere = false
  /** A write by filter has reached rows that are not listed. */
  wroteByFilter = false
  /** It has deleted rows whose foreign keys take others along. */
  cascaded = false
  /** An edit was accepted here, even if it came to nothing. */
  edited = false

  constructor(
    unit: object,
    readonly parent: Level | undefined
  ) {
    this.mark = new Mark(unit, parent?.mark)
    this.stamp = { ...unstamped, mark: this.mark }
  }

  /** Takes this level's place after a commit or rollback. */
  successor(): Level {
    return new Level(this.mark.unit, this.parent)
  }

  /** For a savepoint. */
  inner(): Level {
    return new Level(this.mark.unit, this)
  }

  get wrote(): boolean {
    return this.wroteElsewhere || this.tables.size > 0
  }

  /** From the transaction down to this level. */
  get lineage(): ReadonlyArray<Level> {
    return [...(this.parent?.lineage ?? []), this]
  }

  /** A row of this table that is gone may then be no rival's doing. */
  mayHaveCascadedTo({ cascadeDepth, foreignKeys, id }: TableInfo): boolean {
    const isReachable = cascadeDepth > 0 || foreignKeys.some(({ target }) => target === id)
    return isReachable && this.lineage.some(({ cascaded }) => cascaded)
  }

  absorb(inner: Level): void {
    if (inner.log === undefined) this.log = undefined
    else for (const logged of inner.log) this.log?.push(logged)
    for (const callback of inner.afterCommit) this.afterCommit.push(callback)
    for (const [id, name] of inner.tables) this.tables.set(id, name)
    this.wroteElsewhere ||= inner.wroteElsewhere
    this.wroteByFilter ||= inner.wroteByFilter
    this.cascaded ||= inner.cascaded
    this.edited ||= inner.edited
  }
}
