import { Schema } from "effect"
import { Pg, parseQueries, Sql, sqlRepository } from "rowbound"
import { describe, expect, test } from "vitest"
import { isPostgresJs3 } from "../support/hosts.ts"
import { Author, Book, library, Tag, titles } from "../support/library.ts"
import { isProduction } from "../support/production.ts"
import { collect, failure, suite, verbs } from "../support/suite.ts"

const { Int, String: Text, Struct } = Schema

suite("handwritten SQL", ({ driver, open, spell, sqlite }) => {
  const inUnit = async (body) => {
    const opened = await open(library)
    return opened.orm.unit((uow) => body(uow, opened))
  }

  test("parameters are bound by name, path, entity, position, or one at a time", () =>
    inUnit(async (uow, { sent }) => {
      const book = await uow.get(Book, 3)
      sent()
      const queries = [
        uow.sql("select title from book where id = :id and stock < :id", { id: 3 }),
        uow.sql("select title from book where author_id = :filter.author.id", { filter: { author: { id: 2 } } }),
        uow.sql("select title from book where title = :title and price is not distinct from :price", book),
        uow.sql("select title from book where id = :book.id", { book }),
        uow.sql("select title from book where id = $2 and stock = $1", [2, 3]),
        uow
          .sql("select title from book where id = :id and :unknown is null")
          .bind("id", 3)
          .bind("unknown", null, spell("uuid", "text")),
        uow.sql("select title from book where id = $1").bind(1, 3)
      ]
      for (const query of queries) expect(await query.one(Text)).toBe("Ficciones")
      expect(sent()[0]).toBe(
        `select title from book where ${spell("id = $1 and stock < $2", "id = +cast(? as integer) and stock < +cast(? as integer)")}`
      )
    }))

  test("a missing parameter, a wrong count or mixed styles fails before anything is sent", async () => {
    const { orm, log } = await open(library)
    await orm.unit(async (uow) => {
      expect(
        (await failure(uow.sql("select * from book where id = :id", { di: 1 }).all(Book), "ParameterError")).parameter
      ).toBe("id")
      for (const [text, params] of [
        ["select :a", { a: undefined }],
        ["select $1, $2", [1]],
        ["select $1", [1, 2]],
        ["select :a, $1", { a: 1 }],
        ["commit", {}],
        ["select :a", { a: "\0" }]
      ]) {
        await failure(uow.sql(text, params).execute(), "ParameterError")
      }
    })
    expect(log).toEqual([])
  })

  test("only real parameters are bound", () =>
    inUnit(async (uow) => {
      const text = `select ':a' as plain, E'\\':b' as escaped, $q$:c$q$ as ":d", -- :e
        /* :f /* :g */ */ '7'::int as cast, doc->>:key as value, doc ? 'k' as has, (list[1:2])::text as slice, (list[lo:hi])::text as named,
        (list[: hi])::text as open, extract(day from make_interval(days := :days))::int as days
        from (select '{"k": "v"}'::jsonb as doc, array[1, 2, 3] as list, 2 as lo, 3 as hi) t`
      expect(await uow.sql(text, { key: "k", days: 4 }).one((row) => row)).toEqual({
        plain: ":a",
        escaped: "':b",
        ":d": ":c",
        cast: 7,
        value: "v",
        has: true,
        slice: "{1,2}",
        named: "{2,3}",
        open: "{1,2,3}",
        days: 4
      })
    }))

  test.runIf(sqlite)("only real parameters are bound, under SQLite's quoting", () =>
    inUnit(async (uow) => {
      const text = `select ':a' as plain, '\\' as slash, 'a'':b' as ":c", 1 as [:d], 2 as \`:e\`, -- :f
        /* :g /* :h */ '{"k": "v"}'->>:key as value, '? @i $j' as marks`
      expect(await uow.sql(text, { key: "k" }).one((row) => row)).toEqual({
        plain: ":a",
        slash: "\\",
        ":c": "a':b",
        ":d": 1,
        ":e": 2,
        value: "v",
        marks: "? @i $j"
      })
    })
  )

  test("lists and tuples of 0, 1 and 100,000 values", () =>
    inUnit(async (uow) => {
      const count = (condition, values) => uow.sql(`select count(*) from book where ${condition}`, { values }).one(Int)
      const many = Array.from({ length: 100_000 }, (_, n) => n + 2)
      for (const [values, matching] of [
        [[], 0],
        [[1], 1],
        [many, 2]
      ]) {
        expect([await count("id in (:values)", values), await count("id not in (:values)", values)]).toEqual([
          matching,
          3 - matching
        ])
        const pairs = values.map((id) => [id, ["Emma", "Persuasion", "Ficciones"][id - 1] ?? "none"])
        expect([
          await count("(id, title) in (:values)", pairs),
          await count("(id, title) not in (:values)", pairs)
        ]).toEqual([matching, 3 - matching])
      }
    }))

  // With array_nulls off, a list with a null is refused.
  test.skipIf(isProduction)("values arrive exactly", () =>
    inUnit(async (uow) => {
      const values = {
        big: 2n ** 63n - 1n,
        text: "it's $1 :x \\ 😀",
        bytes: Uint8Array.of(0, 255),
        at: new Date(1234),
        list: [["a", null]],
        doc: { a_b: [1] },
        // SQLite has no NaN.
        nan: spell(Number.NaN, 0.1 + 0.2)
      }
      const asText = isPostgresJs3(driver) ? "::text" : ""
      const text = spell(
        `select :big::int8 as big, :text::text as text, :bytes::bytea as bytes, :at::timestamptz as at, :list::text[]${asText} as list, :doc::jsonb as doc, :nan::float8 as nan`,
        "select cast(:big as text) as big, :text as text, :bytes as bytes, :at as at, :list as list, :doc as doc, :nan as nan"
      )
      const list = Schema.Array(Schema.Array(Schema.NullOr(Text)))
      expect(
        await uow.sql(text, values).one(
          Struct({
            big: Pg.BigInt,
            text: Text,
            bytes: Pg.Bytes,
            at: Schema.Date,
            list,
            doc: Schema.Json,
            nan: Pg.Float
          })
        )
      ).toEqual(values)
    })
  )

  test("fragments compose, and no value reaches the text", () =>
    inUnit(async (uow, { sent }) => {
      const conditions = [
        Sql.of("title <> :title", { title: "'; drop table book; --" }),
        Sql.empty,
        Sql.of("stock > $1", [1])
      ]
      const query = Sql.of("select * from book where :where order by :column desc", {
        where: Sql.join(conditions, " and "),
        column: Sql.identifier("title")
      })
      expect(titles(await uow.sql(query).all(Book))).toEqual(["Ficciones", "Emma"])
      const where = spell("title <> $1 and stock > $2", "title <> ? and stock > +cast(? as integer)")
      expect(sent()).toEqual([`select * from book where ${where} order by "title" desc`])
    }))

  test("it runs in the unit's transaction, after a flush", async () => {
    const { orm, column } = await open(library)
    await orm.unit(async (uow) => {
      await uow.add(Tag, { label: "staged" })
      expect(await uow.sql("update tag set label = upper(label) where id > :id", { id: 2 }).execute()).toBe(2)
      expect(await uow.sql("insert into tag (label) values ('a'), ('b') returning id").all(Int)).toEqual([5, 6])
      await uow.rollback()
    })
    expect(await column("select label from tag where id > 2")).toEqual(["romance"])
  })

  test("one statement over many parameter sets gives a count for each, all or nothing", async () => {
    const { orm, column } = await open(library)
    const restock = (uow, sets) =>
      uow.sql("update book set stock = 10 / :n where author_id = :author").executeEach(sets)
    expect(
      await orm.unit((uow) =>
        restock(
          uow,
          [1, 2, 3].map((n) => ({ n, author: n }))
        )
      )
    ).toEqual([2, 1, 0])
    await failure(
      orm.unit((uow) =>
        failure(
          restock(uow, [
            { n: 5, author: 1 },
            { n: 0, author: 2 }
          ]),
          // SQLite makes NULL of a division by zero.
          spell("QueryError", "NotNullViolation")
        )
      ),
      "TransactionAborted"
    )
    await orm.unit((uow) => failure(restock(uow, [{ n: 5, author: 1 }, { n: 5 }]), "ParameterError"))
    expect(await column("select stock from book order by id")).toEqual([10, 10, 5])
  })

  test("executeOne is a conflict for any other count", async () => {
    const { orm, column } = await open(library)
    const update = (uow, where) =>
      uow.sql(`update book set stock = 9, version = version + 1 where ${where}`).executeOne()
    await orm.unit(async (uow) => {
      await update(uow, "id = 1 and version = 1")
      expect((await failure(update(uow, "id = 1 and version = 1"), "VersionConflict")).retryable).toBe(true)
    })
    await failure(
      orm.unit((uow) => failure(update(uow, "true"), "VersionConflict")),
      "TransactionAborted"
    )
    expect(await column("select stock from book order by id")).toEqual([9, 0, 2])
  })
})

