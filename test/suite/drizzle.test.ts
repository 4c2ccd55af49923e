import * as orm from "drizzle-orm"
import { count, eq, sql } from "drizzle-orm"
import * as pg from "drizzle-orm/pg-core"
import * as lite from "drizzle-orm/sqlite-core"
import { drizzle as sqliteProxy } from "drizzle-orm/sqlite-proxy"
import { Schema } from "effect"
import { embedded, hasMany, Pg, tree } from "rowbound"
import { fromTable, rowbound } from "rowbound/drizzle"
import { expect, onTestFinished, test, vi } from "vitest"
import { hostOn } from "../support/hosts.ts"
import { library, tablesFor, titles } from "../support/library.ts"
import { isProduction } from "../support/production.ts"
import { collect, failure, suite } from "../support/suite.ts"

function modelFor(driver: string, sqlite: boolean) {
  const { fromTable, toEntities } = hostOn("drizzle", driver)
  const { authors, books, reviews } = tablesFor(sqlite)
  class Author extends fromTable(authors) {
    get books() {
      return hasMany(this, Book, "authorId")
    }
  }
  class Book extends fromTable(books, { version: "version" }) {}
  class Review extends fromTable(reviews) {}
  return { fromTable, toEntities, authors, books, reviews, Author, Book, Review }
}

const reversedIn = ({ customType }) =>
  customType({
    dataType: () => "text",
    toDriver: (it) => [...it].reverse().join(""),
    fromDriver: (it) => [...it].reverse().join("")
  })

const hexIn = ({ customType }, type: string) =>
  customType({
    dataType: () => type,
    toDriver: (it) => Buffer.from(it, "hex"),
    fromDriver: (it) => Buffer.from(it).toString("hex")
  })

/** Each kind is a column, and a value for it. */
function postgresKinds() {
  const mood = pg.pgEnum("mood", ["good", "bad"])
  const [reversed, hex] = [reversedIn(pg), hexIn(pg, "bytea")]
  return {
    small: [pg.smallint(), 1],
    big: [pg.bigint({ mode: "bigint" }), 2n ** 60n],
    safe: [pg.bigint({ mode: "number" }), 2 ** 40],
    exact: [pg.numeric(), "1.50"],
    real: [pg.real(), 0.5],
    flag: [pg.boolean(), true],
    word: [pg.varchar({ length: 5, enum: ["a", "b"] }), "a"],
    uuid: [pg.uuid(), "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"],
    mood: [mood(), "good"],
    at: [pg.timestamp(), new Date(1234)],
    instant: [pg.timestamp({ withTimezone: true, mode: "string" }), "2024-01-01 00:00:00.000001+00"],
    day: [pg.date(), "2024-02-29"],
    midnight: [pg.date({ mode: "date" }), new Date("2024-02-29")],
    clock: [pg.time(), "01:02:03"],
    span: [pg.interval(), "1 day"],
    doc: [pg.jsonb(), { a: [1] }],
    words: [pg.text().array(), ["a,b", '"']],
    moments: [pg.timestamp().array(), [new Date(5)]],
    address: [pg.inet(), "10.0.0.1"],
    spot: [pg.point({ mode: "xy" }), { x: 1, y: 2 }],
    pair: [pg.point(), [1.5, -2]],
    pairs: [pg.point().array(), [[1, 2]]],
    edge: [pg.line({ mode: "abc" }), { a: 1, b: 2, c: 3 }],
    triple: [pg.line(), [1, 2, 3]],
    bigs: [pg.bigint({ mode: "bigint" }).array(), [2n ** 60n]],
    exacts: [pg.numeric().array(), ["1.50"]],
    local: [pg.timestamp({ mode: "string" }), "2024-03-10 02:30:00.123"],
    secret: [reversed(), "abc"],
    secrets: [reversed().array(), ["ab", "cd"]],
    bytes: [hex(), "00ff"]
  }
}

