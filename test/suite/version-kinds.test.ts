// Version checks for tables that have no counter, and `touch`.
import { Schema } from "effect"
import { Pg } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, String: Text } = Schema

class ByCounter extends entity("page", { id: Int, title: Text, n: Int }, { version: "n" }) {}
class ByXmin extends entity("page", { id: Int, title: Text, xmin: Int }, { version: "xmin" }) {}
class ByTime extends entity("page", { id: Int, title: Text, at: Pg.Timestamptz }, { version: "at" }) {}
class Unversioned extends entity("page", { id: Int, title: Text }) {}
class Line extends entity("line", { id: Int }) {}

const ddl = `create table page (id int primary key, title text not null, n int not null default 1,
    at timestamptz not null default '2020-01-01T00:00:00.123456Z');
  create table line (id int primary key);
  insert into page (id, title) values (1, 'a'), (2, 'a')`

const rivalWrite = "update page set title = 'rival', n = n + 1, at = '2020-01-01T00:00:00.123457Z' where id = 1"
const titles = "select title from page order by id"

const kinds = [
  ["a counter", ByCounter, "n"],
  ["xmin", ByXmin, "xmin"],
  ["a timestamp", ByTime, "at"]
]

for (const [kind, Page, field] of kinds) {
  coreSuite(`a version that is ${kind}`, ({ open }) => {
    test("lets the result of one unit be saved in the next", async () => {
      const { orm, column } = await open(ddl)
      let page = await orm.unit((uow) => uow.insert(Page, { id: 3, title: "a" }))
      const seen = new Set([page[field]])
      for (const title of ["b", "c", "d"]) {
        page = await orm.unit((uow) => uow.update(page, { title }))
        seen.add(page[field])
      }
      expect(seen.size).toBe(4)
      await orm.unit((uow) => uow.remove(page))
      expect(await column(titles)).toEqual(["a", "a"])
    })

    test("catches a rival, for one row and for many", async () => {
      const { orm, exec, column } = await open(ddl)
      const pages = await orm.unit((uow) => uow.getMany(Page, [1, 2]))
      const [page] = pages
      await exec(rivalWrite)
      const attempts = [
        (uow) => uow.update(page, { title: "b" }),
        (uow) => uow.updateMany(pages, { title: "b" }),
        (uow) => uow.save(new Page({ ...page, title: "b" })),
        (uow) => uow.upsert(Page, { ...page, title: "b" }),
        (uow) => uow.touch(page),
        (uow) => uow.remove(page),
        (uow) => uow.removeMany(pages),
        (uow) => uow.removeByKey(Page, 1, { version: page[field] }),
        async (uow) => uow.update(await uow.get(Page, 1), { title: "b" }, { version: page[field] })
      ]
      for (const attempt of attempts) await failure(orm.unit(attempt), "VersionConflict")
      expect(await column(titles)).toEqual(["rival", "a"])
    })

    test("takes no flush, savepoint or commit of the unit for a rival", async () => {
      const { orm, column } = await open(ddl)
      await orm.unit(async (uow) => {
        let page = await uow.update(await uow.get(Page, 1), { title: "b" })
        await uow.flush()
        page = await uow.update(page, { title: "c" })
        await uow.nested(async (inner) => {
          page = await inner.update(page, { title: "d" })
        })
        await uow.commit()
        await uow.evict()
        await uow.update(page, { title: "e" })
      })
      expect(await column(titles)).toEqual(["e", "a"])
    })

    test("moves with a write by filter, which outdates earlier copies", async () => {
      const { orm, column } = await open(ddl)
      await orm.unit(async (uow) => {
        const page = await uow.update(await uow.get(Page, 1), { title: "b" }, { now: true })
        await uow.updateWhere(Page, { id: 1 }, { title: "c" })
        await failure(uow.update(page, { title: "d" }), "VersionConflict")
      })
      expect(await column(titles)).toEqual(["c", "a"])
    })

    test("accepts a row that was read after a savepoint and a write by filter", async () => {
      const { orm, column } = await open(ddl)
      await orm.unit(async (uow) => {
        await uow.update(await uow.get(Page, 1), { title: "b" })
        await uow.nested(async (inner) => inner.update(await inner.get(Page, 1), { title: "c" }))
        await uow.updateWhere(Page, { id: 1 }, { title: "d" })
        const page = await uow.get(Page, 1)
        await uow.updateWhere(Page, { id: 2 }, { title: "e" })
        await uow.remove(page)
      })
      expect(await column(titles)).toEqual(["e"])
    })

    test("guards an aggregate through touch", async () => {
      const { orm, column } = await open(ddl)
      const page = await orm.unit((uow) => uow.get(Page, 1))
      const addLine = (id) =>
        orm.unit(async (uow) => {
          await uow.add(Line, { id })
          return uow.touch(page)
        })
      const touched = await addLine(1)
      await failure(addLine(2), "VersionConflict")
      expect(touched[field]).not.toEqual(page[field])
      expect({ ...(await orm.unit((uow) => uow.get(Page, 1))) }).toEqual({ ...touched })
      expect(await column("select id from line")).toEqual([1])
    })
  })
}

coreSuite("a version", ({ open }) => {
  test("rises once for a touch and an edit, and a touch needs one", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      await uow.update(await uow.touch(await uow.get(ByCounter, 1)), { title: "b" })
      await failure(uow.touch(await uow.get(Unversioned, 2)), "ValidationError")
    })
    expect(await column("select n from page order by id")).toEqual([2, 1])
  })

  test("that is xmin does not hide your own SQL, although it stays the same in a transaction", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const page = await uow.insert(ByXmin, { id: 3, title: "b" })
      await uow.sql("update page set title = title || '!' where id = 3").execute()
      await failure(uow.update(page, { title: `${page.title}?` }), "VersionConflict")
    })
    expect(await column(titles)).toEqual(["a", "a", "b!"])
  })

  test("that is a timestamp moves on even if the clock is behind it", async () => {
    const { orm, column } = await open(`${ddl}; update page set at = '2999-01-01T00:00:00.000Z'`)
    await orm.unit(async (uow) => uow.update(await uow.get(ByTime, 1), { title: "b" }))
    expect(await column("select id from page where at > '2999-01-01T00:00:00.000Z'")).toEqual([1])
  })

  test("that is a timestamp can be the time of the last update too", async () => {
    const { orm } = await open(ddl)
    class Page extends entity("page", ByTime.fields, { version: "at", timestamps: { updated: "at" } }) {}
    const page = await orm.unit(async (uow) => uow.update(await uow.get(Page, 1), { title: "b" }))
    expect(new Date(page.at).getTime()).toBeGreaterThan(Date.now() - 60_000)
  })
})
