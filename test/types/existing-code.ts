// `withDb`, `orm.current()`, and the options that name a tenant.
import type { NodePgDatabase } from "drizzle-orm/node-postgres"
import { type Cause, Context, Effect } from "effect"
import type { Kysely } from "kysely"
import {
  type DatabaseError,
  type FlushError,
  type Rowbound,
  Sql,
  type UnitOfWork,
  unitOfWork,
  type ValidationError,
  verify
} from "rowbound"
import * as forDrizzle from "rowbound/drizzle"
import * as forKysely from "rowbound/kysely"
import { expectTypeOf } from "vitest"
import { Doc, docs } from "./managed-model.ts"

type Tables = { doc: { title: string } }
declare const kysely: Kysely<Tables>
declare const drizzle: NodePgDatabase<{ docs: typeof docs }>
declare function existing(db: Kysely<Tables>): Promise<number>

const [onKysely, onDrizzle] = [forKysely.rowbound(kysely), forDrizzle.rowbound(drizzle)]

expectTypeOf(onKysely.unit((uow) => uow.withDb(existing))).resolves.toEqualTypeOf<number>()
expectTypeOf(onKysely.current().withDb((db) => db.selectFrom("doc").selectAll().execute())).resolves.toEqualTypeOf<
  Array<{ title: string }>
>()
expectTypeOf(
  onDrizzle.unit((uow) => uow.withDb((db) => db.select({ title: docs.title }).from(docs)))
).resolves.toEqualTypeOf<Array<{ title: string }>>()
expectTypeOf(
  onDrizzle.current().withDb((db) => db.query.docs.findMany({ columns: { id: true } }))
).resolves.toEqualTypeOf<Array<{ id: number }>>()
expectTypeOf(onKysely.current().get(Doc, 1)).resolves.toEqualTypeOf<Doc>()
// @ts-expect-error not a table
onKysely.current().withDb((db) => db.selectFrom("nope"))
// @ts-expect-error the other host's db
onDrizzle.current().withDb(existing)

class Db extends Context.Service<Db, Kysely<Tables>>()("Db") {}
const fromLayer = forKysely.rowbound(Db)
type Lent<A> = Effect.Effect<A, FlushError | Cause.UnknownError, UnitOfWork>
const [counted, listed] = [fromLayer.withDb(existing), onDrizzle.withDb((db) => db.select({ id: docs.id }).from(docs))]
expectTypeOf(counted).toEqualTypeOf<Lent<number>>()
expectTypeOf(listed).toEqualTypeOf<Lent<Array<{ id: number }>>>()
// @ts-expect-error an Effect finds its unit in the context
fromLayer.current()

onKysely.unit(() => {}, { scope: { orgId: 1 } })
onDrizzle.unit(() => {}, { scope: "all" })
Effect.void.pipe(unitOfWork.with({ scope: { orgId: 1 } }), unitOfWork.with({ scope: "all" }))
// @ts-expect-error a value needs its field
onKysely.unit(() => {}, { scope: 1 })
// @ts-expect-error only "all" lifts it
unitOfWork.with({ scope: "any" })

const tenant = { settings: { search_path: "acme" }, setup: Sql.of("set local role acme") }
expectTypeOf(onKysely.verify([Doc], tenant)).toEqualTypeOf<Promise<void>>()
expectTypeOf(verify([Doc], tenant)).toEqualTypeOf<Effect.Effect<void, DatabaseError | ValidationError, Rowbound>>()
// @ts-expect-error it reads no rows
verify([Doc], { scope: "all" })
// @ts-expect-error a setting is a string
onDrizzle.verify([Doc], { settings: { statement_timeout: 1 } })
