import { inspect } from "node:util"
import { Schema } from "effect"
import { Entity, hasMany, Subclass } from "rowbound"
import { describe, expect, test } from "vitest"
import { Author, allBooks, Book, library, titles } from "../support/library.ts"
import { coreSuite, failure } from "../support/suite.ts"

const emma = { id: 1, authorId: 1, title: "Emma", price: "10.00", stock: 5, version: 1 }

describe("an entity", () => {
  test("is frozen, and shows only its fields", () => {
    const book = new Book(emma)
    expect(Object.isFrozen(book)).toBe(true)
    expect({ ...book }).toEqual(emma)
    expect(JSON.parse(JSON.stringify(book))).toEqual(emma)
    expect(inspect(book, { breakLength: 200 })).toBe(`Book ${inspect(emma, { breakLength: 200 })}`)
  })

  test("with gives a frozen copy of the same class, and leaves undefined alone", () => {
    const book = new Book(emma)
    const copy = book.retitle("Sanditon").with({ stock: undefined })
    expect(copy).toBeInstanceOf(Book)
    expect(Object.isFrozen(copy)).toBe(true)
    expect([book.title, copy.title, copy.stock]).toEqual(["Emma", "Sanditon", 5])
  })

  test("with refuses unknown fields, and changes to the key or version", () => {
    const book = new Book(emma)
    for (const patch of [{ colour: "red" }, { id: 2 }, { version: 7 }, JSON.parse('{"__proto__": {"id": 2}}')]) {
      expect(() => book.with(patch)).toThrow(
        expect.objectContaining({ _tag: "ValidationError", field: Object.keys(patch)[0] })
      )
    }
    expect(book.with({ ...emma, title: "Sanditon" }).title).toBe("Sanditon")
  })

  test("copies and freezes nested values, and leaves the caller's own alone", () => {
    class Doc extends Entity("doc", { fields: { id: Schema.Int, body: Schema.Json }, key: "id" }) {}
    const body = { tags: ["a"] }
    const doc = new Doc({ id: 1, body: null }).with({ body })
    body.tags.push("b")
    expect(doc.body).toEqual({ tags: ["a"] })
    expect(Object.isFrozen(doc.body.tags)).toBe(true)
  })

  test("the constructor validates", () => {
    expect(() => new Book({ ...emma, title: "" })).toThrow(/Book\.title/)
    expect(() => new Book({ ...emma, version: undefined })).toThrow(/Book\.version/)
  })

  test.each([
    ["an unknown key", { key: "nope" }, /"nope"/],
    ["no key", { key: [] }, /`key`/],
    ["a nullable key", { key: "note" }, /"note" cannot be nullable/],
    ["a timestamp as the version", { version: "at" }, /"at" must be an integer/],
    ["an unknown generated field", { generated: ["nope"] }, /"nope"/],
    ["a column for no field", { columns: { nope: "x" } }, /"nope"/],
    ["a field that is no Schema", { fields: { id: Number } }, /"id" is not an Effect Schema/],
    ["an optional field", { fields: { id: Schema.Int, a: Schema.optional(Schema.Int) } }, /"a" is optional/],
    ["a tag with no discriminator", { tag: "x" }, /`tag`/]
  ])("a definition with %s fails at once, by name", (_, options, message) => {
    const fields = { id: Schema.Int, at: Schema.Date, note: Schema.NullOr(Schema.String) }
    const define = () => Entity("thing", { fields, key: "id", ...options })
    expect(define).toThrow(message)
    expect(define).toThrow(
      expect.objectContaining({ _tag: "DefinitionError", message: expect.stringContaining("thing") })
    )
  })

  test("a subclass needs a table or a discriminator", () => {
    expect(() => Subclass(Author, { fields: {} })).toThrow(/A subclass of Author/)
  })
})

