import { describe, expect, it } from "vitest"
import { plural, singular } from "../../packages/cli/src/names.ts"
import { generated, hostNames } from "./support.ts"

const awkward = String.raw`
  create type "order" as enum ('it''s', 'say "hi"', 'back\slash', E'two\nlines', '');
  create table "Order Items" (
    "Item ID" serial primary key, "select" text not null, "MixedCase" text, "say ""hi""" text, "2fa" text,
    "with" text, "constructor" text, "__proto__" text, "toString" text, user_name text, "userName" text,
    "user name" text, "a.b" text, "?" text, "größe" text, "名前" text, "*/ $1 \" text, "then" text, state "order");
  create table orders (id int primary key, "constructor_id" int references "Order Items", "with_id" int references orders);
  create table "class" (id int primary key, "schema" text, schema_id int);
  create table "schema" (id int primary key);
  alter table "class" add foreign key (schema_id) references "schema";
  create table entity (id int primary key);
  create table pg (id uuid primary key);
  create table "date" (id int primary key, at timestamptz);
  create table "object" (id int primary key);
  create table has_many (id int primary key);
  create table "2024 sales" (id int primary key);
  create table "it's ""quoted""" (id int primary key);
  create table "__proto__" (id int primary key);
  create table "!" (id int primary key);
  create table "user" (id int primary key);
  create table "User" (id int primary key);
  create table users (id int primary key);
  create table "dotted.name" (id int primary key);
  create table "known as" (id int primary key);
  create table "this as that" (id int primary key);`

describe.each(hostNames)("entities generated from awkward names, on %s", (host) => {
  it("reach every table that is not reported", async () => {
    const { exported, classes, stderr, orm } = await generated(host, awkward)
    expect(Object.keys(exported).sort()).toEqual([
      ...["Class", "DateRow", "EntityRow", "HasMany", "ItSQuoted", "KnownAs", "ObjectRow", "Order", "OrderEnum"],
      ...["OrderItem", "PgRow", "Proto", "SchemaRow", "Table", "Table2024Sale", "User", "User2", "User3"]
    ])
    expect(stderr.match(/^Skipped ".*?"/gm)).toEqual(['Skipped "dotted.name"', 'Skipped "this as that"'])
    for (const type of classes.filter((it) => it !== exported.OrderItem)) {
      const id = type === exported.PgRow ? "00000000-0000-0000-0000-000000000001" : 1
      await orm.unit((uow) => uow.insert(type, { id }))
      expect(await orm.unit((uow) => uow.find(type))).toMatchObject([{ id }])
    }
  })

  it("give every column a field of its own", async () => {
    const { exported, orm, rows } = await generated(host, awkward)
    const { Order, OrderItem, OrderEnum } = exported
    const names = [
      ...["select", "mixedCase", "sayHi", "_2fa", "withValue", "constructorValue", "proto", "toStringValue"],
      ...["userName", "userName2", "userName3", "aB", "column", "größe", "名前", "_1", "then"]
    ]
    const valuesOf = (prefix: string) => Object.fromEntries(names.map((name) => [name, prefix + name]))
    const stored = async () => (await rows(`select * from "Order Items"`)).map((row) => Object.values(row))
    expect(Object.keys(OrderItem.fields)).toEqual(["itemId", ...names, "state"])
    expect(OrderEnum.literals).toEqual(["it's", 'say "hi"', "back\\slash", "two\nlines", ""])

    await orm.unit((uow) => uow.insert(OrderItem, { ...valuesOf("old "), state: "two\nlines" }))
    expect(await stored()).toEqual([[1, ...Object.values(valuesOf("old ")), "two\nlines"]])
    await orm.unit(async (uow) => {
      const item = await uow.get(OrderItem, 1)
      expect({ ...item }).toEqual({ itemId: 1, ...valuesOf("old "), state: "two\nlines" })
      await uow.save(item.with(valuesOf("new ")))
      const order = await uow.insert(Order, { id: 1, constructorId: 1, withId: 1 })
      expect(await uow.expand(order, { constructorOrderItem: true, withOrder: true })).toMatchObject({
        constructorOrderItem: { itemId: 1 },
        withOrder: { id: 1 }
      })
    })
    expect(await stored()).toEqual([[1, ...Object.values(valuesOf("new ")), "two\nlines"]])
  })
})

it.each([
  ["book", "books"],
  ["category", "categories"],
  ["day", "days"],
  ["address", "addresses"],
  ["status", "statuses"],
  ["box", "boxes"],
  ["batch", "batches"],
  ["cache", "caches"],
  ["movie", "movies"],
  ["news", "news"]
])("inflects %s and %s", (one, many) => {
  expect([singular(one), singular(many), plural(one)]).toEqual([one, one, many])
})
