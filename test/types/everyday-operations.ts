// Finding one row, writing now or by filter, and computed values: as promises, as Effects and on repositories.
import { Effect } from "effect"
import { type EffectUnit, type Pending, type PromiseUnit, repository, Sql, type UnitOfWork, Where } from "rowbound"
import { expectTypeOf } from "vitest"
import { Doc, Kinds } from "./managed-model.ts"
import { Ranking } from "./model.ts"

declare const uow: PromiseUnit
declare const unit: EffectUnit
declare const doc: Doc
declare const pending: Pending<Doc>
declare const kinds: Kinds
declare const ranking: Ranking

const [docs, service] = [uow.repository(Doc), repository(Doc)]
const where = { title: "a" }
const now = { now: true }

/** One operation gives `A` in each of its four forms. */
declare function gives<A>(): <P, R, E, S>(
  promise: Promise<P> & Same<P, A>,
  onRepository: Promise<R> & Same<R, A>,
  effect: Effect.Effect<E, unknown> & Same<E, A>,
  onService: Effect.Effect<S, unknown, UnitOfWork> & Same<S, A>
) => void
type Same<A, B> = NoInfer<[A, B] extends [B, A] ? unknown : never>

gives<Doc>()(
  uow.findOne(Doc, { where }),
  docs.findOne({ where }),
  unit.findOne(Doc, { where }),
  service.findOne({ where })
)
gives<Doc | null>()(
  uow.findFirst(Doc),
  docs.findFirst({ orderBy: { id: "desc" } }),
  unit.findFirst(Doc),
  service.findFirst()
)
gives<Doc>()(
  uow.update(doc, where, now),
  docs.update(doc, where, now),
  unit.update(doc, where, now),
  service.update(doc, where, now)
)
gives<Doc>()(uow.save(doc, now), docs.save(doc, now), unit.save(doc, now), service.save(doc, now))
gives<Array<Doc>>()(
  uow.saveMany([doc], now),
  docs.saveMany([doc], now),
  unit.updateMany([doc], where, now),
  service.updateMany([doc], where, now)
)
gives<number>()(
  uow.updateWhere(Doc, where, { hits: 0 }),
  docs.updateWhere(where, { hits: 0 }),
  unit.updateWhere(Doc, where, { hits: 0 }),
  service.updateWhere(where, { hits: 0 })
)
gives<number>()(
  uow.removeWhere(Doc, where),
  docs.removeWhere(where),
  unit.removeWhere(Doc, where),
  service.removeWhere(where)
)
gives<number>()(
  uow.purgeWhere(Doc, where),
  docs.purgeWhere(where),
  unit.purgeWhere(Doc, where),
  service.purgeWhere(where)
)
gives<void>()(uow.purge(doc), docs.purge(doc), unit.purge(doc), service.purge(doc))
gives<Doc>()(uow.restore(doc), docs.restore(doc), unit.restore(doc), service.restore(doc))
gives<Doc>()(uow.touch(doc), docs.touch(doc), unit.touch(doc), service.touch(doc))
gives<Doc | null>()(
  uow.insertIfAbsent(Doc, where),
  docs.insertIfAbsent(where, { on: "title" }),
  unit.insertIfAbsent(Doc, where),
  service.insertIfAbsent(where)
)
gives<Array<Doc>>()(
  uow.insertManyIfAbsent(Doc, [where]),
  docs.insertManyIfAbsent([where]),
  unit.insertManyIfAbsent(Doc, [where]),
  service.insertManyIfAbsent([where])
)
const hit = { hits: Sql.increment() }
gives<Doc>()(uow.update(doc, hit), docs.update(doc, hit), unit.update(doc, hit), service.update(doc, hit))

