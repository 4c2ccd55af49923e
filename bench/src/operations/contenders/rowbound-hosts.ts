import { eq } from "drizzle-orm"
import * as Schema from "effect/Schema"
import { Entity, type EntityType, hasMany, type Orm, Pg, tree } from "rowbound"
import * as forDrizzle from "rowbound/drizzle"
import * as forDrizzleSqlite from "rowbound/drizzle/sqlite"
import * as forKysely from "rowbound/kysely"
import * as forKyselySqlite from "rowbound/kysely/sqlite"
import { drizzleOn, kyselyOn, type Target } from "../../connections.ts"
import type { Host } from "../../names.ts"
import { drizzleOnSqlite, isSqlite, kyselyOnSqlite, type SqliteTarget } from "../../sqlite/connections.ts"
import { drizzleSelect, items, parents } from "./drizzle.ts"
import * as sqlite from "./drizzle-sqlite.ts"
import { kyselyJoin, kyselySelect, type Tables } from "./kysely.ts"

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

class Item extends Entity("item", { fields: { id: Int, parentId: Int, ...fields }, ...options }) {}

class Parent extends Entity("parent", { fields: { id: Int, rank: Int, ...fields }, ...options }) {
  get items() {
    return hasMany(this, Item, "parentId")
  }
}

class DrizzleItem extends forDrizzle.fromTable(items, { version: "version" }) {}

class DrizzleParent extends forDrizzle.fromTable(parents, { version: "version" }) {
  get items() {
    return hasMany(this, DrizzleItem, "parentId")
  }
}

class SqliteItem extends forDrizzleSqlite.fromTable(sqlite.items, { version: "version" }) {}

class SqliteParent extends forDrizzleSqlite.fromTable(sqlite.parents, { version: "version" }) {
  get items() {
    return hasMany(this, SqliteItem, "parentId")
  }
}

/** What differs between the hosts: the entities' definitions, and the queries that the user writes. */
export interface Model<Db, Select> {
  readonly orm: Orm<Db, Select, never>
  readonly Item: EntityType<Item>
  readonly Parent: EntityType<Parent>
  readonly Family: typeof Family
  joined(db: Db, select: Select): Executable
  childrenOf(db: Db, parentId: number): Executable
  close(): Promise<void>
}

interface Executable {
  execute(): Promise<Array<Record<string, unknown>>>
}

const Family = tree(Parent, { items: [Item] })
const DrizzleFamily = tree(DrizzleParent, { items: [DrizzleItem] })
const SqliteFamily = tree(SqliteParent, { items: [SqliteItem] })

export function withModel<A>(
  host: Host,
  target: Target | SqliteTarget,
  use: <Db, Select>(model: Model<Db, Select>) => A
): A {
  if (host === "Kysely") {
    const { db, close } = isSqlite(target) ? kyselyOnSqlite<Tables>(target) : kyselyOn<Tables>(target)
    return use({
      orm: isSqlite(target) ? forKyselySqlite.rowbound(db, { dates: "milliseconds" }) : forKysely.rowbound(db),
      Item,
      Parent,
      Family,
      joined: (db, select) => kyselyJoin(db).select(select(Family)),
      childrenOf: kyselySelect,
      close
    })
  }
  if (isSqlite(target)) {
    const { db, close } = drizzleOnSqlite(target)
    const { items, parents } = sqlite
    return use({
      orm: forDrizzleSqlite.rowbound(db, { ownConnection: target.driver === "better-sqlite3" }),
      Item: SqliteItem,
      Parent: SqliteParent,
      Family: SqliteFamily,
      joined: (db, select) =>
        db.select(select(SqliteFamily)).from(parents).leftJoin(items, eq(items.parentId, parents.id)),
      childrenOf: sqlite.drizzleSelect,
      close
    })
  }
  const { db, close } = drizzleOn(target)
  return use({
    orm: forDrizzle.rowbound(db),
    Item: DrizzleItem,
    Parent: DrizzleParent,
    Family: DrizzleFamily,
    joined: (db, select) =>
      db.select(select(DrizzleFamily)).from(parents).leftJoin(items, eq(items.parentId, parents.id)),
    childrenOf: drizzleSelect,
    close
  })
}
