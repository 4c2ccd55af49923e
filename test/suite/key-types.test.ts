import { Schema } from "effect"
import { belongsTo, hasMany, manyToMany, Pg } from "rowbound"
import { describe, expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { ids } from "../support/library.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema

function classes(keySchema, foreignSchema) {
  class Child extends entity("child", { id: Int, parentId: NullOr(foreignSchema) }) {
    get parent() {
      return belongsTo(this, Parent, "parentId")
    }
    get parents() {
      return manyToMany(this, Parent, { through: "child", from: "id", to: "parentId" })
    }
  }
  class Parent extends entity("parent", { id: keySchema, n: Int }) {
    get children() {
      return hasMany(this, Child, "parentId", { cascade: true })
    }
  }
  return { Child, Parent }
}

/** Child 1 belongs to the first parent, and child 2 to the second. It ends by removing the parents. */
async function followsBothWays(orm, Parent, Child, options?) {
  for (const count of [1, 2]) {
    const expected = [[1], [2]].slice(0, count)
    const children = await orm.unit(async (uow) => {
      const parents = await uow.find(Parent, { orderBy: { n: "asc" }, limit: count })
      return Promise.all(parents.map((parent) => uow.load(parent.children).then(ids)))
    }, options)
    const parents = await orm.unit(async (uow) => {
      const found = await uow.find(Child, { orderBy: { id: "asc" }, limit: count })
      return Promise.all(found.map(async (child) => [(await uow.load(child.parent)).n]))
    }, options)
    expect([children, parents]).toEqual([expected, expected])
  }
  await orm.unit(async (uow) => uow.removeMany(await uow.find(Parent)), options)
}

coreSuite("a foreign key that the server converts", ({ open }) => {
  const schemas = {
    timestamptz: Pg.Timestamptz,
    timestamp: Pg.Timestamp,
    date: Pg.Date,
    float4: Pg.Float,
    float8: Pg.Float
  }

  test.each([
    ["timestamp", "timestamptz", "date '2024-01-01' + n"],
    ["timestamptz", "timestamp", "date '2024-01-01' + n"],
    ["date", "timestamptz", "date '2024-01-01' + n"],
    ["timestamptz", "date", "date '2024-01-01' + n"],
    ["float4", "float8", "(n / 10.0)::float4"],
    ["float8", "float4", "(n / 10.0)::float4"]
  ])("from %s to %s is followed as it is checked", async (foreignType, keyType, value) => {
    const { Child, Parent } = classes(schemas[keyType], schemas[foreignType])
    const { orm, exec, column } = await open(`create table parent (n int not null, id ${keyType} primary key);
      create table child (id int primary key, parent_id ${foreignType} references parent)`)
    await exec(`do $$ begin set local timezone = 'Asia/Tokyo';
      insert into parent select n, ${value} from generate_series(1, 2) n; insert into child select n, id from parent; end $$`)
    await followsBothWays(orm, Parent, Child, { settings: { TimeZone: "Asia/Tokyo" } })
    expect(await column("select id from child")).toEqual([])
  })

  test("between zones cannot be set by a link, which could reach another owner", async () => {
    const { Child, Parent } = classes(Schema.Date, Schema.Date)
    const { orm } = await open(`create table parent (n int not null, id timestamptz primary key);
      create table child (id int primary key, parent_id timestamp references parent);
      insert into parent values (1, '2024-01-01Z'); insert into child values (1, null)`)
    const link = async (uow) => uow.link(await uow.findOne(Parent, {}), "children", await uow.get(Child, 1))
    await failure(orm.unit(link), "ValidationError")
  })
})

coreSuite("a foreign key of another type than its key", ({ open, driver, spell }) => {
  // The server's own check of the constraint shows that it holds these equal.
  const cases = [
    ...spell(
      [
        ["char(6)", "varchar(6)", ["ab", "cd"], ["ab", "cd "], Text, Text],
        ["char(6)", "char(8)", ["ab", "cd"], ["ab", "cd"], Text, Text],
        ["varchar(6)", "char(6)", ["ab", "cd"], ["ab", "cd"], Text, Text]
      ],
      [
        ["text collate rtrim", "text", ["ab", "cd"], ["ab", "cd "], Text, Text],
        ["text collate nocase", "text", ["ab", "cd"], ["AB", "cD"], Text, Text],
        ["text", "text collate nocase", ["ab", "AB"], ["ab", "AB"], Text, Text],
        ["text", "int", ["1", "2"], ["1", "2"], Text, Int],
        ["int", "text", ["1", "2"], ["1", "2"], Int, Text]
      ]
    ),
    ["numeric(4, 1)", "int", ["1", "2"], ["1", "2"], Pg.Numeric, Int],
    ["bigint", "smallint", ["1", "2"], ["1", "2"], Pg.BigInt, Int]
  ]

  describe.each(cases)("%s and %s", (keyType, foreignType, keys, pointers, keySchema, foreignSchema) => {
    const { Child, Parent } = classes(keySchema, foreignSchema)
    const values = (texts) => texts.map((text, index) => `(${index + 1}, '${text}')`).join()
    const ddl = `create table parent (n int not null, id ${keyType} primary key);
      create table child (id int primary key, parent_id ${foreignType} references parent);
      insert into parent values ${values(keys)}; insert into child values ${values(pointers)}`

    test("is followed both ways, one owner at a time and several, and by a cascade", async () => {
      const { orm, column } = await open(ddl)
      await followsBothWays(orm, Parent, Child)
      expect(await column("select id from child")).toEqual([])
    })

    test.runIf(keySchema === Text && foreignSchema === Text)(
      "is followed through a link table, and moved by a link",
      async () => {
        const { orm, column } = await open(ddl)
        await orm.unit(async (uow) => {
          const [first, second] = await uow.find(Parent, { orderBy: { n: "asc" } })
          const child = await uow.get(Child, 2)
          expect(await uow.load(child.parents)).toEqual([second])
          await uow.link(first, "children", child)
          await uow.remove(second)
        })
        expect(await column("select n from child join parent on parent.id = parent_id")).toEqual([1, 1])
      }
    )
  })

  test.skipIf(driver === "pglite")("is followed under the key's collation", async () => {
    const { Child, Parent } = classes(Text, Text)
    const anycase =
      "create collation anycase (provider = icu, locale = '@colStrength=secondary', deterministic = false);"
    const { orm } = await open(`${spell(anycase, "")}
      create table parent (id text collate ${spell("anycase", "nocase")} primary key, n int not null); create table child (id int primary key, parent_id text);
      insert into parent values ('ab', 1); insert into child values (1, 'AB')`)
    const found = await orm.unit(async (uow) => [
      ids(await uow.load((await uow.get(Parent, "ab")).children)),
      (await uow.load((await uow.get(Child, 1)).parent)).n
    ])
    expect(found).toEqual([[1], 1])
  })

  test("an index that was never completed does not make a key", async () => {
    const { orm, exec } = await open("create table twin (id int not null); insert into twin values (1), (1)")
    await expect(exec("create unique index concurrently on twin (id)")).rejects.toThrow()
    await failure(orm.verify([class extends entity("twin", { id: Int }) {}]), "SchemaMismatch")
  })
})
