import type { Target } from "../../connections.ts"
import type { Form } from "../../names.ts"
import type { SqliteTarget } from "../../sqlite/connections.ts"
import type { Contender } from "../contender.ts"
import { changeOf, treeLines } from "../data.ts"
import { withModel } from "./rowbound-hosts.ts"

export const rowboundWithPromises = ({ name, host }: Form, target: Target | SqliteTarget): Contender =>
  withModel<Contender>(host, target, ({ orm, Item, Parent, Family, joined, childrenOf, close }) => ({
    name,
    read: () => orm.unit((uow) => uow.find(Item)),
    get: (id) => orm.unit((uow) => uow.get(Item, id)),
    select: (parentId) => orm.unit((uow) => uow.query((db) => childrenOf(db, parentId)).all(Item)),
    async join() {
      const found = await orm.unit((uow) => uow.query(joined).all(Family))
      return () => treeLines(found)
    },
    async expand() {
      const found = await orm.unit(async (uow) => uow.expand(await uow.find(Parent), { items: true }))
      return () => treeLines(found)
    },
    change: (id) =>
      orm.unit(async (uow) => {
        const item = await uow.get(Item, id)
        await uow.update(item, changeOf(item))
      }),
    update: (start) =>
      orm.unit(async (uow) => {
        const all = await uow.find(Item)
        start()
        await uow.saveMany(all.map((item) => item.with(changeOf(item))))
      }),
    insert: async (rows) => (await orm.unit((uow) => uow.insertMany(Item, rows))).map(({ id }) => id),
    add: (rows) => orm.unit((uow) => uow.addMany(Item, rows)),
    commitAmong: (limit, times, start) =>
      orm.unit(async (uow) => {
        await uow.find(Item, { limit })
        start()
        for (let count = 0; count < times; count++) {
          const item = await uow.get(Item, 1)
          await uow.update(item, changeOf(item))
          await uow.commit()
        }
      }),
    hold: (measure) =>
      orm.unit(async (uow) => {
        const all = await uow.find(Item)
        // The next turn of the event loop has let go of the driver's rows.
        await uow.exists(Item)
        return [measure(), all]
      }),
    close
  }))
