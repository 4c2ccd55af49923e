import { Schema } from "effect"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite, failure } from "../support/suite.ts"

class Doc extends entity("doc", { id: Schema.Int, slug: Schema.String }) {}

const ddl =
  "create table doc (id int primary key, slug text); insert into doc values (3, 'b'), (2, 'b'), (1, 'a'), (4, 'b')"

coreSuite("reading one row by a filter", ({ open, spell }) => {
  test("findOne gives exactly one, staged changes included", async () => {
    const { orm } = await open(ddl)
    await orm.unit(async (uow) => {
      const doc = await uow.findOne(Doc, { where: { slug: "a" }, ...spell({ lock: "update" }, {}) })
      expect(doc).toBe(await uow.get(Doc, 1))
      await uow.update(doc, { slug: "secret" })
      expect((await uow.repository(Doc).findOne({ where: { slug: "secret" } })).id).toBe(1)
      expect(await failure(uow.findOne(Doc, { where: { slug: "b" } }), "TooManyRows")).toMatchObject({ count: 3 })
      const { entity, message } = await failure(uow.findOne(Doc, { where: { slug: "hidden" } }), "NotFound")
      expect([entity, message.includes("hidden")]).toEqual(["Doc", false])
      await failure(uow.findOne(Doc, { where: { slug: undefined } }), "ValidationError")
      await failure(uow.findOne(Doc, { limit: 1 }), "ValidationError")
    })
  })

  test("findFirst gives the first by the order and then the key, or null", async () => {
    const { orm } = await open(ddl)
    await orm.unit(async (uow) => {
      expect((await uow.findFirst(Doc)).id).toBe(1)
      expect((await uow.repository(Doc).findFirst({ orderBy: { slug: "desc" } })).id).toBe(2)
      expect(await uow.findFirst(Doc, { where: { slug: "c" } })).toBeNull()
    })
  })
})