const sqliteKinds = () => ({
  small: [lite.integer(), 1],
  safe: [lite.integer(), Number.MAX_SAFE_INTEGER],
  flag: [lite.integer({ mode: "boolean" }), true],
  at: [lite.integer({ mode: "timestamp" }), new Date(2000)],
  instant: [lite.integer({ mode: "timestamp_ms" }), new Date(1234)],
  real: [lite.real(), 0.1 + 0.2],
  word: [lite.text({ length: 5, enum: ["a", "b"] }), "a"],
  digits: [lite.text(), "007"],
  doc: [lite.text({ mode: "json" }), { a: [1] }],
  packed: [lite.blob({ mode: "json" }), { a: ["é"] }],
  big: [lite.blob({ mode: "bigint" }), 2n ** 70n],
  exact: [lite.numeric(), "1.5"],
  amount: [lite.numeric({ mode: "number" }), 2.25],
  whole: [lite.numeric({ mode: "bigint" }), 2n ** 40n],
  buffer: [lite.blob({ mode: "buffer" }), Buffer.of(0, 255)],
  secret: [reversedIn(lite)(), "abc"],
  bytes: [hexIn(lite, "blob")(), "00ff"]
})

const isBeforeOne = "relations" in orm && !("defineRelations" in orm)

test("Drizzle with another dialect, and a table with no key, are refused", () => {
  expect(() => rowbound(sqliteProxy(async () => ({ rows: [] })))).toThrow(/PostgreSQL/)
  expect(() => fromTable(pg.pgTable("keyless", { a: pg.text() }))).toThrow(/keyless.*`key`/)
})

