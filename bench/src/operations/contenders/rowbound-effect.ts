import * as Effect from "effect/Effect"
import type { Target } from "../../connections.ts"
import { effectUnits } from "../../effect-units.ts"
import type { Form } from "../../names.ts"
import type { SqliteTarget } from "../../sqlite/connections.ts"
import type { Contender } from "../contender.ts"
import { changeOf, treeLines } from "../data.ts"
import { withModel } from "./rowbound-hosts.ts"

export const rowboundWithEffects = ({ name, host }: Form, target: Target | SqliteTarget): Contender =>
  withModel<Contender>(host, target, ({ orm, Item, Parent, Family, joined, childrenOf, close }) => {
    const unit = effectUnits(orm.layer)
    return {
      name,
      read: () => unit((uow) => uow.find(Item)),
      get: (id) => unit((uow) => uow.get(Item, id)),
      select: (parentId) => unit(() => orm.query((db) => childrenOf(db, parentId)).all(Item)),
      async join() {
        const found = await unit(() => orm.query(joined).all(Family))
        return () => treeLines(found)
      },
      async expand() {
        const found = await unit((uow) => Effect.flatMap(uow.find(Parent), (all) => uow.expand(all, { items: true })))
        return () => treeLines(found)
      },
      change: (id) =>
        unit((uow) =>
          Effect.gen(function* () {
            const item = yield* uow.get(Item, id)
            yield* uow.update(item, changeOf(item))
          })
        ),
      update: (start) =>
        unit((uow) =>
          Effect.gen(function* () {
            const all = yield* uow.find(Item)
            start()
            yield* uow.saveMany(all.map((item) => item.with(changeOf(item))))
          })
        ),
      insert: async (rows) => (await unit((uow) => uow.insertMany(Item, rows))).map(({ id }) => id),
      add: (rows) => unit((uow) => uow.addMany(Item, rows)),
      commitAmong: (limit, times, start) =>
        unit((uow) =>
          Effect.gen(function* () {
            yield* uow.find(Item, { limit })
            start()
            for (let count = 0; count < times; count++) {
              const item = yield* uow.get(Item, 1)
              yield* uow.update(item, changeOf(item))
              yield* uow.commit()
            }
          })
        ),
      hold: (measure) =>
        unit((uow) =>
          Effect.gen(function* () {
            const all = yield* uow.find(Item)
            // The next turn of the event loop has let go of the driver's rows.
            yield* uow.exists(Item)
            return [measure(), all]
          })
        ),
      close
    }
  })
