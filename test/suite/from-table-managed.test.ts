// `fromTable` with a name, a scope, soft deletion, timestamps and `xmin`, and Drizzle's hooks in writes by filter.
import { sql } from "drizzle-orm"
import * as pg from "drizzle-orm/pg-core"
import * as lite from "drizzle-orm/sqlite-core"
import { Schema } from "effect"
import { Sql, Where } from "rowbound"
import { expect, test } from "vitest"
import { hostOn } from "../support/hosts.ts"
import { failure, suite } from "../support/suite.ts"

function docsFor(sqlite: boolean) {
  const { customType, integer, text } = sqlite ? lite : pg
  const words = customType({
    dataType: () => "text",
    toDriver: (list) => list.join("|"),
    fromDriver: (stored) => stored.split("|")
  })
  const { timestamp } = pg
  return (sqlite ? lite.sqliteTable : pg.pgTable)("doc", {
    id: (sqlite ? integer() : pg.serial()).primaryKey(),
    orgId: integer("tenant").notNull(),
    title: text().notNull(),
    tags: words(),
    editor: text().$onUpdate(() => "hook"),
    edits: integer()
      .notNull()
      .default(0)
      .$onUpdate(() => sql`edits + 1`),
    createdAt: (sqlite ? integer("made", { mode: "timestamp_ms" }) : timestamp("made")).notNull(),
    updatedAt: (sqlite ? text("changed") : timestamp("changed", { withTimezone: true, mode: "string" })).notNull(),
    deletedAt: sqlite ? integer("gone", { mode: "timestamp" }) : timestamp("gone", { withTimezone: true })
  })
}

const managed = {
  scopedBy: ["orgId"],
  softDelete: "deletedAt",
  timestamps: { created: "createdAt", updated: "updatedAt" }
}

const ours = { scope: { orgId: 1 } }
const changed = "select id from doc where changed > '2021-01-01' order by id"
const rows = "select concat_ws(' ', id, title, tags, editor, edits) from doc order by id"

suite(
  "fromTable",
  ({ open, driver, spell, sqlite }) => {
    const { fromTable } = hostOn("drizzle", driver)
    const docs = docsFor(sqlite)
    class t extends fromTable(docs, { name: "Doc", ...managed }) {}
    const Doc = t

    const times = spell(
      "made timestamp not null, changed timestamptz not null, gone timestamptz",
      "made integer not null, changed text not null, gone integer"
    )
    const past = spell("'2020-01-01', '2020-01-01Z'", "1577836800000, '2020-01-01T00:00:00.000Z'")
    const ddl = `create table doc (id serial primary key, tenant int not null, title text not null, tags text, editor text,
        edits int not null default 0, ${times});
      insert into doc (tenant, title, tags, made, changed) select column1, 'a', 'x|y', ${past} from (values (1), (1), (2)) t`
    const start = () => open(ddl, spell({}, { dateColumns: { "doc.changed": "iso" } }))

    test("keeps to the scope, fills it in, and goes by its name", async () => {
      const { orm } = await start()
      await failure(
        orm.unit((uow) => uow.count(Doc)),
        "ValidationError"
      )
      await orm.unit(async (uow) => {
        expect(await failure(uow.get(Doc, 3), "NotFound")).toMatchObject({ entity: "Doc" })
        expect((await uow.insert(Doc, { title: "b" })).orgId).toBe(1)
        expect(await uow.count(Doc)).toBe(3)
      }, ours)
    })

    test("sets timestamps, in either of Drizzle's modes", async () => {
      const { orm, column } = await start()
      const before = Date.now()
      const added = await orm.unit(async (uow) => {
        await uow.update(await uow.get(Doc, 1), { title: "b" })
        return uow.insert(Doc, { title: "c" })
      }, ours)
      expect(added.createdAt.getTime()).toBeGreaterThan(before - 1000)
      expect(new Date(added.updatedAt)).toEqual(added.createdAt)
      expect(await column(changed)).toEqual([1, 4])
    })

    test("deletes softly, restores and purges", async () => {
      const { orm, column } = await start()
      await orm.unit(async (uow) => {
        await uow.removeByKey(Doc, 1)
        expect(await uow.removeWhere(Doc, { title: "a" })).toBe(1)
        const [first, second] = await uow.getMany(Doc, [1, 2], { withDeleted: true })
        expect([first.deletedAt, await uow.count(Doc)]).toEqual([expect.any(Date), 0])
        await uow.restore(first)
        await uow.purge(second)
      }, ours)
      expect(await column("select id from doc where gone is null order by id")).toEqual([1, 3])
      expect(await column("select id from doc where gone is not null")).toEqual([])
    })

    test("takes `xmin` as the version, although the table does not declare it", async () => {
      class ByXmin extends fromTable(docs, { fields: { xmin: Schema.Int }, version: "xmin" }) {}
      const { orm, exec } = await start()
      await orm.verify([ByXmin, Doc])
      const values = { orgId: 1, title: "a", createdAt: new Date(), updatedAt: "2020-01-01 00:00:00+00" }
      const added = await orm.unit((uow) => uow.insert(ByXmin, values))
      const saved = await orm.unit((uow) => uow.update(added, { title: "b" }))
      expect(saved.xmin).not.toBe(added.xmin)
      await exec("update doc set title = 'rival'")
      await failure(
        orm.unit((uow) => uow.update(saved, { title: "c" })),
        "VersionConflict"
      )
    })

    test("runs `$onUpdate` and custom types in updateWhere, where a value that you give wins", async () => {
      const { orm, column } = await start()
      await orm.unit(async (uow) => {
        expect(await uow.updateWhere(Doc, { tags: ["x", "y"] }, { tags: ["p", "q"] })).toBe(2)
        await uow.updateWhere(Doc, { id: Where.gt(1) }, { editor: "me", edits: Sql.increment(10) })
        expect((await uow.get(Doc, 1)).tags).toEqual(["p", "q"])
      }, ours)
      expect(await column(rows)).toEqual(["1 a p|q hook 1", "2 a p|q me 11", "3 a x|y 0"])
      expect(await column(changed)).toEqual([1, 2])
    })
  },
  { host: ["drizzle"] }
)
