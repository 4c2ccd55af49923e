import { Schema } from "effect"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const { Boolean: Flag, Int, String: Text } = Schema

class Member extends entity(
  "member",
  { id: Int, email: Text, code: Text, active: Flag },
  { generated: ["id", "active"] }
) {}

const ddl = `create table member (id serial primary key, email text not null, code text not null unique,
    active boolean not null default true);
  create unique index on member (email) where active and email <> 'nobody''s';
  insert into member (email, code, active) values ('a', 'old', false), ('a', 'new', true), ('b', 'left', false)`

const members =
  "select concat_ws(' ', email, code, case active when true then 't' when false then 'f' end) from member order by id"
const untouched = ["a old f", "a new t", "b left f"]

coreSuite("rows that may exist", ({ open }) => {
  test("insertIfAbsent gives the new row, or null where any unique index has its values", async () => {
    const { orm, sent, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const added = await uow.insertIfAbsent(Member, { email: "b", code: "back" })
      expect(verbs(sent())).toEqual(["insert member"])
      expect(await uow.get(Member, added.id)).toBe(added)
      expect(await uow.insertIfAbsent(Member, { email: "a", code: "x" })).toBeNull()
      expect(await uow.repository(Member).insertIfAbsent({ email: "c", code: "old" })).toBeNull()
      expect((await uow.changes()).map(({ kind, after }) => [kind, after])).toEqual([["insert", added]])
    })
    expect(await column(members)).toEqual([...untouched, "b back t"])
  })

  test("insertManyIfAbsent gives those that it inserted, and sees staged rows", async () => {
    const { orm } = await open(ddl)
    await orm.unit(async (uow) => {
      await uow.add(Member, { email: "s", code: "staged" })
      const rows = ["old", "one", "staged", "one", "two"].map((code, index) => ({ email: `e${index}`, code }))
      const inserted = await uow.insertManyIfAbsent(Member, rows)
      expect(inserted.map(({ email }) => email)).toEqual(["e1", "e4"])
      expect(await uow.insertManyIfAbsent(Member, [])).toEqual([])
    })
  })

  test("of two rows with one value, the first wins, whichever fields they give", async () => {
    const { orm, column } = await open(ddl)
    const rows = [
      { email: "x", code: "z", active: false },
      { email: "first", code: "q" },
      { email: "second", code: "q", active: false }
    ]
    await orm.unit((uow) => uow.insertManyIfAbsent(Member, rows))
    expect(await column(members)).toEqual([...untouched, "x z f", "first q t"])
  })

  test("with `on`, any other constraint still fails", async () => {
    const { orm } = await open(ddl)
    const insert = (values, on) => orm.unit((uow) => uow.insertIfAbsent(Member, values, { on }))
    expect(await insert({ email: "a", code: "x" }, "email")).toBeNull()
    await failure(insert({ email: "c", code: "old" }, "email"), "UniqueViolation")
    await failure(insert({ email: "c", code: "x" }, "active"), "ValidationError")
  })

  test("of two concurrent units, one inserts", async () => {
    const { orm } = await open(ddl)
    const insert = () => orm.unit((uow) => uow.insertIfAbsent(Member, { email: "c", code: "x" }))
    expect((await Promise.all([insert(), insert()])).filter(Boolean)).toHaveLength(1)
  })

  test("an upsert on a partial index meets only the rows in that index", async () => {
    const { orm, column } = await open(ddl)
    const rows = [
      { email: "a", code: "newer" },
      { email: "b", code: "back" }
    ]
    await orm.unit(async (uow) => {
      expect((await uow.upsertMany(Member, rows, { on: "email" })).map(({ code }) => code)).toEqual(["newer", "back"])
      await uow.upsert(Member, { email: "a", code: "outside", active: false }, { on: "email" })
    })
    expect(await column(members)).toEqual(["a old f", "a newer t", "b left f", "b back t", "a outside f"])
  })
})
