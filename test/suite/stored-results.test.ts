import { Schema } from "effect"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const { Int, String: Text } = Schema

class Doc extends entity(
  "doc",
  { id: Int, title: Text, size: Int, version: Int },
  { version: "version", generated: ["size"] }
) {}

const ddl = `create table doc (id int primary key, title text not null,
    size int not null generated always as (length(title)) stored, version int not null default 1);
  insert into doc (id, title) values (1, 'a'), (2, 'b')`

const shown = ({ title, size, version }) => `${title} ${size} ${version}`

coreSuite("the stored entity", ({ open }) => {
  test("takes the place of a staged copy that a unit returns, with no further read", async () => {
    const { orm, sent } = await open(ddl)
    const first = await orm.unit(async (uow) => uow.update(await uow.get(Doc, 1), { title: "one" }))
    expect(verbs(sent())).toEqual(["select", "update doc"])
    expect(shown(first)).toBe("one 3 2")
    expect(shown(await orm.unit((uow) => uow.save(first.with({ title: "four" }))))).toBe("four 4 3")
  })

  test("does so in a list, and in a nested unit", async () => {
    const { orm } = await open(ddl)
    const [first, second, other] = await orm.unit(async (uow) => {
      const docs = await uow.getMany(Doc, [1, 2])
      const inner = await uow.nested((nested) => nested.update(docs[0], { title: "nested" }))
      expect(shown(inner)).toBe("nested 6 2")
      return [...(await uow.updateMany([inner, docs[1]], { title: "all" })), "other"]
    })
    expect([shown(first), shown(second), other]).toEqual(["all 3 3", "all 3 2", "other"])
  })

  test("shows later edits and those of the hook, and an entity that was only read stays as it is", async () => {
    const { orm } = await open(ddl)
    const beforeCommit = async (_, uow) => uow.update(await uow.get(Doc, 1), { title: "hooked" })
    const [read, staged] = await orm.unit(
      async (uow) => {
        const doc = await uow.get(Doc, 1)
        return [doc, await uow.update(doc, { title: "one" })]
      },
      { beforeCommit }
    )
    expect([shown(read), shown(staged)]).toEqual(["a 1 1", "hooked 6 3"])
  })

  test("leaves the copy of a removed row as it was", async () => {
    const { orm } = await open(ddl)
    const copy = await orm.unit(async (uow) => {
      const doc = await uow.update(await uow.get(Doc, 1), { title: "one" })
      await uow.remove(doc)
      return doc
    })
    expect(shown(copy)).toBe("one 1 1")
  })

  test("comes inside the unit with `now`", async () => {
    const { orm, exec } = await open(ddl)
    const now = { now: true }
    const doc = await orm.unit(async (uow) => {
      const docs = uow.repository(Doc)
      const updated = await uow.update(await uow.get(Doc, 1), { title: "one" }, now)
      const saved = await docs.save(updated.with({ title: "four" }), now)
      const [again] = await docs.saveMany([saved.with({ title: "seven" })], now)
      const [same] = await docs.updateMany([again], { title: "seven" }, now)
      expect([updated, saved, again, same].map(shown)).toEqual(["one 3 2", "four 4 3", "seven 5 4", "seven 5 4"])
      expect(await uow.get(Doc, 1)).toBe(same)
      await failure(uow.update(same, {}, { now: "yes" }), "ValidationError")
      return same
    })
    await exec("update doc set version = 9")
    const unit = orm.unit((uow) => failure(uow.update(doc, { title: "z" }, now), "VersionConflict"))
    await failure(unit, "TransactionAborted")
  })
})
