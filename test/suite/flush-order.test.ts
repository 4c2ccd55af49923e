import { Schema } from "effect"
import { Entity } from "rowbound"
import { expect, test } from "vitest"
import { serverDrivers } from "../support/drivers.ts"
import { Author, Book, library, Review, Tag } from "../support/library.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const { Int, NullOr } = Schema

class Slot extends Entity("slot", { fields: { id: Int, code: NullOr(Schema.String) }, key: "id" }) {}
class Team extends Entity("team", { fields: { id: Int, captainId: NullOr(Int) }, key: "id", generated: ["id"] }) {}
class Player extends Entity("player", {
  fields: { id: Int, teamId: Int, version: Int },
  key: "id",
  generated: ["id"],
  version: "version"
}) {}

const slots = (constraint: string) => `create table slot (id int primary key, code text ${constraint});
  insert into slot values (1, 'a'), (2, 'b'), (3, 'c')`

coreSuite("flush order", ({ open, spell }) => {
  // SQLite cannot add a foreign key later, but lets one name a table that does not exist yet.
  const teams = (captain = "", deferral = "") => `
    create table team (id serial primary key, captain_id int ${captain} ${spell("", `references player ${deferral}`)});
    create table player (id serial primary key, team_id int not null references team, version int not null);
    ${spell(`alter table team add foreign key (captain_id) references player ${deferral}`, "")}`

  test("any mix of changes, in any order, is one statement for each table and operation", async () => {
    const { orm, sent, column } = await open(library)
    await orm.unit(async (uow) => {
      const [emma, , ficciones] = await uow.find(Book, { orderBy: { id: "asc" } })
      const [borges, calvino] = await uow.getMany(Author, [2, 3])
      const review = await uow.get(Review, 3)
      await uow.setLinks(ficciones, "tags", [])
      sent()
      await uow.removeMany([borges, ficciones, review, calvino])
      await uow.addMany(
        Review,
        [1, 2, 3].map((stars) => ({ bookId: 70 + stars, stars }))
      )
      await uow.addMany(
        Book,
        [71, 72, 73].map((id) => ({ id, authorId: 50, title: `B${id}` }))
      )
      await uow.update(emma, { authorId: 50 })
      await uow.add(Author, { id: 50, name: "Last" })
    })
    expect(verbs(sent())).toEqual([
      "delete book_tag",
      "insert author",
      "update book",
      "insert book",
      "insert review",
      "delete review",
      "delete book",
      "delete author"
    ])
    expect(await column("select id from book where author_id = 50 order by id")).toEqual([1, 71, 72, 73])
  })

  test("an added row is the foreign key of others before it has a key, and gives its entity", async () => {
    const { orm, sent, rows } = await open(library)
    const review = await orm.unit(async (uow) => {
      const persuasion = await uow.get(Book, 2)
      const authors = await uow.addMany(Author, [{ name: "X" }, { name: "Y" }])
      const books = await uow.addMany(
        Book,
        authors.toReversed().map((author) => ({ authorId: author.ref("id"), title: "T" }))
      )
      await uow.update(books[0], { title: "Renamed" })
      const moved = await uow.update(persuasion, { authorId: authors[0].ref("id") })
      const pending = await uow.add(Review, { bookId: books[1].ref("id"), stars: 1 })
      expect(pending.entity).toBeUndefined()
      expect(await uow.load(moved)).toMatchObject({ authorId: 4, version: 2 })
      expect(await uow.load(books[0])).toBe(await uow.get(Book, 4))
      await uow.update(books[0], { stock: 1 })
      await uow.update(books[0], { stock: 2 })
      return pending
    })
    expect(verbs(sent())).toEqual([
      "select",
      "insert author",
      "update book",
      "insert book",
      "insert review",
      "update book"
    ])
    expect({ ...review.entity }).toEqual({ id: 4, bookId: 5, stars: 1 })
    expect(await rows("select author_id, title, stock from book where id = 4")).toEqual([
      { author_id: 5, title: "Renamed", stock: 2 }
    ])
  })

  test("a reference to a row that was removed again, or to another unit's, is refused", async () => {
    const { orm } = await open(library)
    const dangling = orm.unit(async (uow) => {
      const author = await uow.add(Author, { name: "X" })
      await uow.add(Book, { authorId: author.ref("id"), title: "T" })
      await failure(
        orm.unit((other) => other.add(Book, { authorId: author.ref("id"), title: "T" })),
        "ValidationError"
      )
      await uow.remove(author)
    })
    expect((await failure(dangling, "ValidationError")).message).toMatch(/Author was removed/)
  })

  test.each(["serial", "int generated always as identity"])(
    "a new tree of any depth, with a %s key, is two statements",
    async (type) => {
      const { orm, sent, column } = await open(
        `create table node (id ${type} primary key, parent_id int references node, depth int not null)`
      )
      class Node extends Entity("node", {
        fields: { id: Int, parentId: NullOr(Int), depth: Int },
        key: "id",
        generated: ["id"]
      }) {}
      await orm.unit(async (uow) => {
        let parent = await uow.add(Node, { depth: 0 })
        for (let depth = 1; depth < 50; depth++) parent = await uow.add(Node, { parentId: parent.ref("id"), depth })
      })
      // SQLite cannot draw keys ahead, so each level is a statement.
      expect(verbs(sent())).toEqual(spell(["select", "insert node"], Array(50).fill("insert node")))
      expect(
        await column("select count(*)::int from node c join node p on p.id = c.parent_id and p.depth = c.depth - 1")
      ).toEqual([49])
      await orm.unit(async (uow) => uow.removeMany(await uow.find(Node)))
      expect(verbs(sent())).toEqual(["select", "delete node"])
    }
  )

  test("a tree whose keys only a trigger can give is inserted level by level", async () => {
    const { orm, sent, rows } =
      await open(`create table node (id int primary key, parent_id int references node); create sequence s start 10;
      create function give() returns trigger language plpgsql as 'begin new.id := nextval(''s''); return new; end';
      create trigger give before insert on node for each row execute function give()`)
    class Node extends Entity("node", { fields: { id: Int, parentId: NullOr(Int) }, key: "id", generated: ["id"] }) {}
    await orm.unit(async (uow) => {
      const root = await uow.add(Node, {})
      await uow.addMany(Node, [{ parentId: root.ref("id") }, { parentId: root.ref("id") }])
    })
    expect(sent()).toHaveLength(2)
    expect(await rows("select * from node where id > 10")).toEqual([
      { id: 11, parent_id: 10 },
      { id: 12, parent_id: 10 }
    ])
  })

  test("a new row with two new parents, one of them optional, comes after both", async () => {
    const { orm, sent, rows } = await open(
      `${library}; create table award (id serial primary key, author_id int not null references author, tag_id int references tag)`
    )
    class Award extends Entity("award", {
      fields: { id: Int, authorId: Int, tagId: NullOr(Int) },
      key: "id",
      generated: ["id"]
    }) {}
    await orm.unit(async (uow) => {
      const [tag, author] = [await uow.add(Tag, { label: "new" }), await uow.add(Author, { name: "New" })]
      await uow.addMany(Award, [{ authorId: author.ref("id"), tagId: tag.ref("id") }, { authorId: 1 }])
    })
    expect(verbs(sent())).toEqual(["insert author", "insert tag", "insert award"])
    expect(await rows("select author_id, tag_id from award order by id")).toEqual([
      { author_id: 4, tag_id: 4 },
      { author_id: 1, tag_id: null }
    ])
  })

  test("nullable cycles are inserted and deleted, all in the same few statements", async () => {
    const { orm, sent, column } = await open(teams())
    await orm.unit(async (uow) => {
      for (let count = 0; count < 20; count++) {
        const team = await uow.add(Team, {})
        await uow.update(team, { captainId: (await uow.add(Player, { teamId: team.ref("id") })).ref("id") })
      }
      await uow.flush()
      expect((await uow.get(Team, 20)).captainId).toBe(20)
    })
    expect(verbs(sent())).toEqual(["insert team", "insert player", "update team"])
    expect(
      await column("select count(*)::int from team t join player p on p.id = t.captain_id and p.team_id = t.id")
    ).toEqual([20])
    await orm.unit(async (uow) => uow.removeMany([...(await uow.find(Team)), ...(await uow.find(Player))]))
    expect(verbs(sent())).toEqual(["select", "select", "update team", "delete player", "delete team"])
  })

  test("two new rows of one table point at each other", async () => {
    const { orm, column } = await open(library)
    await orm.unit(async (uow) => {
      const first = await uow.add(Author, { name: "X" })
      await uow.update(first, { mentorId: (await uow.add(Author, { name: "Y", mentorId: first.ref("id") })).ref("id") })
    })
    expect(await column("select mentor_id from author where id > 3 order by id")).toEqual([5, 4])
  })

  const pair = (uow) => Promise.all([uow.add(Team, { id: 1, captainId: 1 }), uow.add(Player, { id: 1, teamId: 1 })])

  test("a required cycle is named in an error, with nothing sent", async () => {
    const { orm, sent } = await open(teams("not null"))
    expect((await failure(orm.unit(pair), "DependencyCycle")).entities).toEqual(["Player", "Team"])
    // A pragma can defer any of SQLite's foreign keys, so there it takes a refused insert to know.
    expect(verbs(sent())).toEqual(spell([], ["insert player"]))
  })

  test("a required cycle works if one of its keys is deferred", async () => {
    const { orm, sent } = await open(teams("not null", "deferrable initially deferred"))
    await orm.unit(pair)
    expect(verbs(sent())).toEqual(["insert team", "insert player"])
  })

  test("a row is removed, and another added with its unique value or its key", async () => {
    const { orm, sent, column } = await open(slots("not null unique"))
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(Slot, [1, 2])
      await uow.add(Slot, { id: 9, code: "a" })
      await uow.removeMany([first, second])
      await uow.add(Slot, { id: 2, code: "z" })
    })
    expect(verbs(sent())).toEqual(["select", "delete slot", "insert slot"])
    expect(await column("select id || code from slot order by id")).toEqual(["2z", "3c", "9a"])
  })

  test("rows hand unique values on, whatever the order of staging", async () => {
    const { orm, column } = await open(slots("not null unique"))
    await orm.unit(async (uow) => {
      const [first, second, third] = await uow.getMany(Slot, [1, 2, 3])
      await uow.add(Slot, { id: 4, code: "a" })
      await uow.saveMany([first.with({ code: "b" }), second.with({ code: "c" }), third.with({ code: "d" })])
    })
    expect(await column("select code from slot order by id")).toEqual([..."bcda"])
  })

  const swap = async (uow) => {
    const [first, second] = await uow.getMany(Slot, [1, 2])
    await uow.saveMany([first.with({ code: "b" }), second.with({ code: "a" })])
  }

  test.each(["unique", "not null unique deferrable"])("two rows swap values that are %s", async (constraint) => {
    const { orm, column } = await open(slots(constraint))
    await orm.unit(swap)
    expect(await column("select code from slot order by id")).toEqual([..."bac"])
  })

  test("a swap that no order allows is a UniqueViolation", async () => {
    const { orm } = await open(slots("not null unique"))
    expect((await failure(orm.unit(swap), "UniqueViolation")).fields).toEqual(["code"])
  })

  test("expression, partial and exclusion constraints are given room too", async () => {
    const { orm, column } = await open(`${slots("")}; create unique index on slot (lower(code));
      create table address (id int primary key, owner int not null, main bool not null, stay ${spell("int4range, exclude using gist (stay with &&)", "text unique")});
      create unique index on address (owner) where main;
      insert into address values (1, 1, false, null), (2, 1, true, null), (3, 2, true, '[1,9)')`)
    const fields = { id: Int, owner: Int, main: Schema.Boolean, stay: NullOr(Schema.String) }
    class Address extends Entity("address", { fields, key: "id" }) {}
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(Slot, [1, 2])
      await uow.saveMany([first.with({ code: "B" }), second.with({ code: "x" })])
      const [spare, main, other] = await uow.getMany(Address, [1, 2, 3])
      await uow.saveMany([main.with({ main: false }), spare.with({ main: true })])
      await uow.add(Address, { id: 4, owner: 3, main: true, stay: spell("[2,3)", "[1,9)") })
      await uow.remove(other)
    })
    expect(await column("select code from slot order by id")).toEqual([..."Bxc"])
    expect(await column("select id from address where main order by id")).toEqual([1, 4])
  })

  test("a parent is replaced by one with the same name, and its children move over", async () => {
    const { orm, rows } = await open(library)
    await orm.unit(async (uow) => {
      const [old, pupil] = [await uow.insert(Author, { name: "Old" }), await uow.get(Author, 3)]
      const moved = await uow.update(pupil, { mentorId: old.id })
      await uow.commit()
      await uow.remove(old)
      await uow.update(moved, { mentorId: (await uow.add(Author, { id: 9, name: "Old" })).ref("id") })
    })
    expect(await rows("select id, mentor_id from author where id > 2 order by id")).toEqual([
      { id: 3, mentor_id: 9 },
      { id: 9, mentor_id: null }
    ])
  })

  test("in one batch, a row that leaves a column out gets the default and the next its value", async () => {
    const { orm, sent } = await open(library.replace("stock int not null default 0", "stock int not null default 7"))
    const rows = Array.from({ length: 40 }, (_, n) => ({
      authorId: 1,
      title: `T${n}`,
      stock: n % 2 ? n : undefined,
      price: n % 3 ? "1" : undefined
    }))
    const books = await orm.unit((uow) => uow.insertMany(Book, rows))
    expect(books.map(({ title, stock, price }) => [title, stock, price])).toEqual(
      rows.map((it) => [it.title, it.stock ?? 7, it.price ? "1.00" : null])
    )
    expect(books.map(({ id }) => id)).toEqual(rows.map((_, n) => n + 4))
    expect(sent()).toHaveLength(1)
  })

  test("a trigger that skips a row gives a typed error, and one that rewrites keys leaves each row its own", async () => {
    // SQLite's triggers cannot change a row before it is stored.
    const odd = spell(
      `create function odd() returns trigger language plpgsql as $$
        begin if new.label = 'skip' then return null; end if; new.id := 1000 - new.id; return new; end $$;
      create trigger odd before insert on tag for each row execute function odd()`,
      "create trigger odd before insert on tag when new.label = 'skip' begin select raise(ignore); end"
    )
    const { orm, column } = await open(`${library} ${odd}`)
    const tags = await orm.unit((uow) =>
      uow.insertMany(
        Tag,
        [..."abc"].map((label) => ({ label }))
      )
    )
    expect(tags.map(({ id, label }) => id + label)).toEqual(spell(["996a", "995b", "994c"], ["4a", "5b", "6c"]))
    const error = await failure(
      orm.unit((uow) => uow.insertMany(Tag, [{ label: "skip" }, { label: "d" }])),
      "MappingError"
    )
    expect(error.message).toMatch(/trigger/)
    expect(await column("select count(*)::int from tag")).toEqual([6])
  })

  test("what a trigger or a cascade in the database changes is not served stale", async () => {
    const tables = library
      .replace("primary key references author", "primary key")
      .replace("mentor_id int references author", "$& on delete set null")
    const tally = spell(
      `create function tally() returns trigger language plpgsql as 'begin update book set stock = 42 where id = new.book_id; return new; end';
      create trigger tally after insert on review for each row execute function tally()`,
      "create trigger tally after insert on review begin update book set stock = 42 where id = new.book_id; end"
    )
    const { orm } = await open(`${tables} ${tally}`)
    await orm.unit(async (uow) => {
      const mentor = await uow.insert(Author, { name: "Mentor" })
      const pupil = await uow.insert(Author, { name: "Pupil", mentorId: mentor.id })
      await uow.remove(mentor)
      await uow.flush()
      expect((await uow.get(Author, pupil.id)).mentorId).toBeNull()
      const [emma, untouched] = await uow.getMany(Book, [1, 2])
      await uow.insert(Review, { bookId: 1, stars: 1 })
      await uow.update(emma, { title: "Reviewed" })
      expect(await uow.get(Book, 1)).toMatchObject({ stock: 42, title: "Reviewed" })
      expect(await uow.get(Book, 2)).toBe(untouched)
    })
  })
})

