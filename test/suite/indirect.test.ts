import { Schema } from "effect"
import { Subclass } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { collect, coreSuite } from "../support/suite.ts"

const { Int, String: Text } = Schema
const serial = { generated: ["id"] }

const partitioned = `
  create table counter (id int primary key, n int) partition by range (id);
  create table first_ten partition of counter for values from (0) to (10);
  create view shown as select * from counter;
  create function bump() returns setof int language sql as 'update counter set n = n + 1 returning n';
  insert into counter values (1, 1)`

const plain = `
  create table counter (id int primary key, n int);
  create view shown as select * from counter;
  create trigger write instead of update on shown begin update counter set n = new.n where id = old.id; end;
  insert into counter values (1, 1)`

const counterOn = (table) => class extends entity(table, { id: Int, n: Int }) {}
const Counter = counterOn("counter")
const setThrough = (Other) => async (uow) => uow.update(await uow.get(Other, 1), { n: 2 })

coreSuite("a row that changes by another route", ({ open, spell }) => {
  test.each([
    ["a view", setThrough(counterOn("shown"))],
    ["its partition", setThrough(counterOn("first_ten"))],
    ["a streamed function", (uow) => collect(uow.call("bump").stream(Int))]
  ])("a write through %s reaches the tracked entity and the cache", async (_, write) => {
    const { orm } = await open(spell(partitioned, plain))
    const cached = () =>
      orm.unit((uow) =>
        uow
          .sql("select n from counter")
          .cached({ tables: [Counter] })
          .one(Int)
      )
    expect(await cached()).toBe(1)
    const after = await orm.unit(async (uow) => {
      await uow.get(Counter, 1)
      await write(uow)
      await uow.flush()
      return uow.get(Counter, 1)
    })
    expect([after.n, await cached()]).toEqual([2, 2])
  })
})

coreSuite("a table with inheriting children", ({ open }) => {
  test("what a child's trigger does is read back", async () => {
    const { orm } =
      await open(`create table counter (id int primary key, n int); create table child () inherits (counter);
      create function doubled() returns trigger language plpgsql as $$ begin new.n = new.n * 2; return new; end $$;
      create trigger doubled before update on child for each row execute function doubled(); insert into child values (1, 1)`)
    const [change] = await orm.unit((uow) => setThrough(Counter)(uow).then(() => uow.changes()))
    expect(change.after.n).toBe(4)
  })
})

coreSuite("foreign keys that the entities do not show", ({ open, spell }) => {
  test("one to the table of a joined subclass", async () => {
    const { orm, column } = await open(`create table animal (id serial primary key, kind text not null);
      create table dog (id int primary key references animal, breed text);
      create table collar (id serial primary key, dog_id int not null references dog)`)
    class Animal extends entity("animal", { id: Int, kind: Text }, { ...serial, discriminator: "kind" }) {
      static get subclasses() {
        return [Dog]
      }
    }
    class Dog extends Subclass(Animal, { tag: "dog", table: "dog", fields: { breed: Text } }) {}
    class Collar extends entity("collar", { id: Int, dogId: Int }, serial) {}
    await orm.unit(async (uow) => uow.add(Collar, { dogId: (await uow.add(Dog, { breed: "pug" })).ref("id") }))
    expect(await column("select dog_id from collar")).toEqual([1])
  })

  test("one to a key that is itself a forward reference", async () => {
    const { orm, column } = await open(`create table cart (id serial primary key);
      create table line (cart_id int primary key references cart);
      create table hold (id serial primary key, cart_id int not null references line)`)
    class Cart extends entity("cart", { id: Int }, serial) {}
    class Line extends entity("line", { cartId: Int }, { key: "cartId" }) {}
    class Hold extends entity("hold", { id: Int, cartId: Int }, serial) {}
    await orm.unit(async (uow) => {
      const line = await uow.add(Line, { cartId: (await uow.add(Cart, {})).ref("id") })
      await uow.add(Hold, { cartId: line.ref("cartId") })
    })
    expect(await column("select cart_id from hold")).toEqual([1])
  })

  test("one behind a view, where the order of staging decides", async () => {
    const writable = spell(
      "",
      "create trigger write instead of insert on area_view begin insert into area values (new.id, new.zone_id); end"
    )
    const { orm, column } = await open(`create table zone (id int primary key);
      create table area (id int primary key, zone_id int references zone); create view area_view as table area; ${writable}`)
    class Zone extends entity("zone", { id: Int }) {}
    class Area extends entity("area_view", { id: Int, zoneId: Int }) {}
    await orm.unit(async (uow) => {
      await uow.add(Zone, { id: 1 })
      await uow.add(Area, { id: 1, zoneId: 1 })
    })
    expect(await column("select zone_id from area")).toEqual([1])
  })

  test("a cascade through a table with no entity", async () => {
    const { orm, column } = await open(`create table author (id int primary key);
      create table book (id int primary key, author_id int references author on delete cascade);
      create table review (id int primary key, book_id int references book on delete cascade);
      insert into author values (1); insert into book values (1, 1); insert into review values (1, 1)`)
    class Author extends entity("author", { id: Int }) {}
    class Review extends entity("review", { id: Int }) {}
    await orm.unit(async (uow) => uow.removeMany([await uow.get(Author, 1), await uow.get(Review, 1)]))
    expect(await column("select id from book")).toEqual([])
  })
})
