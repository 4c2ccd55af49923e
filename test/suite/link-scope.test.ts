import { Schema } from "effect"
import { hasMany, manyToMany, Subclass } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { ids } from "../support/library.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema

const shelves = `
  create table shelf (id int primary key);
  create table item (id int primary key, kind text not null, shelf_id int references shelf);
  create table mark (kind text default 'pin', shelf_id int, item_id int, primary key (kind, shelf_id, item_id));
  insert into shelf values (1), (2); insert into item values (1, 'book', 1), (2, 'film', 1);
  insert into mark values ('pin', 1, 1), ('pin', 1, 2), ('star', 1, 1)`

class Item extends entity("item", { id: Int, kind: Text, shelfId: NullOr(Int) }, { discriminator: "kind" }) {
  static get subclasses() {
    return [Novel, Film]
  }
}
class Novel extends Subclass(Item, { tag: "book", fields: {} }) {}
class Film extends Subclass(Item, { tag: "film", fields: {} }) {}

const markOptions = { key: ["kind", "shelfId", "itemId"], discriminator: "kind" }
class Mark extends entity("mark", { kind: Text, shelfId: Int, itemId: Int }, markOptions) {
  static get subclasses() {
    return [Pin, Star]
  }
}
class Pin extends Subclass(Mark, { tag: "pin", fields: {} }) {}
class Star extends Subclass(Mark, { tag: "star", fields: {} }) {}

const ends = { from: "shelfId", to: "itemId" }
class Shelf extends entity("shelf", { id: Int }) {
  get items() {
    return hasMany(this, Item, "shelfId")
  }
  get owned() {
    return hasMany(this, Item, "shelfId", { removeOrphans: true })
  }
  get starred() {
    return manyToMany(this, Item, { through: Star, ...ends })
  }
  get pinnedFilms() {
    return manyToMany(this, Film, { through: Pin, ...ends })
  }
}

const marks = "select kind || item_id from mark order by 1"
const places = "select shelf_id from item order by id"

coreSuite("links touch only their own rows", ({ open }) => {
  test("a link subclass leaves its siblings' rows", async () => {
    const { orm, column } = await open(shelves)
    await orm.unit(async (uow) => {
      const shelf = await uow.get(Shelf, 1)
      expect(ids(await uow.load(shelf.starred))).toEqual([1])
      await uow.setLinks(shelf, "starred", [await uow.get(Item, 2)])
    })
    expect(await column(marks)).toEqual(["pin1", "pin2", "star2"])
  })

  test("setting links to a subclass leaves the links to its siblings", async () => {
    const { orm, column } = await open(shelves)
    await orm.unit(async (uow) => uow.setLinks(await uow.get(Shelf, 1), "pinnedFilms", []))
    expect(await column(marks)).toEqual(["pin1", "star1"])
  })

  test("a link row that was added as an entity is subject to a later set", async () => {
    const { orm, column } = await open(shelves)
    await orm.unit(async (uow) => {
      const shelf = await uow.get(Shelf, 1)
      await uow.add(Star, { shelfId: 1, itemId: 2 })
      await uow.setLinks(shelf, "starred", [])
    })
    expect(await column(marks)).toEqual(["pin1", "pin2"])
  })

  test.each([
    ["items", 1],
    ["owned", 1],
    ["owned", 2]
  ])("a child that leaves %s and joins shelf %i is kept", async (relation, id) => {
    const { orm, column } = await open(shelves)
    await orm.unit(async (uow) => {
      const [[from, to], item] = [await uow.getMany(Shelf, [1, id]), await uow.get(Item, 1)]
      await uow.unlink(from, relation, item)
      await uow.link(to, relation, item)
    })
    expect(await column(places)).toEqual([id, 1])
  })

  test("a child that was moved can be set back", async () => {
    const { orm, column } = await open(shelves)
    await orm.unit(async (uow) => {
      const [[first, second], item] = [await uow.getMany(Shelf, [1, 2]), await uow.get(Item, 1)]
      await uow.link(second, "items", item)
      await uow.setLinks(first, "items", [item])
    })
    expect(await column(places)).toEqual([1, null])
  })
})

