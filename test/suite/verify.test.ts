import { Schema } from "effect"
import { Entity, manyToMany } from "rowbound"
import { expect, test } from "vitest"
import { Author, Book, library, Profile, Review, Tag } from "../support/library.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema

coreSuite("verify", ({ open, spell }) => {
  const readsCatalog = (text: string) => text.includes(spell("pg_constraint", "pragma_foreign_key_list"))

  test("passes entities that match, and looks at the live catalog each time", async () => {
    const { orm, exec } = await open(library)
    const all = [Author, Profile, Book, Review, Tag]
    await orm.verify(all)
    await exec("alter table tag drop label")
    expect((await failure(orm.verify(all), "SchemaMismatch")).problems).toMatchObject([
      { entity: "Tag", field: "label" }
    ])
  })

  test("reads the catalog once, for the entities and their link tables", async () => {
    const { orm, log } = await open(library)
    await orm.verify([Author, Profile, Book, Review, Tag])
    expect(log.filter(readsCatalog)).toHaveLength(1)
  })

  test("is not needed for a first unit to read the catalog of related entities once", async () => {
    const { orm, log } = await open(library)
    await orm.unit(async (uow) =>
      uow.expand(await uow.get(Book, 1), { author: { profile: true }, reviews: true, tags: true })
    )
    expect(log.filter(readsCatalog)).toHaveLength(1)
  })

  test("that read does not hide a relation to a class that is defined later", async () => {
    const { orm } = await open(library)
    class Early extends Entity("book", { fields: { id: Int }, key: "id" }) {
      get tags() {
        return manyToMany(this, Late, { through: "book_tag", from: "bookId", to: "tagId" })
      }
    }
    const book = await orm.unit((uow) => uow.get(Early, 1))
    class Late extends Entity("tag", { fields: { id: Int }, key: "id" }) {}
    expect(await orm.unit((uow) => uow.expand(book, { tags: true }))).toHaveProperty("tags")
  })

  test("reports every problem at once", async () => {
    const { orm } = await open(`${library}; ${spell("create type mood as enum ('good', 'bad');", "")}
      create table note (id int, body text, pinned bool not null, at int, mood ${spell("mood", "text")} not null, owner int not null)`)
    const fields = {
      id: Int,
      body: Text,
      pinned: NullOr(Schema.Boolean),
      at: Schema.Date,
      colour: Text,
      mood: Schema.Literal("good")
    }
    class Note extends Entity("note", { fields, key: "id" }) {}
    class Ghost extends Entity("ghost", { fields: { id: Int }, key: "id" }) {}
    class Tagged extends Entity("review", { fields: { id: Int }, key: "id", readonly: true }) {
      get tags() {
        return manyToMany(this, Tag, { through: "book_tag", from: "reviewId", to: "tagId" })
      }
    }
    const { problems, message } = await failure(orm.verify([Note, Ghost, Tagged]), "SchemaMismatch")
    expect(problems.map(({ entity, kind, column }) => `${entity} ${kind} ${column ?? ""}`.trim()).sort()).toEqual([
      "Ghost missing table",
      "Note key",
      "Note missing column colour",
      "Note nullability body",
      "Note nullability id",
      "Note nullability owner",
      "Note nullability pinned",
      "Note type at",
      ...spell(["Note type mood"], []),
      "book_tag missing column reviewId"
    ])
    expect(message.split("\n")).toHaveLength(spell(10, 9))
  })
})
