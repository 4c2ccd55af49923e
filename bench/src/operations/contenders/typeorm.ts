import { DataSource, EntitySchema } from "typeorm"
import { poolOptions } from "../../connections.ts"
import type { Contender } from "../contender.ts"
import { changeOf, type NewItem, treeLines, type Versioned } from "../data.ts"

interface Item extends NewItem, Versioned {
  parent: Parent
}

interface Parent extends Omit<NewItem, "parentId">, Versioned {
  rank: number
  items: Item[]
}

const columns = {
  id: { type: "integer", primary: true, generated: true },
  name: { type: "text" },
  note: { type: "text" },
  price: { type: "numeric", precision: 10, scale: 2 },
  active: { type: "boolean" },
  createdAt: { type: "timestamptz", name: "created_at" },
  version: { type: "integer", version: true }
} as const

const Parent = new EntitySchema<Parent>({
  name: "parent",
  columns: { ...columns, rank: { type: "integer" } },
  relations: { items: { type: "one-to-many", target: "item", inverseSide: "parent" } }
})

const Item = new EntitySchema<Item>({
  name: "item",
  columns: { ...columns, parentId: { type: "integer", name: "parent_id" } },
  relations: { parent: { type: "many-to-one", target: "parent", joinColumn: { name: "parent_id" } } }
})

/** Repositories, with `save` for changes. It raises the version, but does not check it. */
export async function typeOrm(url: string): Promise<Contender> {
  const source = await new DataSource({
    type: "postgres",
    url,
    entities: [Parent, Item],
    extra: poolOptions
  }).initialize()
  const items = source.getRepository(Item)
  return {
    name: "TypeORM",
    read: () => items.find(),
    get: (id) => items.findOneByOrFail({ id }),
    select: (parentId) => items.createQueryBuilder().where({ parentId }).getMany(),
    async join() {
      const found = await source.getRepository(Parent).find({ relations: { items: true } })
      return () => treeLines(found)
    },
    async change(id) {
      const item = await items.findOneByOrFail({ id })
      await items.save(Object.assign(item, changeOf(item)))
    },
    async update(start) {
      const all = await items.find()
      start()
      await items.save(
        all.map((item) => Object.assign(item, changeOf(item))),
        { chunk: 1_000 }
      )
    },
    insert: async (rows) => (await items.insert(rows.map((row) => ({ ...row })))).identifiers.map(({ id }) => id),
    hold: (measure) => items.find().then((all) => [measure(), all]),
    close: () => source.destroy()
  }
}
