import { MikroORM as OnLibsql } from "@mikro-orm/libsql"
import { defineEntity, MikroORM, p } from "@mikro-orm/postgresql"
import { MikroORM as OnBetterSqlite3 } from "@mikro-orm/sqlite"
import { present } from "../../checks.ts"
import { poolOptions } from "../../connections.ts"
import { isSqlite, pragmas, type SqliteTarget } from "../../sqlite/connections.ts"
import type { Contender, Listing } from "../contender.ts"
import { changeOf, treeLines } from "../data.ts"

const properties = () => ({
  id: p.integer().primary().autoincrement(),
  name: p.text(),
  note: p.text(),
  price: p.decimal().precision(10).scale(2),
  active: p.boolean(),
  createdAt: p.datetime(),
  version: p.integer().version()
})

const Parent = defineEntity({
  name: "Parent",
  properties: { ...properties(), rank: p.integer(), items: () => p.oneToMany(Item).mappedBy("parent") }
})

const Item = defineEntity({ name: "Item", properties: { ...properties(), parent: () => p.manyToOne(Parent) } })

type Target = { readonly url: string } | SqliteTarget

async function connect(target: Target): Promise<MikroORM> {
  const entities = [Parent, Item]
  if (!isSqlite(target)) return MikroORM.init({ entities, clientUrl: target.url, pool: { ...poolOptions } })
  const options = { entities, dbName: target.file }
  const orm = await (target.driver === "libSQL" ? OnLibsql.init(options) : OnBetterSqlite3.init(options))
  for (const pragma of pragmas) await orm.em.execute(pragma)
  // Each driver's package has its own copy of the same classes.
  return orm as unknown as MikroORM
}

/** A forked entity manager for each piece of work, and `flush` to commit. */
export async function mikroOrm(target: Target): Promise<Contender> {
  const orm = await connect(target)
  const families = (strategy: "joined" | "select-in") => async (): Promise<Listing> => {
    const found = await orm.em.fork().findAll(Parent, { populate: ["items"], strategy })
    return () => treeLines(found)
  }
  return {
    name: "MikroORM",
    read: () => orm.em.fork().findAll(Item),
    get: (id) => orm.em.fork().findOneOrFail(Item, id),
    select: (parent) => orm.em.fork().createQueryBuilder(Item).where({ parent }).getResultList(),
    join: families("joined"),
    expand: families("select-in"),
    async change(id) {
      const em = orm.em.fork()
      const item = await em.findOneOrFail(Item, id)
      Object.assign(item, changeOf(item))
      await em.flush()
    },
    async update(start) {
      const em = orm.em.fork()
      const all = await em.findAll(Item)
      start()
      for (const item of all) Object.assign(item, changeOf(item))
      await em.flush()
    },
    async insert(rows) {
      const em = orm.em.fork()
      const created = rows.map(({ parentId, ...row }) => em.create(Item, { ...row, parent: parentId }))
      await em.flush()
      return created.map(({ id }) => id)
    },
    async commitAmong(limit, times, start) {
      const em = orm.em.fork()
      const item = present((await em.findAll(Item, { orderBy: { id: "asc" }, limit }))[0])
      start()
      for (let count = 0; count < times; count++) {
        Object.assign(item, changeOf(item))
        await em.flush()
      }
    },
    async hold(measure) {
      const em = orm.em.fork()
      const all = await em.findAll(Item)
      await em.count(Item)
      return [measure(), all, em]
    },
    close: () => orm.close()
  }
}
