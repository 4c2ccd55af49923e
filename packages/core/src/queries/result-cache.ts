import * as Cache from "effect/Cache"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import type { RowboundOptions } from "../base/orm-options.ts"
import type { RowSet } from "../base/statement.ts"
import { copyDeep, type Row } from "../base/values.ts"
import type { Runtime } from "../session/runtime.ts"

/** Table names without their schemas, which one unit may spell out and another not. "all" where they are not known. */
export type Tables = ReadonlySet<string> | "all"

interface Kept {
  readonly result: RowSet
  readonly timeToLive: Duration.Input
}

/** Users' targets can change the rows that they are given. */
const copyOf = (result: RowSet): RowSet => ({ ...result, rows: copyDeep(result.rows) as ReadonlyArray<Row> })

/**
 * A key includes how often each of its tables has been written. A commit raises those counts, so it also outdates a
 * result that was still on its way.
 */
export class ResultCache {
  private readonly writes = new Map<string, number>()
  private anyWrites = 0
  private unknownWrites = 0
  private cache: Cache.Cache<string, Kept> | undefined

  constructor(private readonly options: NonNullable<RowboundOptions["cache"]>) {}

  noteCommit(tables: Tables): void {
    if (tables === "all") this.unknownWrites++
    else for (const name of tables) this.writes.set(name, (this.writes.get(name) ?? 0) + 1)
    if (tables === "all" || tables.size > 0) this.anyWrites++
  }

  keyOf(tables: Tables, identity: ReadonlyArray<unknown>): string {
    const counts = tables === "all" ? this.anyWrites : [...tables].map((name) => [name, this.writes.get(name)])
    return JSON.stringify([this.unknownWrites, counts, identity], spellExactly)
  }

  get(key: string): Effect.Effect<RowSet | undefined> {
    if (this.cache === undefined) return Effect.succeed(undefined)
    return Effect.map(Cache.getSuccess(this.cache, key), (kept) =>
      Option.isSome(kept) ? copyOf(kept.value.result) : undefined
    )
  }

  /** Units fill the cache themselves: a shared lookup would wait on, and fail with, another unit's connection. */
  set(key: string, result: RowSet, timeToLive: Duration.Input | undefined): Effect.Effect<void> {
    const { capacity = 1_000, maxRows = 10_000 } = this.options
    if (result.rows.length > maxRows) return Effect.void
    this.cache ??= Effect.runSync(
      Cache.makeWith<string, Kept>(() => Effect.die("unreachable"), {
        capacity,
        timeToLive: (exit) => (Exit.isSuccess(exit) ? exit.value.timeToLive : 0)
      })
    )
    return Cache.set(this.cache, key, {
      result: copyOf(result),
      timeToLive: timeToLive ?? this.options.timeToLive ?? "1 minute"
    })
  }
}

/** JSON alone would confuse NaN with null, a Date with its text, and refuse a bigint. */
function spellExactly(this: Row, name: string, value: unknown): unknown {
  const original = this[name]
  if (typeof original === "string") return `s${original}`
  if (typeof original === "number" || typeof original === "bigint") return `n${original}`
  return original instanceof Date ? `d${original.getTime()}` : value
}

const caches = new WeakMap<Runtime, ResultCache>()

/** The one cache of a `rowbound(db)`. */
export function resultCacheOf(runtime: Runtime): ResultCache {
  const cache = caches.get(runtime) ?? new ResultCache(runtime.options.cache ?? {})
  caches.set(runtime, cache)
  return cache
}
