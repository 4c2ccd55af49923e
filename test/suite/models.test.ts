import { Schema } from "effect"
import { belongsTo, Entity, embedded, hasMany, Subclass, Where } from "rowbound"
import { expect, test } from "vitest"
import { ids } from "../support/library.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema

const Point = Schema.Struct({ x: Schema.Number, y: Schema.Number })

class Address extends Schema.Class<Address>("Address")({
  city: Schema.NonEmptyString,
  zip: NullOr(Text),
  at: NullOr(embedded(Point))
}) {
  get label() {
    return `${this.zip} ${this.city}`
  }
}

class Customer extends Entity("customer", {
  fields: {
    id: Int,
    home: embedded(Address),
    billing: NullOr(embedded(Schema.Struct({ city: NullOr(Text), zip: NullOr(Text) }), { prefix: "bill_" }))
  },
  key: "id",
  columns: { "home.zip": "postcode" }
}) {}

const customers = `create table customer (id int primary key, home_city text not null, postcode text, home_at_x float8, home_at_y float8, bill_city text, bill_zip text);
  insert into customer values (1, 'Bath', 'BA1', 1, 2, null, null), (2, 'Turin', null, null, null, 'Rome', null)`

coreSuite("embedded objects", ({ open, spell }) => {
  test("are read from their columns, frozen, and null when all of those are", async () => {
    const { orm } = await open(customers)
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(Customer, [1, 2])
      expect(first.home).toBeInstanceOf(Address)
      expect([first.home.label, first.home.at, first.billing]).toEqual(["BA1 Bath", { x: 1, y: 2 }, null])
      expect([second.home.at, second.billing]).toEqual([null, { city: "Rome", zip: null }])
      expect(Object.isFrozen(first.home) && Object.isFrozen(first.home.at)).toBe(true)
      expect(await uow.sql("select * from customer where id = 1").one(Customer)).toBe(first)
    })
  })

  test("write only the columns that changed", async () => {
    const { orm, sent, rows } = await open(customers)
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(Customer, [1, 2])
      await uow.update(second, { home: new Address({ ...second.home }) })
      await uow.update(first, { home: new Address({ ...first.home, zip: "BA2" }) })
      await uow.flush()
      expect(sent()[1]).toMatch(
        spell(/^update "customer" set "postcode" = \$1::text where/, /^update "customer" set "postcode" = \? where/)
      )
      await uow.update(second, { billing: null })
      await uow.add(Customer, { id: 3, home: new Address({ city: "Oslo", zip: null, at: null }) })
      await failure(uow.update(first, { billing: { city: null, zip: null } }), "ValidationError")
      await failure(uow.add(Customer, { id: 4, home: { city: "" } }), "ValidationError")
    })
    expect(await rows("select home_city, bill_city from customer where id > 1 order by id")).toEqual([
      { home_city: "Turin", bill_city: null },
      { home_city: "Oslo", bill_city: null }
    ])
  })

  test("are filtered and ordered by their fields", async () => {
    const { orm } = await open(customers)
    await orm.unit(async (uow) => {
      const find = async (options) => ids(await uow.find(Customer, options))
      expect(await find({ where: { home: { at: { x: Where.gt(0) } } } })).toEqual([1])
      expect(await find({ where: { home: (await uow.get(Customer, 2)).home } })).toEqual([2])
      expect(await find({ where: { billing: null } })).toEqual([1])
      expect(await find({ where: { billing: Where.ne(null) } })).toEqual([2])
      expect(await find({ orderBy: { home: { city: "desc" } } })).toEqual([2, 1])
    })
  })
})

function animals(style: "single table" | "joined" | "joined, no discriminator") {
  const tagged = style !== "joined, no discriminator"
  const level = (name) => ({ ...(tagged && { tag: name }), ...(style !== "single table" && { table: name }) })
  class Animal extends Entity("animal", {
    fields: { id: Int, name: Text, friendId: NullOr(Int), version: Int, ...(tagged && { kind: Text }) },
    key: "id",
    generated: ["id"],
    version: "version",
    ...(tagged && { discriminator: "kind" })
  }) {
    static get subclasses() {
      return [Dog, Cat]
    }
    get friend() {
      return belongsTo(this, Animal, "friendId")
    }
    get fans() {
      return hasMany(this, Dog, "friendId")
    }
  }
  class Dog extends Subclass(Animal, { fields: { breed: Text }, ...level("dog") }) {
    static get subclasses() {
      return [Guide]
    }
  }
  class Guide extends Subclass(Dog, { fields: { school: Text }, ...level("guide"), keyColumns: { id: "dog_id" } }) {}
  class Cat extends Subclass(Animal, { fields: { lives: Int }, ...level("cat") }) {}
  const root =
    "id serial primary key, name text not null, friend_id int references animal, version int not null, kind text"
  const ddl =
    style === "single table"
      ? `create table animal (${root}, breed text, school text, lives int)`
      : `create table animal (${root}); create table dog (id int primary key references animal, breed text not null);
       create table guide (dog_id int primary key references dog, school text not null); create table cat (id int primary key references animal, lives int not null)`
  return { Animal, Dog, Guide, Cat, ddl }
}

