import type { Effect } from "effect"
import type { TableName } from "../base/catalog.ts"
import type { Id } from "../base/mapped.ts"
import type { Instance, WriteMark } from "../entity/instance.ts"
import type { History, Space } from "./identity-map.ts"

/** Entities keep their mark for as long as they live, so it holds nothing else. */
class Mark implements WriteMark {
  readonly kind = "written"
  undone = false

  constructor(private readonly parent: Mark | undefined) {}

  get rolledBack(): boolean {
    return this.undone || (this.parent?.rolledBack ?? false)
  }
}

/** One row that a flush wrote: enough to list the change, and to undo it in the identity map. */
export interface Logged {
  readonly space: Space
  readonly id: Id
  readonly before: Instance | undefined
  readonly after: Instance | undefined
  readonly history: History | undefined
}

/** The state of the transaction, or of one savepoint in it. */
export class Level {
  readonly mark: Mark
  /** Set once the level can only be rolled back. */
  doom: { readonly cause: unknown } | undefined
  /** Undefined once it has outgrown its bound. */
  log: Array<Logged> | undefined = []
  readonly afterCommit: Array<Effect.Effect<unknown, unknown>> = []
  readonly tables = new Map<string, TableName>()
  /** Triggers, cascades or the user's own SQL may have written tables that are not listed. */
  wroteElsewhere = false

  constructor(readonly parent: Level | undefined) {
    this.mark = new Mark(parent?.mark)
  }

  get wrote(): boolean {
    return this.wroteElsewhere || this.tables.size > 0
  }

  /** From the transaction down to this level. */
  get lineage(): ReadonlyArray<Level> {
    return [...(this.parent?.lineage ?? []), this]
  }

  absorb(inner: Level): void {
    if (inner.log === undefined) this.log = undefined
    else for (const logged of inner.log) this.log?.push(logged)
    for (const callback of inner.afterCommit) this.afterCommit.push(callback)
    for (const [id, name] of inner.tables) this.tables.set(id, name)
    this.wroteElsewhere ||= inner.wroteElsewhere
  }
}
