import { Schema } from "effect"
import { Pg } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema

const rowWith = (schema) => class Row extends entity("item", { id: Int, value: schema }, { generated: ["value"] }) {}

/** Row 1 leaves the column out, in one statement with a row that names it. */
const addMixed = (orm, Row, value, options?) =>
  orm.unit((uow) => uow.insertMany(Row, [{ id: 1 }, { id: 2, value }]), options)

coreSuite("a default in a batch of mixed rows", ({ open }) => {
  test.each([
    ["float8", "0.30000000000000004", Pg.Float, 1, { extra_float_digits: "0" }],
    ["text[]", "{a,NULL}", Schema.Array(NullOr(Text)), ["x"], { array_nulls: "off" }],
    ["interval", "-1 day -2 hours", Pg.Interval, "1 day", { IntervalStyle: "sql_standard" }]
  ])(
    "of type %s is what plain SQL gives, whichever settings it was read under",
    async (type, text, schema, other, settings) => {
      const { orm, exec, column } =
        await open(`create table item (id int primary key, value ${type} not null default '${text}');
      insert into item values (0)`)
      const Row = rowWith(schema)
      for (const options of [{ settings }, {}]) {
        await exec("delete from item where id > 0")
        await addMixed(orm, Row, other, options)
        const [plain, mixed] = await column("select value::text from item where id < 2 order by id")
        expect(mixed).toBe(plain)
      }
    }
  )

  test.each([
    [
      "a domain has gained one",
      "create domain kind as text",
      "kind",
      "alter domain kind set default 'new'",
      "new",
      "x"
    ],
    [
      "its sequence was renamed, and the name reused",
      "create sequence counter start 100",
      "bigint default nextval('counter')",
      "alter sequence counter rename to older; create sequence counter start 9000",
      "100",
      "0"
    ],
    [
      "its function was renamed, and the name reused",
      "create function label() returns text language sql as $$ select 'own' $$",
      "text default label()",
      "alter function label rename to older; create function label() returns text language sql as $$ select 'other' $$",
      "own",
      "x"
    ],
    [
      "its type was renamed",
      "create type kind as enum ('a', 'x')",
      "kind default 'a'",
      "alter type kind rename to sort",
      "a",
      "x"
    ],
    [
      "its label was renamed, and the name reused",
      "create type kind as enum ('a', 'x')",
      "kind default 'a'",
      "alter type kind rename value 'a' to 'b'; alter type kind add value 'a'",
      "b",
      "x"
    ]
  ])("is the present one after %s", async (_, before, definition, migration, expected, other) => {
    const { orm, exec, column } = await open(`${before}; create table item (id int primary key, value ${definition})`)
    const Row = rowWith(NullOr(Text))
    await orm.verify([Row])
    await exec(migration)
    const [first] = await addMixed(orm, Row, other)
    expect([first.value, await column("select value::text from item where id = 1")]).toEqual([expected, [expected]])
  })

  test("a trigger that takes every row runs once for each, also after a migration", async () => {
    const { orm, exec, column } =
      await open(`create domain kind as text; create table item (id int primary key, value kind);
      create table routed () inherits (item);
      create function route() returns trigger language plpgsql as $$ begin insert into routed values (new.id, new.value); return null; end $$;
      create trigger route before insert on item for each row execute function route()`)
    const Row = rowWith(NullOr(Text))
    await orm.verify([Row])
    await exec("alter table item add extra int")
    await addMixed(orm, Row, "x", { retry: true })
    expect(await column("select id from item order by id")).toEqual([1, 2])
  })

  test("keys that are drawn for a tree come from the present sequence", async () => {
    class Node extends entity("node", { id: Int, parentId: NullOr(Int) }, { generated: ["id"] }) {}
    const { orm, exec, rows } = await open("create table node (id serial primary key, parent_id int references node)")
    await orm.verify([Node])
    await exec("create sequence wide start 500; alter table node alter id set default nextval('wide')")
    await orm.unit(async (uow) => uow.add(Node, { parentId: (await uow.add(Node, {})).ref("id") }))
    expect(await rows("select * from node order by id")).toEqual([
      { id: 500, parent_id: null },
      { id: 501, parent_id: 500 }
    ])
  })
})