const queries = parseQueries(`
-- name: byAuthor
select * from book where author_id = :authorId and stock >= coalesce(:least, 0) order by id;
-- name: rename
update book set title = :title where id = :id`)

const Catalog = sqlRepository("Catalog", {
  queries,
  methods: {
    byAuthor: { params: Struct({ authorId: Int, least: Schema.optionalKey(Int) }), all: Book },
    streamed: { query: "byAuthor", params: Struct({ authorId: Int, least: Int }), stream: Book },
    rename: { params: Struct({ id: Int, title: Schema.NonEmptyString }), execute: "one" },
    total: { sql: "select sum(stock) from book", one: Int }
  }
})

suite("SQL repositories", ({ open }) => {
  test("run named and inline queries, with validated parameters", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const catalog = uow.repository(Catalog)
      await catalog.rename({ id: 1, title: "Renamed" })
      expect(titles(await catalog.byAuthor({ authorId: 1 }))).toEqual(["Renamed", "Persuasion"])
      expect(await collect(catalog.streamed({ authorId: 1, least: 1 }))).toEqual([await uow.get(Book, 1)])
      expect(await catalog.total()).toBe(7)
      expect((await failure(catalog.rename({ id: 1, title: "" }), "ValidationError")).message).toMatch(
        /Catalog\.rename.*title/
      )
      await failure(catalog.rename({ id: 9, title: "None" }), "VersionConflict")
    })
  })
})

