import { Schema } from "effect"
import { Entity, Pg } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Date: Time, Int, NullOr, String: Text } = Schema
const timestamps = { created: "createdAt", updated: "updatedAt" }

class Post extends entity(
  "post",
  { id: Int, title: Text, createdAt: Time, updatedAt: Time, deletedAt: NullOr(Time), version: Int },
  { timestamps, softDelete: "deletedAt", version: "version" }
) {}

const long = "2020-01-01 00:00:00Z"
const longAgo = new Date(long)

const ddl = (type = "timestamptz") => `create table post (id int primary key, title text not null,
    created_at ${type} not null, updated_at ${type} not null, deleted_at ${type}, version int not null default 1);
  insert into post (id, title, created_at, updated_at) select n, 'a', '${long}', '${long}' from generate_series(1, 6) n`

const updated = "select id from post where updated_at > '2021-01-01' order by id"

coreSuite("timestamps", ({ open, spell }) => {
  test.each(["timestamptz", "timestamp", "timestamptz(0)"])("are set on insert, in a %s", async (type) => {
    const { orm } = await open(ddl(type))
    const start = Date.now()
    const posts = await orm.unit(async (uow) => [
      await uow.insert(Post, { id: 7, title: "b" }),
      await uow.upsert(Post, { id: 8, title: "b" }),
      await uow.insertIfAbsent(Post, { id: 9, title: "b" })
    ])
    for (const { createdAt, updatedAt } of posts) {
      expect(updatedAt).toEqual(createdAt)
      expect(createdAt.getTime()).toBeGreaterThan(start - 1000)
      expect(createdAt.getTime()).toBeLessThanOrEqual(Date.now())
    }
  })

  test("`updated` moves with each kind of real change, and with no other", async () => {
    const { orm, column } = await open(ddl())
    await orm.unit(async (uow) => {
      const [first, second, , , fifth] = await uow.find(Post, { orderBy: { id: "asc" } })
      await uow.update(first, { ...first, title: "b" })
      await uow.update(second, { ...second })
      await uow.upsert(Post, { id: 2, title: "a" })
      await uow.upsert(Post, { id: 3, title: "b" })
      await uow.updateWhere(Post, { id: 4 }, { title: "b" })
      await uow.touch(fifth)
      await uow.removeByKey(Post, 6)
    })
    expect(await column(updated)).toEqual([1, 3, 4, 6])
    expect(await column("select count(*)::int from post where created_at > '2021-01-01'")).toEqual([0])
  })

  test("a value that you give wins, as in an import", async () => {
    const { orm } = await open(ddl())
    const given = new Date("2020-06-01Z")
    const [added, changed] = await orm.unit(async (uow) => [
      await uow.insert(Post, { id: 7, title: "b", createdAt: longAgo, updatedAt: given }),
      await uow.update(await uow.get(Post, 1), { title: "b", updatedAt: given })
    ])
    expect([added.createdAt, added.updatedAt, changed.updatedAt]).toEqual([longAgo, given, given])
  })

  test("a column that cannot hold one is refused", async () => {
    const { orm } = await open(ddl())
    // On SQLite, a TEXT column can hold one.
    const field = spell("title", "version")
    class Odd extends entity("post", { id: Int, [field]: Text }, { timestamps: { updated: field } }) {}
    await failure(
      orm.unit((uow) => uow.get(Odd, 1)),
      "SchemaMismatch"
    )
  })
})

test("a definition that gives a field two roles, or an unfit one, is refused", () => {
  const fields = { id: Int, at: Time, maybe: NullOr(Time), stamp: Pg.Timestamptz }
  const wrong = [
    { softDelete: "at" },
    { softDelete: "nope" },
    { softDelete: "maybe", timestamps: { updated: "maybe" } },
    { timestamps: { changed: "at" } },
    { timestamps: { updated: "id" } },
    { scopedBy: [] },
    { scopedBy: "id" },
    { version: "at" },
    { name: "" }
  ]
  for (const options of wrong)
    expect(() => Entity("post", { fields, key: "id", ...options })).toThrow(
      expect.objectContaining({ _tag: "DefinitionError" })
    )
})