coreSuite("entities", ({ open, pick, spell }) => {
  test("are read as instances of the user's class", async () => {
    const { orm } = await open(library)
    const book = await orm.unit((uow) => uow.get(Book, 1))
    expect(book).toBeInstanceOf(Book)
    expect({ ...book }).toEqual(emma)
    expect(Object.isFrozen(book)).toBe(true)
  })

  test("toEntities maps an existing query with no unit", async () => {
    const { db, toEntities, sent } = await open(library)
    const query = pick(allBooks)(db)
    const found = await pick({
      kysely: () => query.$call(toEntities(Book)).execute(),
      drizzle: () => query.then(toEntities(Book))
    })()
    expect(titles(found)).toEqual(["Emma", "Persuasion", "Ficciones"])
    expect(found[0]).toBeInstanceOf(Book)
    // SQLite keeps no trailing zeros, and only the catalog knows the declared places.
    expect({ ...found[0] }).toEqual({ ...emma, price: spell("10.00", "10") })
    expect(sent()).toHaveLength(1)
  })

  test("defaults, identity and generated columns are read back after each write", async () => {
    const { orm } = await open(`create table box (id int generated always as identity primary key,
      side int not null default 2, area int generated always as (side * side) stored)`)
    class Box extends Entity("box", {
      fields: { id: Schema.Int, side: Schema.Int, area: Schema.Int },
      key: "id",
      generated: ["id", "side", "area"]
    }) {}
    await orm.unit(async (uow) => {
      const box = await uow.insert(Box, {})
      expect({ ...box }).toEqual({ id: 1, side: 2, area: 4 })
      await uow.update(box, { side: 3 })
      await uow.flush()
      expect((await uow.get(Box, 1)).area).toBe(9)
      expect((await uow.insertMany(Box, [{}, {}])).map((it) => it.id)).toEqual([2, 3])
      expect((await failure(uow.add(Box, { area: 1 }), "ValidationError")).column).toBe("area")
    })
  })

  test("composite and assigned keys", async () => {
    const { orm, rows } = await open(
      "create table seat (hall text, nr int, taken bool not null, primary key (hall, nr))"
    )
    class Seat extends Entity("seat", {
      fields: { hall: Schema.String, nr: Schema.Int, taken: Schema.Boolean },
      key: ["hall", "nr"]
    }) {}
    await orm.unit((uow) =>
      uow.addMany(
        Seat,
        [1, 2, 3].map((nr) => ({ hall: "A", nr, taken: false }))
      )
    )
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(Seat, [
        { hall: "A", nr: 1 },
        { hall: "A", nr: 2 }
      ])
      await uow.updateMany([first, second], { taken: true })
      await uow.removeByKey(Seat, { hall: "A", nr: 3 })
      expect((await failure(uow.get(Seat, { hall: "B", nr: 1 }), "NotFound")).key).toEqual({ hall: "B", nr: 1 })
      await failure(uow.get(Seat, { hall: "A" }), "ValidationError")
      await failure(uow.get(Seat, 1), "ValidationError")
    })
    expect(await rows("select nr, taken from seat order by nr")).toEqual([
      { nr: 1, taken: spell(true, 1) },
      { nr: 2, taken: spell(true, 1) }
    ])
  })

  test("values are validated before anything is sent, and a refused batch stages nothing", async () => {
    const { orm, sent, column } = await open(library)
    await orm.unit(async (uow) => {
      const [book, other] = await uow.getMany(Book, [1, 2])
      sent()
      const error = await failure(uow.update(book, { title: "" }), "ValidationError")
      expect(error).toMatchObject({ entity: "Book", field: "title", column: "title" })
      await failure(uow.saveMany([other.retitle("Fine"), book.with({ stock: 1.5 })]), "ValidationError")
      await failure(uow.addMany(Author, [{ name: "Fine" }, { name: 7 }]), "ValidationError")
      expect((await failure(uow.add(Book, { title: "No author" }), "ValidationError")).field).toBe("authorId")
      expect(await uow.get(Book, 2)).toBe(other)
    })
    expect(sent()).toEqual([])
    expect(await column("select count(*)::int from author")).toEqual([3])
  })

  test("fields find their columns whatever the case or underscores, or as told", async () => {
    const { orm } =
      await open(`create table odd ("ID" int primary key, "FirstName" text, last_name text, "zip-code" text, "select" text);
      insert into odd values (1, 'a', 'b', 'c', 'd')`)
    const fields = {
      id: Schema.Int,
      first_name: Schema.String,
      lastName: Schema.String,
      zipCode: Schema.String,
      choice: Schema.String
    }
    class Odd extends Entity("odd", { fields, key: "id", columns: { choice: "select" } }) {}
    await orm.unit(async (uow) => uow.update(await uow.get(Odd, 1), { first_name: "x", choice: "y" }))
    expect({ ...(await orm.unit((uow) => uow.get(Odd, 1))) }).toEqual({
      id: 1,
      first_name: "x",
      lastName: "b",
      zipCode: "c",
      choice: "y"
    })
  })

  test("an ambiguous, missing or ill-typed column and a missing table name the entity and field", async () => {
    const { orm } = await open(`create table pair (id int primary key, user_id int, "userId" int, label text)`)
    const problemsOf = async (type) =>
      (
        await failure(
          orm.unit((uow) => uow.find(type)),
          "SchemaMismatch"
        )
      ).problems
    class Pair extends Entity("pair", {
      fields: { id: Schema.Int, userId: Schema.Int, colour: Schema.String, label: Schema.Int },
      key: "id"
    }) {}
    class Ghost extends Entity("ghost", { fields: { id: Schema.Int }, key: "id" }) {}
    class Named extends Entity("pair", {
      fields: { id: Schema.Int, userId: Schema.Int },
      key: "id",
      naming: "snake_case"
    }) {}
    expect(await problemsOf(Pair)).toMatchObject([
      { kind: "ambiguous column", entity: "Pair", field: "userId" },
      { kind: "missing column", entity: "Pair", field: "colour" },
      { kind: "type", entity: "Pair", field: "label" }
    ])
    expect(await problemsOf(Ghost)).toMatchObject([{ kind: "missing table", entity: "Ghost", table: "ghost" }])
    expect(await orm.unit((uow) => uow.find(Named))).toEqual([])
  })

  test("a column that a migration drops is named, and the next unit sees the new schema", async () => {
    const { orm, exec } = await open(library)
    await orm.unit((uow) => uow.get(Book, 1))
    await exec("alter table book rename price to cost")
    const error = await failure(
      orm.unit((uow) => uow.get(Book, 1)),
      "SchemaMismatch"
    )
    expect(error.problems).toMatchObject([{ entity: "Book", field: "price", kind: "missing column" }])
    await exec(`alter table book rename cost to "Price"`)
    expect((await orm.unit((uow) => uow.get(Book, 1))).price).toBe("10.00")
  })

  test("a wrong class or relation fails when it is first used, by name", async () => {
    const { orm } = await open(library)
    const base = () => Entity("tag", { fields: { id: Schema.Int, label: Schema.String }, key: "id" })
    class Stateful extends base() {
      count = 0
    }
    class Clashing extends base() {
      get label() {
        return ""
      }
    }
    class Misrelated extends base() {
      get books() {
        return hasMany(this, Book, "tagId")
      }
    }
    await orm.unit(async (uow) => {
      expect((await failure(uow.get(Stateful, 1), "DefinitionError")).message).toMatch(/Stateful.*getters/)
      expect((await failure(uow.get(Clashing, 1), "DefinitionError")).message).toMatch(/Clashing.*"label"/)
      expect((await failure(uow.get(Date, 1), "DefinitionError")).subject).toBe("Date")
      const tag = await uow.get(Misrelated, 1)
      expect((await failure(uow.load(tag.books), "DefinitionError")).message).toMatch(/Misrelated.*"books".*"tagId"/)
    })
  })

  test("a read-only entity reads a view, sees the unit's writes, and refuses its own", async () => {
    const { orm } = await open(
      `${library}; create view shelf as select author_id, sum(stock) as copies from book group by 1`
    )
    class Shelf extends Entity("shelf", {
      fields: { authorId: Schema.Int, copies: Schema.Int },
      key: "authorId",
      readonly: true
    }) {}
    await orm.unit(async (uow) => {
      const shelf = await uow.get(Shelf, 1)
      expect(shelf.copies).toBe(5)
      await uow.update(await uow.get(Book, 2), { stock: 4 })
      expect((await uow.get(Shelf, 1)).copies).toBe(9)
      await failure(uow.update(shelf, { copies: 1 }), "ValidationError")
      await failure(uow.remove(shelf), "ValidationError")
      await failure(uow.add(Shelf, { authorId: 9, copies: 1 }), "ValidationError")
    })
  })
})