describe("an SQL repository", () => {
  test.each([
    [{ query: "byAutor", all: Book }, /no query named "byAutor".*byAuthor/],
    [{ query: "rename", params: Struct({ id: Int }), execute: "count" }, /:title/],
    [{ sql: "select :a.b", params: Struct({ a: Struct({ c: Int }) }), all: Int }, /:a\.b/],
    [{ sql: "select 1", params: Struct({ id: Int }), all: Int }, /"id", which the SQL does not use/],
    [{ sql: "select 1", all: Int, one: Int }, /exactly one of/],
    [{ sql: "select 'open", all: Int }, /quote|string/]
  ])("is checked when it is built (%#)", (method, message) => {
    const build = () => sqlRepository("Broken", { queries, methods: { method } })
    expect(build).toThrow(message)
    expect(build).toThrow(expect.objectContaining({ _tag: "DefinitionError", subject: "Broken.method" }))
  })
})

const routines = `${library};
  create function stocked(min_stock int, max_stock int default 99) returns setof book language sql
    as 'select * from book where stock between min_stock and max_stock order by id';
  create function split(total int, out half int, inout rest int default 0) language sql as 'select total / 2, rest + total % 2';
  create function kind(value int) returns text language sql as 'select ''int''';
  create function kind(value text) returns text language sql as 'select ''text''';
  create function pick(doc jsonb, variadic path text[]) returns text language sql as 'select doc #>> path';
  create procedure restock(book_id int, inout amount int, out title text) language plpgsql as $$
    begin update book b set stock = stock + amount where id = book_id returning stock, b.title into amount, title; end $$;
  create procedure overview(writer int, out total bigint, inout books refcursor, inout names refcursor) language plpgsql as $$
    begin total := (select count(*) from book); open books for select * from book where author_id = writer order by id;
    open names for select name, length(name) as name_length from author where id = writer; end $$;
  create function both_lists() returns setof refcursor language plpgsql as $$ declare a refcursor; b refcursor;
    begin open a for select label from tag order by id; return next a; open b for select * from author join book on true; return next b; end $$`