suite(
  "fromTable",
  ({ open, driver, spell, sqlite }) => {
    const { fromTable, toEntities, books, Author, Book } = modelFor(driver, sqlite)
    const core = spell(pg, lite)
    const tableOf = spell(pg.pgTable, lite.sqliteTable)

    test("takes fields, key and defaults from the table", async () => {
      const { orm, db } = await open(library)
      await orm.unit(async (uow) => {
        const book = await uow.insert(Book, { authorId: 3, title: "New" })
        expect({ ...book }).toEqual({ id: 4, authorId: 3, title: "New", price: null, stock: 0, version: 1 })
        expect(await uow.load((await uow.get(Author, 3)).books)).toEqual([book])
        await uow.update(book, { price: "3.5" })
        await failure(uow.add(Book, { authorId: 3, title: 7 }), "ValidationError")
      })
      expect((await db.select().from(books).where(eq(books.id, 4)).then(toEntities(Book)))[0]).toMatchObject({
        price: spell("3.50", "3.5"),
        version: 2
      })
    })

    // Drizzle's own queries misread dates under another DateStyle.
    test.skipIf(isProduction)("every column type agrees with Drizzle's own queries, both ways", async () => {
      // Drizzle prints Bun's Dates with the offset of the process.
      vi.stubEnv("TZ", driver === "bun" ? "UTC" : "America/New_York")
      onTestFinished(() => vi.unstubAllEnvs())
      const kinds = spell(postgresKinds, sqliteKinds)()
      // Drizzle 1.0 itself refuses this kind on Bun.
      if (driver === "bun" && !isBeforeOne) delete kinds.instant
      const table = tableOf("sample", {
        id: core.integer().primaryKey(),
        ...Object.fromEntries(Object.entries(kinds).map(([name, [column]]) => [name, column]))
      })
      const values = Object.fromEntries(Object.entries(kinds).map(([name, [, value]]) => [name, value]))
      const columns = core
        .getTableConfig(table)
        .columns.map((it) => `"${it.name}" ${it.getSQLType()}${"[]".repeat(it.dimensions ?? 0)}`)
      const { orm, db } = await open(
        `${spell("create type mood as enum ('good', 'bad');", "")} create table sample (${columns}, primary key (id))`
      )
      class Sample extends fromTable(table) {}
      await orm.verify([Sample])
      // On Bun, Drizzle's own insert would store the document as a JSON string.
      const doc = driver === "bun" && isBeforeOne ? sql`${JSON.stringify(values.doc)}::text::jsonb` : values.doc
      await db.insert(table).values({ id: 1, ...values, doc })
      await orm.unit((uow) =>
        uow.addMany(Sample, [
          { id: 2, ...values },
          { id: 3, ...values }
        ])
      )
      const expected = [1, 2, 3].map((id) => ({ id, ...values }))
      const select = (db) => db.select().from(table).orderBy(table.id)
      // Bun gives Drizzle a Date, which has no microseconds. An entity in a unit has them all the same.
      const own =
        driver === "bun" && isBeforeOne
          ? expected.map((it) => ({ ...it, instant: "2024-01-01 00:00:00.000+00" }))
          : expected
      expect(await select(db)).toEqual(own)
      const reads = [
        [(uow) => uow.find(Sample, { where: { secret: "abc", bytes: "00ff" }, orderBy: { id: "asc" } }), expected],
        [(uow) => uow.query(select).all(Sample), expected],
        [(uow) => uow.query(select).all((row) => row), own],
        [(uow) => collect(uow.query(select).stream((row) => row)), own],
        [(uow) => uow.sql("select * from sample order by id").all(Sample), expected],
        [() => select(db).then(toEntities(Sample)), own]
      ]
      for (const [read, rows] of reads) expect((await orm.unit(read)).map((it) => ({ ...it }))).toEqual(rows)
    })

    test.runIf(!isBeforeOne)("a column whose codec only Drizzle can apply is refused by name", async () => {
      const moment = pg.customType({ dataType: () => "timestamp", codec: "timestamp" })
      const table = pg.pgTable("sample", { id: pg.integer().primaryKey(), at: moment() })
      expect(() => fromTable(table)).toThrow(/"at".*codec "timestamp"/)
      class Sample extends fromTable(table, { omit: ["at"] }) {}
      const { orm } = await open(
        "create table sample (id int primary key, at timestamp); insert into sample values (1, now())"
      )
      expect({ ...(await orm.unit((uow) => uow.get(Sample, 1))) }).toEqual({ id: 1 })
    })

    test("casing finds the real names; an explicit value wins, and else a hook runs once", async () => {
      const calls = { made: 0, touched: 0 }
      const define = core.snakeCase?.table ?? tableOf
      const notes = define("note", {
        noteId: core
          .text()
          .primaryKey()
          .$defaultFn(() => `n${++calls.made}`),
        bodyText: core.text().notNull(),
        touchedBy: core.text().$onUpdate(() => `hook${++calls.touched}`),
        editCount: core
          .integer()
          .default(0)
          .$onUpdate(() => sql`${notes.editCount} + ${1}`),
        madeBy: core.text().$defaultFn(() => sql`upper(${"sql"})`)
      })
      const ddl =
        "create table note (note_id text primary key, body_text text not null, touched_by text, edit_count int default 0, made_by text)"
      const { orm, column } = await open(ddl, { hostConfig: { casing: "snake_case" } })
      class Note extends fromTable(notes) {}
      const all = "select concat_ws(' ', note_id, body_text, touched_by, edit_count, made_by) from note order by 1"
      const stored = await orm.unit((uow) =>
        uow.insertMany(Note, [{ bodyText: "a" }, { noteId: "own", bodyText: "b", touchedBy: "me" }])
      )
      expect(await column(all)).toEqual(["n1 a hook1 0 SQL", "own b me 0 SQL"])
      await orm.unit(async (uow) => {
        await uow.update(await uow.update(stored[0], { bodyText: "x" }), { bodyText: "y" })
        await uow.update(stored[1], { touchedBy: "you" })
        expect(await uow.query((db) => db.select().from(notes).orderBy(notes.noteId)).first(Note)).toBe(
          await uow.get(Note, "n1")
        )
      })
      expect(await column(all)).toEqual(["n1 y hook2 1 SQL", "own b you 1 SQL"])
      expect(calls).toEqual({ made: 1, touched: 2 })
    })

    test("schemas, composite keys, converters, embedded objects, subclasses and views", async () => {
      const { orm, schema } =
        await open(`create table shop (region text, nr int, kind text not null, open_since text not null, at_x int not null, at_y int not null, primary key (region, nr));
      create table cafe (shop_region text, shop_nr int, seats int not null, primary key (shop_region, shop_nr), foreign key (shop_region, shop_nr) references shop);
      create view capacity as select shop_region as region, sum(seats) as seats from cafe group by 1`)
      const key = (region, nr) => ({ region: core.text(region).notNull(), nr: core.integer(nr).notNull() })
      const both = (it) => [core.primaryKey({ columns: [it.region, it.nr] })]
      // Drizzle has no schemas on SQLite.
      const shops = (sqlite ? tableOf : pg.pgSchema(schema).table)(
        "shop",
        {
          ...key("region", "nr"),
          kind: core.text().notNull(),
          since: core.text("open_since").notNull(),
          atX: core.integer("at_x"),
          atY: core.integer("at_y")
        },
        both
      )
      const fields = { since: Schema.NumberFromString, at: embedded(Schema.Struct({ x: Schema.Int, y: Schema.Int })) }
      class Shop extends fromTable(shops, { fields, omit: ["atX", "atY"], discriminator: "kind", tag: "shop" }) {
        static get subclasses() {
          return [Cafe]
        }
      }
      class Cafe extends fromTable(
        tableOf("cafe", { ...key("shop_region", "shop_nr"), seats: core.integer().notNull() }, both),
        { extends: Shop, tag: "cafe" }
      ) {}
      class Capacity extends fromTable(
        spell(pg.pgView, lite.sqliteView)("capacity", {
          region: core.text().notNull(),
          seats: spell(pg.bigint({ mode: "number" }), lite.integer())
        }).existing(),
        { key: "region" }
      ) {}
      await orm.unit(async (uow) => {
        const cafe = await uow.insert(Cafe, { region: "n", nr: 1, since: 1999, at: { x: 1, y: 2 }, seats: 20 })
        expect(await uow.find(Shop, { where: { since: 1999 } })).toEqual([cafe])
        expect(await uow.query((db) => db.select().from(shops)).one(Shop)).toBe(cafe)
        await failure(uow.update(await uow.get(Capacity, "n"), { seats: 1 }), "ValidationError")
      })
    })
  },
  { host: ["drizzle"] }
)