for (const style of ["single table", "joined", "joined, no discriminator"] as const) {
  coreSuite(`inheritance: ${style}`, ({ open, spell }) => {
    const { Animal, Dog, Guide, Cat, ddl } = animals(style)
    const zoo = async () => {
      const opened = await open(ddl)
      await opened.orm.unit(async (uow) => {
        const cat = await uow.insert(Cat, { name: "Tom", lives: 9 })
        await uow.insert(Dog, { name: "Rex", breed: "pug", friendId: cat.id })
        await uow.insertMany(
          Guide,
          ["Max", "Bo"].map((name) => ({ name, breed: "lab", school: "A", friendId: cat.id }))
        )
      })
      return opened
    }

    test("a query on the base gives the right subclasses, in one statement", async () => {
      const { orm, sent } = await zoo()
      expect(sent()).toHaveLength(style === "single table" ? 3 : 7)
      await orm.unit(async (uow) => {
        const all = await uow.find(Animal, { orderBy: { id: "asc" } })
        expect(all.map((it) => it.constructor)).toEqual([Cat, Dog, Guide, Guide])
        expect(all[2]).toMatchObject({ name: "Max", breed: "lab", school: "A" })
        expect("school" in all[1]).toBe(false)
        expect(await uow.get(Dog, 3)).toBe(all[2])
        await failure(uow.get(Dog, 1), "NotFound")
        expect(await Promise.all(all.map((it) => uow.load(it.friend)))).toEqual([null, all[0], all[0], all[0]])
        expect(sent()).toHaveLength(1)
        const labs = { where: { breed: "lab" }, orderBy: { name: "asc" }, ...spell({ lock: "update" }, {}) }
        expect(ids(await uow.find(Dog, labs))).toEqual([4, 3])
        expect([await uow.count(Dog), await uow.count(Cat)]).toEqual([3, 1])
        sent()
        expect((await uow.expand(all, { fans: true }))[0].fans).toEqual(all.slice(1))
        expect(sent()).toHaveLength(1)
      })
    })

    test("the user's own query on the base table gives whole subclasses", async () => {
      const { orm } = await zoo()
      const all = await orm.unit((uow) => uow.sql("select * from animal order by id").all(Animal))
      expect(all.map((it) => it.lives ?? it.school ?? it.breed)).toEqual([9, "pug", "A", "A"])
    })

    test("the hierarchy shares one version, on update and delete", async () => {
      const { orm, sent, column } = await zoo()
      const guides = await orm.unit((uow) => uow.getMany(Guide, [3, 4]))
      sent()
      await orm.unit(async (uow) => {
        await uow.updateMany(guides, { school: "B" })
        await uow.flush()
        expect(await uow.get(Animal, 3)).toMatchObject({ school: "B", breed: "lab", version: 2 })
      })
      expect(verbs(sent()).filter((it) => it !== "select")).toEqual(
        style === "single table" ? ["update animal"] : ["update animal", "update guide"]
      )
      await failure(
        orm.unit((uow) => uow.update(guides[0], { breed: "mix" })),
        "VersionConflict"
      )
      await failure(
        orm.unit((uow) => uow.remove(guides[0])),
        "VersionConflict"
      )
      await orm.unit(async (uow) => uow.removeMany(await uow.find(Animal)))
      expect(await column("select count(*)::int from animal")).toEqual([0])
    })

    test("new rows of several subclasses refer to each other, and one can be upserted", async () => {
      const { orm } = await zoo()
      await orm.unit(async (uow) => {
        const guide = await uow.add(Guide, { name: "G", breed: "b", school: "s" })
        const cat = await uow.add(Cat, { name: "C", lives: 1, friendId: guide.ref("id") })
        expect(await uow.load((await uow.load(cat)).friend)).toBe(guide.entity)
        const cats = await uow.upsertMany(
          Cat,
          [1, 50].map((id) => ({ id, name: "Up", lives: 3 }))
        )
        expect(cats.map(({ lives, version }) => [lives, version])).toEqual([
          [3, 2],
          [3, 1]
        ])
      })
    })
  })
}

coreSuite("inheritance faults", ({ open }) => {
  const { Animal, Dog, ddl } = animals("single table")

  test("an unknown tag, a class with no tag and an unlisted subclass are refused", async () => {
    const { orm } = await open(`${ddl}; insert into animal (name, version, kind) values ('Nemo', 1, 'fish')`)
    class Fish extends Subclass(Animal, { fields: {}, tag: "fish" }) {}
    await orm.unit(async (uow) => {
      expect(await failure(uow.find(Animal), "MappingError")).toMatchObject({ column: "kind", row: 1 })
      await failure(uow.add(Animal, { name: "Abstract" }), "ValidationError")
      await failure(uow.add(Dog, { name: "Liar", breed: "b", kind: "cat" }), "ValidationError")
      expect((await failure(uow.find(Fish), "DefinitionError")).message).toMatch(/Fish.*subclasses/)
    })
  })
})
