import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import { LruMap } from "../base/lru-map.ts"
import type { RowboundOptions } from "../base/orm-options.ts"
import type { RowSet } from "../base/statement.ts"
import { copyDeep, type Row } from "../base/values.ts"
import type { Runtime } from "../session/runtime.ts"

/** Table names without their schemas, which one unit may spell out and another not. "all" where they are not known. */
export type Tables = ReadonlySet<string> | "all"

interface Kept {
  readonly result: RowSet
  readonly expiresAt: number
}

/** Users' targets can change the rows that they are given. */
const copyOf = (result: RowSet): RowSet => ({ ...result, rows: copyDeep(result.rows) as ReadonlyArray<Row> })

/**
 * A key includes how often each of its tables has been written. A commit raises those counts, so it also outdates a
 * result that was still on its way.
 */
export class ResultCache {
  readonly #writes = new Map<string, number>()
  #anyWrites = 0
  #unknownWrites = 0
  readonly #kept: LruMap<string, Kept>

  constructor(private readonly options: NonNullable<RowboundOptions["cache"]>) {
    this.#kept = new LruMap(options.capacity ?? 1_000)
  }

  noteCommit(tables: Tables): void {
    if (tables === "all") this.#unknownWrites++
    else for (const name of tables) this.#writes.set(name, (this.#writes.get(name) ?? 0) + 1)
    if (tables === "all" || tables.size > 0) this.#anyWrites++
  }

  keyOf(tables: Tables, identity: ReadonlyArray<unknown>): string {
    const counts = tables === "all" ? this.#anyWrites : [...tables].map((name) => [name, this.#writes.get(name)])
    return JSON.stringify([this.#unknownWrites, counts, identity], spellExactly)
  }

  get(key: string): Effect.Effect<RowSet | undefined> {
    return Effect.clockWith((clock) => {
      const kept = this.#kept.get(key)
      return Effect.succeed(kept && clock.currentTimeMillisUnsafe() < kept.expiresAt ? copyOf(kept.result) : undefined)
    })
  }

  /** Units fill the cache themselves: a shared lookup would wait on, and fail with, another unit's connection. */
  set(key: string, result: RowSet, timeToLive: Duration.Input | undefined): Effect.Effect<void> {
    if (result.rows.length > (this.options.maxRows ?? 10_000)) return Effect.void
    const life = Duration.toMillis(timeToLive ?? this.options.timeToLive ?? "1 minute")
    return Effect.clockWith((clock) =>
      Effect.sync(() =>
        this.#kept.set(key, { result: copyOf(result), expiresAt: clock.currentTimeMillisUnsafe() + life })
      )
    )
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