suite(
  "Drizzle's results",
  ({ open, driver, spell, sqlite }) => {
    const { fromTable, toEntities, authors, books, reviews, Author, Book, Review } = modelFor(driver, sqlite)
    const joined = (db) =>
      db
        .select()
        .from(authors)
        .leftJoin(books, eq(books.authorId, authors.id))
        .leftJoin(reviews, eq(reviews.bookId, books.id))
        .orderBy(authors.id, books.id, reviews.id)
    const Shelf = tree(Author, { books: [tree(Book, { reviews: [Review] })] })
    const outline = (found) => found.map(({ books }) => books.map((book) => [book.title, book.reviews.length]))
    const expected = [
      [
        ["Emma", 2],
        ["Persuasion", 0]
      ],
      [["Ficciones", 1]],
      []
    ]

    test("nested rows become a tree, in a unit, as a stream, or with toEntities", async () => {
      const { orm, db, exec } = await open(library)
      expect(outline(await orm.unit((uow) => uow.query(joined).all(Shelf)))).toEqual(expected)
      expect(outline(await orm.unit((uow) => collect(uow.query(joined).stream(Shelf, { fetchSize: 1 }))))).toEqual(
        expected
      )
      expect((await orm.unit((uow) => uow.query(joined).all((row) => row.book?.id ?? row.book))).at(-1)).toBeNull()
      await exec("update book set price = 1")
      expect(outline(await joined(db).then(toEntities(Shelf)))).toEqual(expected)
      expect(
        titles(
          await db
            .select()
            .from(reviews)
            .innerJoin(books, eq(reviews.bookId, books.id))
            .orderBy(reviews.id)
            .then(toEntities(Book))
        )
      ).toEqual(["Emma", "Emma", "Ficciones"])
    })

    test("a selection's own decoders apply", async () => {
      const { orm } = await open(library)
      const totals = (db) =>
        db.select({ books: count(), shout: sql`min(${books.title})`.mapWith((it) => it.toUpperCase()) }).from(books)
      expect(await orm.unit((uow) => uow.query(totals).one((row) => row))).toEqual({ books: 3, shout: "EMMA" })
    })

    test("relational results map to entities in the identity map", async () => {
      const tables = { authors, books, reviews }
      const hostConfig = isBeforeOne
        ? {
            schema: {
              ...tables,
              a: orm.relations(authors, ({ many }) => ({ books: many(books) })),
              b: orm.relations(books, ({ one, many }) => ({
                author: one(authors, { fields: [books.authorId], references: [authors.id] }),
                reviews: many(reviews)
              })),
              r: orm.relations(reviews, ({ one }) => ({
                book: one(books, { fields: [reviews.bookId], references: [books.id] })
              }))
            }
          }
        : {
            relations: orm.defineRelations(tables, (r) => ({
              authors: { books: r.many.books({ from: r.authors.id, to: r.books.authorId }) },
              books: {
                author: r.one.authors({ from: r.books.authorId, to: r.authors.id }),
                reviews: r.many.reviews({ from: r.books.id, to: r.reviews.bookId })
              }
            }))
          }
      const opened = await open(library, { hostConfig })
      const orderBy = (table, { asc }) => asc(table.id)
      const shelves = (db) =>
        db.query.authors.findMany({ orderBy, with: { books: { orderBy, with: { reviews: true } } } })
      await opened.orm.unit(async (uow) => {
        const found = await uow.query(shelves).all(Shelf)
        expect(outline(found)).toEqual(expected)
        expect(found[0].books[0].price).toBe("10.00")
        const first = await uow
          .query((db) => db.query.books.findFirst({ orderBy, with: { author: true } }))
          .one(tree(Book, { author: Author }))
        expect(first.author).toBe(await uow.get(Author, 1))
        await failure(collect(uow.query(shelves).stream(Shelf)), "DefinitionError")
      })
      expect(outline(await shelves(opened.db).then(toEntities(Shelf)))).toEqual(expected)
    })

    test("a JSON string that Drizzle has parsed again is recovered in a unit, and refused outside", async () => {
      const docs = spell(
        pg.pgTable("doc", { id: pg.integer().primaryKey(), body: pg.jsonb() }),
        lite.sqliteTable("doc", { id: lite.integer().primaryKey(), body: lite.text({ mode: "json" }) })
      )
      class Doc extends fromTable(docs, { fields: { body: Schema.NullOr(Pg.Json) } }) {}
      const { orm, db } = await open(
        `create table doc (id int primary key, body jsonb); insert into doc values (1, '"10.5"')`
      )
      expect(
        (await orm.unit((uow) => uow.query((db) => db.update(docs).set({ id: 1 }).returning()).one(Doc))).body
      ).toBe("10.5")
      const outside = await db
        .select()
        .from(docs)
        .then(toEntities(Doc))
        .then(
          ([doc]) => doc.body,
          (error) => error.message
        )
      // On SQLite the driver gives text, so Drizzle parses it only once.
      expect(outside).toMatch(
        isBeforeOne && !sqlite ? /Doc\.body.*Drizzle may have made from a JSON string/ : /^10\.5$/
      )
    })
  },
  { host: ["drizzle"], api: ["promise"] }
)
