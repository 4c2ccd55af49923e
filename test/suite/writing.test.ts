import { Schema } from "effect"
import { Entity } from "rowbound"
import { expect, test } from "vitest"
import { Author, Book, library, Review, Tag, titles } from "../support/library.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

coreSuite("writing", ({ open, spell }) => {
  test("insert writes now, and the rest at the commit", async () => {
    const { orm, sent, column } = await open(library)
    await orm.unit(async (uow) => {
      const [emma, persuasion] = await uow.getMany(Book, [1, 2])
      const author = await uow.insert(Author, { name: "Dickens" })
      expect(verbs(sent())).toEqual(["select", "insert author"])
      await uow.add(Book, { authorId: author.id, title: "Bleak House" })
      await uow.save(emma.retitle("Emma II"))
      await uow.remove(persuasion)
      expect(sent()).toEqual([])
    })
    expect(verbs(sent())).toEqual(["update book", "insert book", "delete book"])
    expect(await column("select title from book order by id")).toEqual(["Emma II", "Ficciones", "Bleak House"])
  })

  test("only the changed column is written, with the version check in the statement", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => uow.update(await uow.get(Book, 1), { title: "Sanditon", stock: 5, price: undefined }))
    expect(sent()[1].split(spell(` and E'"book"'::regclass`, " returning "))[0]).toBe(
      spell(
        'update "book" set "title" = $1::text, "version" = "book"."version" + 1 where "book"."id" = $2::int8 and "book"."version" = $3::int8',
        'update "book" set "title" = ?, "version" = "book"."version" + 1 where "book"."id" = +cast(? as integer) and "book"."version" = +cast(? as integer)'
      )
    )
  })

  test("no change, no statement", async () => {
    const { orm, log } = await open(library)
    await orm.unit(async (uow) => {
      const book = await uow.get(Book, 1)
      await uow.get(Tag, 1)
      log.length = 0
      expect(await uow.update(book, { title: "Emma" })).toBe(book)
      await uow.update(await uow.update(book, { stock: 6 }), { stock: 5 })
      expect(await uow.get(Book, 1)).toBe(book)
      await uow.save(new Book({ ...book }))
      await uow.remove(await uow.add(Tag, { label: "never" }))
    })
    expect(log).toEqual([])
  })

  test("a Date or byte array that a patch names is always written", async () => {
    const { orm, rows } =
      await open(`create table blob (id int primary key, at timestamptz, data ${spell("bytea", "blob")});
      insert into blob values (1, '2020-01-01T00:00:00.000Z', ${spell("'\\x01'", "x'01'")})`)
    class Blob extends Entity("blob", {
      fields: { id: Schema.Int, at: Schema.Date, data: Schema.Uint8Array },
      key: "id"
    }) {}
    await orm.unit(async (uow) => {
      const blob = await uow.get(Blob, 1)
      blob.at.setUTCFullYear(2021)
      blob.data[0] = 2
      await uow.update(blob, { at: blob.at, data: blob.data })
    })
    const shown = spell(
      "extract(year from at)::int as year, data::text",
      "0 + strftime('%Y', at) as year, '\\x' || hex(data) as data"
    )
    expect(await rows(`select ${shown} from blob`)).toEqual([{ year: 2021, data: "\\x02" }])
  })

  test("a unit reads its own writes: by key with no statement, and otherwise after a flush", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const [emma, persuasion] = await uow.getMany(Book, [1, 2])
      const copy = await uow.update(emma, { title: "Zed" })
      await uow.remove(persuasion)
      sent()
      expect(await uow.get(Book, 1)).toBe(copy)
      expect(await uow.getOrNull(Book, 2)).toBeNull()
      expect(sent()).toEqual([])
      await uow.add(Book, { id: 50, authorId: 1, title: "Added" })
      expect((await uow.get(Book, 50)).stock).toBe(0)
      expect(titles(await uow.find(Book, { where: { authorId: 1 }, orderBy: { title: "asc" } }))).toEqual([
        "Added",
        "Zed"
      ])
      expect((await uow.get(Book, 1)).version).toBe(2)
    })
  })

  test("the many-row forms send one statement each", async () => {
    const { orm, sent, column } = await open(library)
    await orm.unit(async (uow) => {
      const tags = await uow.insertMany(
        Tag,
        [..."abcdef"].map((label) => ({ label }))
      )
      expect(tags.map(({ id, label }) => `${id}${label}`)).toEqual(["4a", "5b", "6c", "7d", "8e", "9f"])
      await uow.updateMany(tags.slice(0, 2), { label: "same" })
      await uow.saveMany([tags[2].with({ label: "own" })])
      await uow.removeMany(tags.slice(3, 5))
      await uow.removeByKeys(Tag, [9])
    })
    expect(verbs(sent())).toEqual(["insert tag", "update tag", "delete tag"])
    expect(await column("select label from tag where id > 3 order by id")).toEqual(["same", "same", "own"])
  })

  test("rows that change different columns share a statement, and keep each other's values", async () => {
    const { orm, sent, exec, rows } = await open(library)
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(Author, [2, 3])
      await exec("update author set name = 'Elsewhere' where id = 3")
      await uow.saveMany([first.with({ name: "Jorge" }), second.with({ mentorId: null })])
    })
    expect(verbs(sent())).toEqual(["select", "update author"])
    expect(await rows("select name, mentor_id from author where id > 1 order by id")).toEqual([
      { name: "Jorge", mentor_id: 1 },
      { name: "Elsewhere", mentor_id: null }
    ])
  })

  test("a throw rolls back, and comes out as it is", async () => {
    const { orm, column } = await open(library)
    const thrown = new Error("mine")
    const unit = orm.unit(async (uow) => {
      await uow.insert(Tag, { label: "lost" })
      throw thrown
    })
    await expect(unit).rejects.toBe(thrown)
    expect(await column("select count(*)::int from tag")).toEqual([3])
  })

  test("the unit stays usable after commit and rollback, which restores the identity map", async () => {
    const { orm, column } = await open(library)
    await orm.unit(async (uow) => {
      await uow.update(await uow.get(Book, 1), { title: "Kept" })
      await uow.commit()
      const [kept, removed] = await uow.getMany(Book, [1, 2])
      await uow.update(kept, { title: "Lost" })
      await uow.remove(removed)
      const pending = await uow.add(Tag, { label: "lost" })
      await uow.flush()
      await uow.add(Tag, { label: "never sent" })
      await uow.rollback()
      expect(pending.entity).toBeUndefined()
      expect(await uow.get(Book, 1)).toBe(kept)
      expect(await uow.get(Book, 2)).toBe(removed)
      expect(await uow.getOrNull(Tag, 4)).toBeNull()
      await uow.update(kept, { stock: 1 })
    })
    expect(await column("select title || stock || version from book order by id")).toEqual([
      "Kept13",
      "Persuasion01",
      "Ficciones21"
    ])
    expect(await column("select count(*)::int from tag")).toEqual([3])
  })

  test("a unit refuses work once it has ended", async () => {
    const { orm, column } = await open(library)
    const [uow, book] = await orm.unit(async (uow) => [uow, await uow.get(Book, 1)])
    for (const late of [
      () => uow.get(Book, 1),
      () => uow.insert(Tag, { label: "late" }),
      () => uow.load(book.author),
      () => uow.commit(),
      () => uow.rollback()
    ]) {
      await failure(late(), "UnitClosed")
    }
    expect(await column("select count(*)::int from tag")).toEqual([3])
  })

  test("constraint errors carry fields to act on, and no values", async () => {
    const { orm, exec } = await open(library)
    await exec("delete from review; alter table review add note text not null")
    const refused = (tag, type, values) =>
      failure(
        orm.unit((uow) => uow.insert(type, values)),
        tag
      )
    const errors = [
      await refused("UniqueViolation", Author, { name: "Austen" }),
      await refused("ForeignKeyViolation", Book, { authorId: 987, title: "Orphan" }),
      await refused("CheckViolation", Book, { authorId: 1, title: "forbidden" }),
      await refused("NotNullViolation", Review, { bookId: 1, stars: 987 })
    ]
    // SQLite names no unique constraint, tells nothing of a foreign key, and knows a check by its text.
    expect(errors).toMatchObject([
      {
        entity: "Author",
        constraint: spell("author_name_key", undefined),
        table: "author",
        columns: ["name"],
        fields: ["name"],
        retryable: false
      },
      {
        entity: "Book",
        ...spell(
          { constraint: "book_author_id_fkey", columns: ["author_id"], fields: ["authorId"], code: "23503" },
          { code: "SQLITE_CONSTRAINT_FOREIGNKEY" }
        )
      },
      { entity: "Book", constraint: spell("book_title_check", "title <> 'forbidden'") },
      { entity: "Review", columns: ["note"] }
    ])
    const values = spell(/Austen|\b987\b|forbidden/, /Austen|\b987\b|(?<!title <> ')forbidden/)
    for (const error of errors) expect(`${error.stack}${JSON.stringify(error)}`).not.toMatch(values)
    expect(errors[0].original()[spell("detail", "message")]).toMatch(spell(/Austen/, /author\.name/))
  })

  test("a value in the server's own message stays out of the error", async () => {
    const { orm } = await open(library)
    const error = await failure(
      orm.unit((uow) =>
        uow.sql(spell("select :v::text::int", "select json_extract('{}', :v)"), { v: "secret" }).execute()
      ),
      "QueryError"
    )
    expect(error.code).toBe(spell("22P02", "SQLITE_ERROR"))
    expect(`${error.stack}${JSON.stringify(error)}`).not.toContain("secret")
  })

  test("a caught violation still fails the commit, until a rollback", async () => {
    const { orm, column } = await open(library)
    const swallow = async (uow) => {
      await uow.insert(Tag, { label: "before" })
      await failure(uow.insert(Author, { name: "Austen" }), "UniqueViolation")
    }
    expect((await failure(orm.unit(swallow), "TransactionAborted")).cause._tag).toBe("UniqueViolation")
    await orm.unit(async (uow) => {
      await swallow(uow)
      await failure(uow.find(Tag), "TransactionAborted")
      await uow.rollback()
      await uow.insert(Tag, { label: "after" })
    })
    expect(await column("select label from tag where id > 3")).toEqual(["after"])
  })

  test("four concurrent tasks add and flush on one unit", async () => {
    const { orm, column } = await open(library)
    const task = async (uow, label) => {
      await uow.add(Tag, { label })
      await uow.flush()
    }
    await orm.unit((uow) => Promise.all([..."abcd"].map((label) => task(uow, label))))
    expect(await column("select label from tag where id > 3 order by label")).toEqual([..."abcd"])
  })
})
