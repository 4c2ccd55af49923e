import type { Template } from "@rowbound/core/plugin"
import type { DatabaseIntrospector } from "kysely"
import type { AnyKysely } from "./statement.ts"

/** What a store does differently on each database. */
export interface Engine {
  /** The text as the driver is given it. */
  render(template: Template): string
  /** Whether to try to cancel a running statement. */
  readonly canCancel: boolean
  /** For a driver that gives no count with RETURNING: whether a statement's rows are the ones that it changed. */
  returnsChanges?(text: string): boolean
  introspect(db: AnyKysely): DatabaseIntrospector
  /** Commits when `body` resolves and rolls back when it rejects. */
  transaction(body: (transaction: AnyKysely) => Promise<void>, readOnly: boolean): Promise<void>
  /** A transaction of the user's, made ready for a unit. */
  joined(transaction: AnyKysely): AnyKysely
}