coreSuite(
  "large flushes",
  ({ open }) => {
    test("70,000 rows are inserted, loaded, updated and removed with one statement each", async () => {
      const { orm, sent, column } = await open("create table slot (id int primary key, code text)")
      const ids = Array.from({ length: 70_000 }, (_, id) => id)
      await orm.unit((uow) =>
        uow.addMany(
          Slot,
          ids.map((id) => ({ id, code: "a" }))
        )
      )
      await orm.unit(async (uow) => {
        const all = await uow.getMany(Slot, ids)
        await uow.updateMany(all, { code: "b" })
        await uow.flush()
        await uow.removeMany(all.slice(1))
      })
      expect(verbs(sent())).toEqual(["insert slot", "select", "update slot", "delete slot"])
      expect(await column("select code from slot")).toEqual(["b"])
    })
  },
  { api: ["promise"] }
)

coreSuite(
  "long chains",
  ({ open, spell }) => {
    // On SQLite each row is a statement, and fewer are still more than the stack holds.
    const length = spell(100_000, 20_000)

    test(`${length.toLocaleString("en")} new rows, each pointing at the one before, do not overflow the stack`, async () => {
      const { orm, sent, column } = await open(
        "create table node (id serial primary key, parent_id int references node)"
      )
      class Node extends Entity("node", { fields: { id: Int, parentId: NullOr(Int) }, key: "id", generated: ["id"] }) {}
      await orm.unit(async (uow) => {
        let last = await uow.add(Node, {})
        for (let count = 1; count < length; count++) last = await uow.add(Node, { parentId: last.ref("id") })
      })
      expect(sent()).toHaveLength(spell(2, length))
      expect(await column("select count(*)::int from node where parent_id = id - 1")).toEqual([length - 1])
    })
  },
  { api: ["promise"], driver: [...serverDrivers, ...Object.keys(sqliteDrivers)] }
)