/** Before PostgreSQL 14, a procedure gives values back only through INOUT. */
const withoutOut = routines
  .replace("out title text", "inout title text default null")
  .replace(/out total bigint.*?\)/, "inout books refcursor, inout names refcursor, inout total bigint default null)")

suite("functions and procedures", ({ open }) => {
  async function openRoutines() {
    const opened = await open("")
    const [version] = await opened.column("show server_version_num")
    await opened.exec(Number(version) < 140_000 ? withoutOut : routines)
    return opened
  }

  test("take IN, OUT and INOUT parameters, by name or position, and return sets", async () => {
    const { orm } = await openRoutines()
    await orm.unit(async (uow) => {
      expect(await uow.call("stocked", { minStock: 1 }).all(Book)).toEqual(await uow.getMany(Book, [1, 3]))
      expect(titles(await collect(uow.call("stocked", [0, 1]).stream(Book)))).toEqual(["Persuasion"])
      expect(await uow.call("split", { total: 7, rest: 10 }).one(Struct({ half: Int, rest: Int }))).toEqual({
        half: 3,
        rest: 11
      })
      expect(await uow.call("kind", [Sql.typed(1, "int")]).one(Text)).toBe("int")
      expect(await uow.call("pick", [{ a: ["x"] }, ["a", "0"]]).one(Text)).toBe("x")
      expect(await uow.call("restock", { bookId: 1, amount: 2 }).results({ amount: Int, title: Text })).toEqual({
        amount: 7,
        title: "Emma"
      })
      expect((await uow.get(Book, 1)).stock).toBe(7)
    })
  })

  test("map each refcursor to its own target", async () => {
    const { orm } = await openRoutines()
    await orm.unit(async (uow) => {
      const results = await uow
        .call("overview", { writer: 2 })
        .results({ total: Int, books: [Book], names: [Struct({ name: Text, nameLength: Int })] })
      expect(results).toEqual({ total: 3, books: [await uow.get(Book, 3)], names: [{ name: "Borges", nameLength: 6 }] })
      const lists = await uow.call("both_lists").results({ labels: [Text], rows: [Struct({ title: Text })] })
      expect([lists.labels, lists.rows.length]).toEqual([["classic", "short", "romance"], 9])
      await failure(uow.call("both_lists").results({ labels: [Text], authors: [Author] }), "MappingError")
    })
  })

  test("an unknown name or unfitting arguments are refused, with no call", async () => {
    const { orm, sent } = await openRoutines()
    await orm.unit(async (uow) => {
      await failure(uow.call("missing").execute(), "DefinitionError")
      for (const [name, args] of [
        ["stocked", {}],
        ["stocked", { minStock: 1, typo: 2 }],
        ["stocked", [1, 2, 3]],
        ["kind", [1]]
      ]) {
        expect((await failure(uow.call(name, args).execute(), "ParameterError")).message).toContain(`${name}(`)
      }
    })
    expect(verbs(sent())).toEqual([])
  })
})

suite("a function's single values", ({ open }) => {
  test("need exactly one row", async () => {
    const { orm } = await open(`create function upto(n int, out a int, out b int) returns setof record
      language sql as 'select i, i from generate_series(1, n) i'`)
    const upto = (n) => orm.unit((uow) => uow.call("upto", [n]).results({ a: Int }))
    expect(await upto(1)).toEqual({ a: 1 })
    await failure(upto(0), "NotFound")
    await failure(upto(2), "TooManyRows")
  })
})
