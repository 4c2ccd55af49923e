import { Effect, ManagedRuntime, Schema } from "effect"
import * as forDrizzle from "../../../dist/drizzle.js"
import { Entity, hasMany, Pg, tree, UnitOfWork, unitOfWork } from "../../../dist/index.js"
import * as forKysely from "../../../dist/kysely.js"
import type { Contender } from "../contender.ts"
import { changeOf, treeLines } from "../data.ts"
import { drizzleJoin, drizzleOn, items, parents } from "./drizzle.ts"
import { kyselyJoin, kyselyOn } from "./kysely.ts"

const { Int, String: Text } = Schema
const fields = {
  name: Text,
  note: Text,
  price: Pg.Numeric,
  active: Schema.Boolean,
  createdAt: Schema.Date,
  version: Int
}
const options = { key: "id", generated: ["id"], version: "version" } as const

function modelOn(parentBase, itemBase) {
  class Item extends itemBase {}
  class Parent extends parentBase {
    get items() {
      return hasMany(this, Item, "parentId")
    }
  }
  return { Item, Parent, Family: tree(Parent, { items: [Item] }) }
}

const hosts = {
  Kysely: {
    ...modelOn(
      Entity("parent", { fields: { id: Int, rank: Int, ...fields }, ...options }),
      Entity("item", { fields: { id: Int, parentId: Int, ...fields }, ...options })
    ),
    connect: kyselyOn,
    rowbound: forKysely.rowbound,
    joined: kyselyJoin,
    close: (db) => db.destroy()
  },
  Drizzle: {
    ...modelOn(
      forDrizzle.fromTable(parents, { version: "version" }),
      forDrizzle.fromTable(items, { version: "version" })
    ),
    connect: drizzleOn,
    rowbound: forDrizzle.rowbound,
    joined: drizzleJoin,
    close: (db) => db.$client.end()
  }
}

/** Runs a generator as an async function: what it yields is awaited. */
async function awaiting(steps) {
  let step = steps.next()
  while (!step.done) step = steps.next(await step.value)
  return step.value
}

/** The work is written once, as generators. `wait` gives what `yield*` needs in each API. */
export function rowbound(host: keyof typeof hosts, api: "promise" | "Effect", target): Contender {
  const { Item, Parent, Family, connect, joined, close } = hosts[host]
  const db = connect(target)
  const orm = hosts[host].rowbound(db)
  const runtime = ManagedRuntime.make(orm.layer)
  const wait =
    api === "Effect"
      ? (effect) => effect
      : function* (promise) {
          return yield promise
        }
  const unit = (work) =>
    api === "promise"
      ? orm.unit((uow) => awaiting(work(uow)))
      : runtime.runPromise(
          unitOfWork(
            Effect.gen(function* () {
              return yield* work(yield* UnitOfWork)
            })
          )
        )
  const single = (operation) =>
    api === "promise" ? orm.unit(operation) : runtime.runPromise(unitOfWork(Effect.flatMap(UnitOfWork, operation)))
  const listing = (found) => () => treeLines(found)
  return {
    name: `Rowbound ${host} ${api}`,
    read: () => single((uow) => uow.find(Item)),
    get: (id) => single((uow) => uow.get(Item, id)),
    join: () => single((uow) => uow.query((db, select) => joined(db, select(Family))).all(Family)).then(listing),
    expand: () =>
      unit(function* (uow) {
        return yield* wait(uow.expand(yield* wait(uow.find(Parent)), { items: true }))
      }).then(listing),
    change: (id) =>
      unit(function* (uow) {
        const item = yield* wait(uow.get(Item, id))
        yield* wait(uow.update(item, changeOf(item)))
      }),
    update: (start) =>
      unit(function* (uow) {
        const all = yield* wait(uow.find(Item))
        start()
        yield* wait(uow.saveMany(all.map((item) => item.with(changeOf(item)))))
      }),
    insert: async (rows) => (await single((uow) => uow.insertMany(Item, rows))).map(({ id }) => id),
    commitAmong: (limit, times, start) =>
      unit(function* (uow) {
        yield* wait(uow.find(Item, { limit }))
        start()
        for (let count = 0; count < times; count++) {
          const item = yield* wait(uow.get(Item, 1))
          yield* wait(uow.update(item, changeOf(item)))
          yield* wait(uow.commit())
        }
      }),
    hold: (measure) =>
      unit(function* (uow) {
        const all = yield* wait(uow.find(Item))
        // The next turn of the event loop has let go of the driver's rows.
        yield* wait(uow.exists(Item))
        return [measure(), all]
      }),
    close: () => close(db)
  }
}
