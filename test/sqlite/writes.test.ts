import { Schema } from "effect"
import { belongsTo, hasMany, Sql, Where } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { collect, failure } from "../support/suite.ts"
import { plain, sqliteSuite } from "./support.ts"

const { Int, NullOr, String: Text } = Schema

const generated = { generated: ["id"] }

class Item extends entity("item", { id: Int, name: Text, version: Int }, { ...generated, version: "version" }) {}

const items = (name = "text") =>
  `create table item (id integer primary key, name ${name}, version int not null default 1)`

const named = (...names: string[]) => names.map((name) => ({ name }))

sqliteSuite("writes on SQLite", ({ open }) => {
  test.each([
    ["a rowid", "id integer primary key, name text", Int],
    ["a rowid once the last is taken", "id integer primary key, name text", Schema.BigInt, "9223372036854775807"],
    ["a random key", "id text primary key default (hex(randomblob(8))), name text", Text],
    [
      "a random key and no rowid",
      "id text primary key default (hex(randomblob(8))), name text) without rowid; select (1",
      Text
    ]
  ])("each new row gets its own key, with %s", async (_, columns, id, taken) => {
    const { orm, rows } = await open(
      `create table t (${columns}); ${taken ? `insert into t values (${taken}, '')` : ""}`
    )
    class T extends entity("t", { id, name: Text }, generated) {}
    const made = await orm.unit((uow) => uow.insertMany(T, named(..."abcdefgh")))
    const stored = await rows("select cast(id as text) as id, name from t where name <> '' order by name")
    expect(made.map(({ id, name }) => ({ id: String(id), name }))).toEqual(stored)
  })

  test("given and generated keys, and given and default values, share one statement", async () => {
    const { orm, rows, sent } = await open(items(`text default "none"`))
    class T extends entity("item", { id: Int, name: NullOr(Text) }, { generated: ["id", "name"] }) {}
    const made = await orm.unit((uow) =>
      uow.insertMany(T, [{ id: 9, name: "a" }, {}, { id: 2, name: null }, { name: "d" }])
    )
    expect(made.map(({ id, name }) => [id, name])).toEqual([
      [9, "a"],
      [10, "none"],
      [2, null],
      [11, "d"]
    ])
    expect(await rows("select id, name from item order by id")).toEqual(
      made.map((it) => ({ ...it })).sort((a, b) => a.id - b.id)
    )
    expect(sent()).toHaveLength(1)
  })

  test("a new row that gets the key of one that the unit removed is another row", async () => {
    const { orm, rows } = await open(`${items()}; insert into item (name) values ('old')`)
    const replacing = (then) => async (uow) => {
      const old = await uow.get(Item, 1)
      await uow.remove(old)
      await uow.flush()
      const made = await uow.insert(Item, { name: "new" })
      expect(await uow.get(Item, 1)).toBe(made)
      await then(uow, old, made)
    }
    await failure(orm.unit(replacing((uow, old) => uow.update(old, { name: "stale" }))), "VersionConflict")
    await orm.unit(replacing((uow, _, made) => uow.update(made, { name: "newer" })))
    expect(await rows("select id, name from item")).toEqual([{ id: 1, name: "newer" }])
  })

  test("no batch, list of keys or filter meets a limit of SQLite's", async () => {
    const { orm, column } = await open(items())
    const size = 33_000
    const ids = Array.from({ length: size }, (_, index) => size - index)
    await orm.unit((uow) =>
      uow.addMany(
        Item,
        ids.map((id) => ({ id, name: "new" }))
      )
    )
    await orm.unit(async (uow) => {
      await uow.saveMany((await uow.getMany(Item, ids)).map((item) => item.with({ name: `n${item.id}` })))
      expect(await uow.count(Item, { where: Where.or(...ids.slice(0, 2_000).map((id) => ({ id }))) })).toBe(2_000)
    })
    expect(await column("select count(*) from item where name = 'n' || id and version = 2")).toEqual([size])
    await orm.unit(async (uow) => uow.removeMany(await uow.find(Item)))
    expect(await column("select count(*) from item")).toEqual([0])
  })

  test("what an AFTER trigger writes is in the stored entity, which can be saved again", async () => {
    const stamp = "begin update item set version = version + 10, name = upper(name) where id = new.id; end"
    const { orm, rows } = await open(`${items()};
      create trigger made after insert on item ${stamp}; create trigger changed after update of name on item ${stamp}`)
    const [made] = await orm.unit((uow) => uow.insertMany(Item, named("a", "b")))
    expect({ ...made }).toEqual((await rows("select * from item"))[0])
    const changed = await orm.unit((uow) => uow.update(made, { name: "c" }))
    expect({ ...changed }).toEqual((await rows("select * from item"))[0])
    expect((await orm.unit((uow) => uow.update(changed, { name: "d" }))).name).toBe("D")
  })

  test("a batch does not undo what a trigger of one of its rows wrote to another", async () => {
    const { orm, rows } =
      await open(`create table t (id integer primary key, a int, b int); insert into t values (1, 0, 0), (2, 0, 0);
      create trigger tally after update on t when new.id = 1 begin update t set a = 7 where id = 2; end`)
    class T extends entity("t", { id: Int, a: Int, b: Int }) {}
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(T, [1, 2])
      await uow.saveMany([first.with({ a: 1 }), second.with({ b: 1 })])
    })
    expect(await rows("select a, b from t")).toEqual([
      { a: 1, b: 0 },
      { a: 7, b: 1 }
    ])
  })

  test("a version that one row's trigger raises in another row of the batch is no conflict", async () => {
    const { orm, column } =
      await open(`${items("text, note text")}; insert into item (name, note) values ('', ''), ('', '');
      create trigger tally after update on item when new.id = 1 begin update item set version = version + 1 where id = 2; end`)
    class T extends entity("item", { id: Int, name: Text, note: Text, version: Int }, { version: "version" }) {}
    const [first, second] = await orm.unit((uow) => uow.getMany(T, [1, 2]))
    const saving = (one, other) => orm.unit((uow) => uow.saveMany([one.with({ name: "a" }), other.with({ note: "b" })]))
    await saving(first, second)
    expect(await column("select name || note from item")).toEqual(["a", "b"])
    await failure(saving(first, second), "VersionConflict")
  })

  test.each(["restrict", "cascade"])("a long chain with ON DELETE %s is removed in one flush", async (action) => {
    const { orm, column } =
      await open(`create table t (id integer primary key, up int references t on delete ${action});
      create index t_up on t (up);
      with recursive n(id) as (select 1 union all select id + 1 from n where id < 1100) insert into t select id, nullif(id - 1, 0) from n`)
    class T extends entity("t", { id: Int, up: NullOr(Int) }) {}
    await orm.unit(async (uow) => uow.removeMany(await uow.find(T)))
    expect(await column("select count(*) from t")).toEqual([0])
  })

  test("a column that is called true does not change what a filter means", async () => {
    const { orm } = await open(`${items('text, "true" int default 0')}; insert into item (name) values ('a'), ('b')`)
    expect((await orm.unit((uow) => uow.findOne(Item, { where: Where.not({ name: "a" }) }))).name).toBe("b")
    expect(await orm.unit((uow) => uow.count(Item, { where: Where.and() }))).toBe(2)
  })

  test("a row that goes along with another of its batch is no conflict, and a stale one still is", async () => {
    const { orm, column, exec } = await open(`${items("text, parent int references item on delete cascade")};
      insert into item values (1, 'a', null, 1), (2, 'b', 1, 1), (3, 'c', 2, 1)`)
    const stale = await orm.unit((uow) => uow.find(Item))
    await exec("update item set version = 2 where id = 3")
    await failure(
      orm.unit((uow) => uow.removeMany(stale)),
      "VersionConflict"
    )
    await orm.unit(async (uow) => uow.removeMany(await uow.find(Item)))
    expect(await column("select count(*) from item")).toEqual([0])
  })

  test("a row that ON CONFLICT IGNORE or RAISE(IGNORE) skips is an error that names the cause", async () => {
    const { orm, column } =
      await open(`${items("text unique on conflict ignore")}; insert into item (name) values ('a'), ('b');
      create trigger keep before delete on item begin select raise(ignore); end`)
    const fails = async (work, tag) => (await failure(orm.unit(work), tag)).message
    expect(await fails((uow) => uow.addMany(Item, named("c", "a")), "MappingError")).toContain("ON CONFLICT IGNORE")
    expect(await fails(async (uow) => uow.update(await uow.get(Item, 2), { name: "a" }), "QueryError")).toContain(
      "IGNORE"
    )
    expect(await fails((uow) => uow.removeByKey(Item, 1), "QueryError")).toContain('"keep"')
    expect(await column("select name from item")).toEqual(["a", "b"])
  })

  test("keys compare by their column's collation", async () => {
    const { orm, column } = await open(`create table tag (code text collate nocase primary key, note text);
      create table use (id integer primary key, code text references tag);
      insert into tag values ('Abc', null), ('É', null); insert into use values (1, 'ABC'), (2, 'abc')`)
    class Tag extends entity("tag", { code: Text, note: NullOr(Text) }, { key: "code" }) {
      get uses() {
        return hasMany(this, Use, "code")
      }
    }
    class Use extends entity("use", { id: Int, code: Text }) {
      get tag() {
        return belongsTo(this, Tag, "code")
      }
    }
    await orm.unit(async (uow) => {
      const [upper, lower] = await uow.getMany(Tag, ["ABC", "abc"])
      expect(lower).toBe(upper)
      expect(upper.code).toBe("Abc")
      expect(await uow.getOrNull(Tag, "é")).toBeNull()
      expect(await uow.load((await uow.get(Use, 1)).tag)).toBe(upper)
      expect(await uow.load(upper.uses)).toHaveLength(2)
      await uow.upsert(Tag, { code: "aBC", note: "found" })
    })
    expect(await column("select note from tag order by code")).toEqual(["found", null])
  })

  test("a constraint error names what SQLite tells", async () => {
    const { orm } = await open(`create table "a.b" (id integer primary key); insert into "a.b" values (1);
      create table t (id integer primary key, first_name text, last_name text, mail text, age int constraint adult check (age > 17),
        boss int references t on delete restrict, must text not null default '', unique (first_name, last_name));
      create unique index one_mail on t (lower(mail)); insert into t values (1, 'x', 'secret', 'secret', 20, null, ''), (2, 'y', 'y', 'y', 20, 1, '')`)
    const text = NullOr(Text)
    const fields = {
      id: Int,
      firstName: text,
      lastName: text,
      mail: text,
      age: NullOr(Int),
      boss: NullOr(Int),
      must: text
    }
    class T extends entity("t", fields, { generated: ["id", "must"] }) {}
    for (const [work, tag, details] of [
      [{ id: 1 }, "UniqueViolation", { table: "t", fields: ["id"] }],
      [{ firstName: "x", lastName: "secret" }, "UniqueViolation", { fields: ["firstName", "lastName"] }],
      [{ mail: "SECRET" }, "UniqueViolation", { table: "t", constraint: "one_mail", fields: ["mail"] }],
      [{ must: null }, "NotNullViolation", { fields: ["must"] }],
      [{ age: 3 }, "CheckViolation", { constraint: "adult" }],
      [{ boss: 9 }, "ForeignKeyViolation", { entity: "T", fields: [] }],
      [(uow) => uow.removeByKey(T, 1), "ForeignKeyViolation", { entity: "T" }]
    ]) {
      const error = await failure(orm.unit(typeof work === "function" ? work : (uow) => uow.add(T, work)), tag)
      expect(error).toMatchObject(details)
      expect(error.message).not.toMatch(/secret/i)
    }
  })

  test("a virtual table is written like any table", async () => {
    const { orm } = await open("create virtual table page using fts5(slug, body)")
    class Page extends entity("page", { slug: Text, body: Text }, { key: "slug" }) {}
    const [first, second] = await orm.unit((uow) =>
      uow.insertMany(Page, [
        { slug: "a", body: "one" },
        { slug: "b", body: "two" }
      ])
    )
    await orm.unit((uow) => Promise.all([uow.update(first, { body: "three" }), uow.remove(second)]))
    const search = (words) =>
      orm.unit((uow) => uow.sql("select * from page where page match :words", { words }).all(Page))
    expect((await search("one OR two OR three")).map(({ slug }) => slug)).toEqual(["a"])
    for (const words of ["secret: x", "a-4111", '"my secret 1": x'])
      expect((await failure(search(words), "QueryError")).message).not.toMatch(/secret|4111/)
  })

  test("a stream gives the rows as they were, unconverted, and leaves no table behind", async () => {
    const { orm } = await open(`${items()}; insert into item (name) values ('007'), ('b'), ('c')`)
    const temporary = (uow) => uow.sql("select count(*) from sqlite_temp_master").one(Int)
    await orm.unit(async (uow) => {
      const seen = []
      for await (const item of uow.stream(Item, { fetchSize: 1 }))
        seen.push(item.name, (await uow.insert(Item, { name: "new" })).id)
      expect(seen).toEqual(["007", 4, "b", 5, "c", 6])
      const mixed = uow.sql("select id as v from item where id = 1 union all select name from item where id = 1")
      expect(await collect(mixed.stream(plain))).toEqual([{ v: 1 }, { v: "007" }])
      await uow.stream(Item, { fetchSize: 1 })[Symbol.asyncIterator]().next()
    })
    expect(await orm.unit(temporary, { isolation: "serializable" })).toBe(0)
    expect(await orm.unit((uow) => collect(uow.stream(Item)), { readOnly: true })).toHaveLength(6)
  })

  test("handwritten SQL follows SQLite's quoting, and binds each value as what it is", async () => {
    const { orm } = await open('create table "it\'s" (":a" text, b text)')
    const one = (text, params?) => orm.unit((uow) => uow.sql(text, params).one(plain))
    await orm.unit(async (uow) => {
      await uow.sql("create trigger t after insert on [it's] begin select 1; select 2; end").execute()
      expect(await uow.sql("insert into `it's` ([:a], b) values (:n, '\\') /* /* */", { n: 1 }).execute()).toBe(1)
    })
    expect(await one("select `:a` as a from [it's] where [:a] in (:list)", { list: [1, 2] })).toEqual({ a: "1" })
    const kinds = {
      whole: 1,
      half: 0.5,
      big: 2n ** 62n,
      yes: true,
      bytes: new Uint8Array(1),
      list: [1],
      typed: Sql.typed("5", "integer")
    }
    const list = Object.keys(kinds)
      .map((name) => `typeof(:${name})`)
      .join(" || ' ' || ")
    expect(await one(`select ${list} as kinds`, kinds)).toEqual({
      kinds: "integer real integer integer blob text integer"
    })
    for (const [text, params] of [
      ["select ?"],
      ["select @a", { a: 1 }],
      ["/* /* */ commit"],
      ["select :a", { a: Sql.typed("x", "integer") }]
    ])
      await failure(one(text, params), "ParameterError")
  })

  test("what SQLite lacks is refused by name", async () => {
    const { orm } = await open(`${items()}; insert into item (name) values ('a')`)
    const says = async (promise, tag) => (await failure(promise, tag)).message
    expect(
      await says(
        orm.unit((uow) => uow.get(Item, 1, { lock: "update" })),
        "ValidationError"
      )
    ).toContain("no row locks")
    expect(
      await says(
        orm.unit(() => {}, { settings: { a: "b" } }),
        "ValidationError"
      )
    ).toContain("no settings")
    expect(
      await says(
        orm.unit((uow) => uow.call("f").all(plain)),
        "DefinitionError"
      )
    ).toContain("no functions or procedures")
    class WithXmin extends entity("item", { id: Int, xmin: Int }, { version: "xmin" }) {}
    expect(await says(orm.verify([WithXmin]), "SchemaMismatch")).toContain("xmin")
  })
})