uow.updateWhere(Doc, Where.or({ id: 1 }, { hits: Where.gt(1) }), hit)
uow.find(Doc, { withDeleted: true })
uow.removeByKey(Kinds, 1, { version: "2020-01-01 00:00:00.123456+00" })
unit.findOne(Doc, { where }).pipe(Effect.catchTags({ NotFound: Effect.die, TooManyRows: Effect.die }))
unit.update(doc, where, now).pipe(Effect.catchTag("UniqueViolation", Effect.die))
const asSeen = { version: 1, now: true }
unit.update(doc, where, asSeen).pipe(Effect.catchTag("UniqueViolation", Effect.die))
service.update(doc, where, asSeen).pipe(Effect.catchTag("UniqueViolation", Effect.die))
service.save(doc, now).pipe(Effect.catchTag("UniqueViolation", Effect.die))
service.update(doc, hit).pipe(Effect.catchTag("UniqueViolation", Effect.die))
// @ts-expect-error it gives null instead
unit.findFirst(Doc).pipe(Effect.catchTag("NotFound", Effect.die))
// @ts-expect-error it only stages
service.touch(doc).pipe(Effect.catchTag("UniqueViolation", Effect.die))

// @ts-expect-error not a field
uow.findOne(Doc, { where: { titel: "a" } })
// @ts-expect-error one row has no order
service.findOne({ where, orderBy: { id: "asc" } })
// @ts-expect-error it has its own limit
uow.findFirst(Doc, { limit: 2 })
// @ts-expect-error no filter
uow.removeWhere(Doc)
// @ts-expect-error the wrong type
docs.purgeWhere({ id: "1" })
// @ts-expect-error the key
unit.updateWhere(Doc, where, { id: 2 })
// @ts-expect-error the version
service.updateWhere(where, { version: Sql.increment() })
// @ts-expect-error not a boolean
uow.save(doc, { now: "yes" })
// @ts-expect-error a list has no one version
uow.saveMany([doc], { version: 1 })
// @ts-expect-error an added row must be loaded first
uow.update(pending, where, now)
// @ts-expect-error an added row must be loaded first
uow.update(pending, hit)
// @ts-expect-error an added row has no version yet
uow.touch(pending)
// @ts-expect-error the title is missing
uow.insertIfAbsent(Doc, {})
// @ts-expect-error not a field
docs.insertIfAbsent(where, { on: "slug" })
// @ts-expect-error another entity
docs.restore(kinds)

expectTypeOf(uow.repository(Ranking).findOne({ where: { place: 1 } })).resolves.toEqualTypeOf<Ranking>()
// @ts-expect-error read-only
uow.update(ranking, { place: 1 }, now)
// @ts-expect-error read-only
uow.updateWhere(Ranking, { id: 1 }, { place: 1 })
// @ts-expect-error read-only
unit.purge(ranking)
// @ts-expect-error read-only
repository(Ranking).removeWhere({ id: 1 })

uow.update(kinds, { count: Sql.increment(-1), big: Sql.increment(2n), price: Sql.increment("0.5") })
uow.update(kinds, { at: Sql.now(), exactlyAt: Sql.now(), utc: Sql.now() })
uow.update(kinds, { open: Sql.of("not open"), state: Sql.of("'out'"), tags: Sql.of("tags || 'a'") })
expectTypeOf(uow.insert(Kinds, { id: 1, at: Sql.now(), count: Sql.of("1") })).resolves.toEqualTypeOf<Kinds>()
expectTypeOf(docs.add({ title: Sql.of("'a'") })).resolves.toEqualTypeOf<Pending<Doc>>()
// @ts-expect-error a number is no time
uow.update(kinds, { count: Sql.now() })
// @ts-expect-error a Date is no number
unit.update(kinds, { at: Sql.increment() })
// @ts-expect-error a boolean
uow.updateWhere(Kinds, { id: 1 }, { open: Sql.increment() })
// @ts-expect-error a choice of words
repository(Kinds).update(kinds, { state: Sql.now() })
// @ts-expect-error an array
uow.updateMany([kinds], { tags: Sql.increment() })
// @ts-expect-error an embedded object
uow.update(kinds, { home: Sql.now() })
// @ts-expect-error a new row has nothing to add to
uow.insert(Kinds, { id: 1, count: Sql.increment() })
// @ts-expect-error nor has it in text
uow.add(Kinds, { id: 1, price: Sql.increment() })
// @ts-expect-error an upsert takes values only
uow.upsert(Kinds, { id: 1, at: Sql.now() })
// @ts-expect-error a copy holds values only
kinds.with({ count: Sql.increment() })
// @ts-expect-error not a filter
uow.find(Kinds, { where: { at: Sql.now() } })