const tenants = `
  create table team (tenant int, id int, primary key (tenant, id));
  create table person (tenant int, id int, team_id int, primary key (tenant, id));
  create table guest (tenant int, team_id int, person_id int, primary key (tenant, team_id, person_id));
  insert into team values (1, 1), (2, 1); insert into person (tenant, id) values (1, 1), (2, 1)`

const byTenant = { key: ["tenant", "id"] }
class Person extends entity("person", { tenant: Int, id: Int, teamId: NullOr(Int) }, byTenant) {}
class Team extends entity("team", { tenant: Int, id: Int }, byTenant) {
  get members() {
    return hasMany(this, Person, ["tenant", "teamId"])
  }
  get guests() {
    return manyToMany(this, Person, { through: "guest", from: ["tenant", "teamId"], to: ["tenant", "personId"] })
  }
}

coreSuite("links whose ends share a column", ({ open }) => {
  test("both ends must agree on it", async () => {
    const { orm, rows } = await open(tenants)
    const invite = (tenant) =>
      orm.unit(async (uow) => {
        const team = await uow.get(Team, { tenant: 1, id: 1 })
        await uow.link(team, "guests", await uow.get(Person, { tenant, id: 1 }))
        return uow.load(team.guests)
      })
    await failure(invite(2), "ValidationError")
    expect(await invite(1)).toHaveLength(1)
    expect(await rows("table guest")).toEqual([{ tenant: 1, team_id: 1, person_id: 1 }])
  })

  test("either end may be new", async () => {
    const { orm, column } = await open(tenants)
    await orm.unit(async (uow) => {
      await uow.link(await uow.get(Team, { tenant: 1, id: 1 }), "members", await uow.add(Person, { tenant: 1, id: 5 }))
      await uow.link(await uow.add(Team, { tenant: 1, id: 7 }), "members", await uow.get(Person, { tenant: 1, id: 1 }))
    })
    expect(await column("select team_id from person where tenant = 1 order by id")).toEqual([7, 1])
  })
})

coreSuite("relations that would lose data", ({ open }) => {
  test("unlinking leaves a nullable column that another foreign key needs", async () => {
    const { orm, rows } = await open(`create table tenant (id int primary key); insert into tenant values (1);
      create table team (tenant int, id int, primary key (tenant, id)); insert into team values (1, 1);
      create table person (id int primary key, tenant int references tenant, team_id int, foreign key (tenant, team_id) references team);
      insert into person values (1, 1, 1)`)
    class Member extends entity("person", { id: Int, tenant: NullOr(Int), teamId: NullOr(Int) }) {}
    class Crew extends entity("team", { tenant: Int, id: Int }, byTenant) {
      get members() {
        return hasMany(this, Member, ["tenant", "teamId"])
      }
    }
    await orm.unit(async (uow) => uow.setLinks(await uow.get(Crew, { tenant: 1, id: 1 }), "members", []))
    expect(await rows("table person")).toEqual([{ id: 1, tenant: 1, team_id: null }])
  })

  test("a link in two tables, or a foreign key with ifNull, is refused", async () => {
    const { orm } = await open(`${shelves}; create table note (id int primary key, shelf_id int, item_id int);
      create table sticky (id int primary key references note)`)
    class Note extends entity("note", { id: Int, shelfId: Int, itemId: Int }) {
      static get subclasses() {
        return [Sticky]
      }
    }
    class Sticky extends Subclass(Note, { table: "sticky", fields: {} }) {}
    class Placed extends entity("item", { id: Int, shelfId: Int }, { ifNull: { shelfId: 1 } }) {}
    class Rack extends entity("shelf", { id: Int }) {
      get noted() {
        return manyToMany(this, Item, { through: Sticky, ...ends })
      }
      get placed() {
        return hasMany(this, Placed, "shelfId")
      }
    }
    for (const name of ["noted", "placed"]) {
      await failure(
        orm.unit(async (uow) => uow.load((await uow.get(Rack, 1))[name])),
        "DefinitionError"
      )
    }
  })
})
