import type { UnknownError } from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { FlushError } from "../base/errors.ts"
import type { RowboundOptions } from "../base/orm-options.ts"
import type { Dialect } from "../dialect.ts"
import type { EntityType } from "../entity/types.ts"
import type { VerifyOptions } from "../session/options.ts"
import { Runtime } from "../session/runtime.ts"
import type { Store } from "../store.ts"
import { verifyEntities } from "../unit/verify.ts"
import { contextualShell, withDb } from "./effect-unit.ts"
import { Operations } from "./operations.ts"
import { currentUnit, type PromiseUnit, runPromiseUnit, toPromise, type UnitOptions } from "./promise-unit.ts"
import type { Executable, RowOf } from "./query-types.ts"
import { Rowbound } from "./service.ts"
import type { Query, UnitOfWork } from "./unit.ts"

/** Rowbound on a `db` that comes from another Layer. */
export interface EffectOrm<Db, Select, E = never, R = never> {
  /** Provides what `unitOfWork` needs. */
  readonly layer: Layer.Layer<Rowbound, E, R>
  /** `uow.query` for the Effect API, with `db` typed. It runs in the current unit. */
  query<Q extends Executable>(build: (db: Db, select: Select) => Q): Query<"service", RowOf<Q>>
  /** `uow.withDb` for the Effect API. What `use` throws is the `cause` of an `UnknownError`. */
  withDb<A>(use: (db: Db) => A | PromiseLike<A>): Effect.Effect<A, FlushError | UnknownError, UnitOfWork>
}

/** Rowbound on one `db`. Make it once: it remembers the catalog, and holds the result cache. */
export interface Orm<Db, Select, Transaction = Db> extends EffectOrm<Db, Select> {
  /** Runs `body` as a unit of work. It commits when `body` returns, and rolls back when it throws. */
  unit<A>(
    body: (uow: PromiseUnit<Db, Select>) => A | Promise<A>,
    options?: UnitOptions<Db, Select, Transaction>
  ): Promise<A>
  /**
   * The innermost unit that the calling code runs in.
   *
   * @throws UnitClosed outside a unit.
   */
  current(): PromiseUnit<Db, Select>
  /** Checks the tables that a unit with these options would reach. */
  verify(types: ReadonlyArray<EntityType>, options: VerifyOptions): Promise<void>
  /** Compares entities with the live catalog, and rejects with a `SchemaMismatch` that lists every problem. */
  verify(types: ReadonlyArray<EntityType>): Promise<void>
}

/** `Db` and `Select` are the host's types, which the plugin's entry point knows. */
export function makeOrm<Db, Select>(
  db: Db | Effect.Effect<Db, unknown, unknown>,
  storeOf: (db: Db) => Store,
  dialect: Dialect,
  options: RowboundOptions = {}
): Orm<Db, Select> | EffectOrm<Db, Select, unknown, unknown> {
  const operations = new Operations<"service", Db, Select>(contextualShell)
  const query: EffectOrm<Db, Select>["query"] = (build) => operations.query(build)
  if (Effect.isEffect(db)) {
    const service = Effect.map(db, (value) => ({ "~rowbound": new Runtime(storeOf(value as Db), dialect, options) }))
    return { layer: Layer.effect(Rowbound, service), query, withDb }
  }
  const runtime = new Runtime(storeOf(db as Db), dialect, options)
  return {
    layer: Layer.succeed(Rowbound, { "~rowbound": runtime }),
    query,
    withDb,
    current: () => currentUnit(runtime),
    unit: (body, unitOptions) => runPromiseUnit(runtime, body, unitOptions),
    verify: (types, verifyOptions?: VerifyOptions) => toPromise(verifyEntities(runtime, types, verifyOptions))
  } satisfies Orm<Db, Select>
}
