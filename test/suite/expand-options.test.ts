import { Schema } from "effect"
import { CamelCasePlugin } from "kysely"
import { belongsTo, Entity, embedded, hasMany, hasOne, Subclass, Where } from "rowbound"
import { expect, test } from "vitest"
import { Author, Book, ids, library, Review, Tag, titles } from "../support/library.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema
const byId = { orderBy: { id: "asc" } }

const teamsWith = (paddedText: string) => `
  create table team (org int, code ${paddedText}, name text not null, primary key (org, code));
  create table member (
    id int primary key, org int not null, team_code varchar(4), kind text not null default 'member', password text not null,
    score int, home_city text, meta jsonb, badge text);
  insert into team values (1, 'a', 'One'), (2, 'a', 'Two'), (2, 'b', 'Three');
  insert into member (id, org, team_code, password, score, home_city, meta) values
    (1, 1, 'a', 'x', 1, 'Bath', '{"snake_key": [1]}'), (2, 1, 'a ', 'x', null, null, null), (3, 1, 'a', 'x', 9, null, null),
    (4, 2, 'a', 'x', 2, null, null), (5, 2, 'gone', 'x', 2, null, null);
  insert into member (id, org, team_code, password, kind, badge) values (6, 2, 'a', 'x', 'coach', 'gold');`

class Team extends Entity("team", { fields: { org: Int, code: Text, name: Text }, key: ["org", "code"] }) {
  get members() {
    return hasMany(this, Member, ["org", "teamCode"])
  }
  get coaches() {
    return hasMany(this, Coach, ["org", "teamCode"])
  }
  get only() {
    return hasOne(this, Member, ["org", "teamCode"])
  }
  get where() {
    return hasMany(this, Coach, ["org", "teamCode"])
  }
  get $limit() {
    return hasMany(this, Coach, ["org", "teamCode"])
  }
}

class Member extends Entity("member", {
  fields: {
    id: Int,
    org: Int,
    teamCode: NullOr(Text),
    kind: Text,
    password: Text,
    score: Int,
    home: NullOr(embedded(Schema.Struct({ city: Text }))),
    meta: NullOr(Schema.Json)
  },
  key: "id",
  ifNull: { score: 5 },
  discriminator: "kind",
  tag: "member"
}) {
  static get subclasses() {
    return [Coach]
  }
  get team() {
    return belongsTo(this, Team, ["org", "teamCode"])
  }
  get peers() {
    return hasMany(this, Member, "org", { references: "org" })
  }
}

class Coach extends Subclass(Member, { fields: { badge: Text }, tag: "coach" }) {
  get peers() {
    return hasMany(this, Coach, "org", { references: "org" })
  }
}

const allTeams = (uow) => uow.find(Team, { orderBy: { org: "asc", code: "asc" } })

coreSuite("expand with options", ({ open, pick, spell }) => {
  const teams = teamsWith(spell("char(4)", "text collate rtrim"))

  test("selects only the picked fields, at every level", async () => {
    const { orm, sent } = await open(library)
    const tree = await orm.unit(async (uow) => {
      const reviews = await uow.find(Review, byId)
      sent()
      return uow.expand(reviews, {
        $fields: ["stars"],
        book: {
          $fields: ["title"],
          author: { $fields: ["name"], profile: { $fields: [] } },
          tags: { $fields: ["label"] }
        }
      })
    })
    const emma = {
      title: "Emma",
      author: { name: "Austen", profile: {} },
      tags: [{ label: "classic" }, { label: "romance" }]
    }
    const ficciones = {
      title: "Ficciones",
      author: { name: "Borges", profile: null },
      tags: [{ label: "classic" }, { label: "short" }]
    }
    expect(tree).toStrictEqual([
      { stars: 5, book: emma },
      { stars: 3, book: emma },
      { stars: 4, book: ficciones }
    ])
    const statements = sent()
    expect(statements).toHaveLength(4)
    expect(statements.join()).not.toMatch(/price|stock|version|mentor_id|bio/)
  })

  test("keeps partial rows out of the identity map, and a partial list out of the relation", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const austen = await uow.get(Author, 1)
      const { books } = await uow.expand(austen, { books: { $fields: ["id", "title"] } })
      await failure(uow.save(books[0]), "DefinitionError")
      sent()
      const emma = await uow.get(Book, 1)
      expect([emma.stock, sent().length]).toEqual([5, 1])
      const filtered = await uow.expand(austen, { books: { $where: { stock: Where.gt(0) } } })
      expect(filtered.books).toHaveLength(1)
      expect(filtered.books[0]).toBe(emma)
      expect(titles(await uow.load(austen.books))).toEqual(["Persuasion", "Emma"])
      expect(titles((await uow.expand(austen, { books: { $limit: 1 } })).books)).toEqual(["Persuasion"])
      expect((await uow.expand(austen, { books: { $fields: [] } })).books).toStrictEqual([{}, {}])
    })
  })

  test("limits each parent's rows in the database", async () => {
    const { orm, sent } = await open(`${library}
      insert into review (book_id, stars) select 1 + n % 3, n % 7 from generate_series(1, 60) n`)
    await orm.unit(async (uow) => {
      const books = await uow.find(Book, byId)
      const $orderBy = { stars: "desc" }
      const $where = { stars: Where.ne(5) }
      const best = await uow.expand(books, { reviews: { $where, $orderBy, $limit: 2 } })
      // A row that had been read would be in the identity map.
      sent()
      await uow.get(Review, best[0].reviews[1].id)
      expect(sent()).toHaveLength(0)
      await uow.get(Review, 2)
      expect(sent()).toHaveLength(1)
      for (const $limit of [0, 1, 2, 7, 100, Number.MAX_SAFE_INTEGER]) {
        const expected = []
        for (const { id } of books)
          expected.push(
            ids(await uow.find(Review, { where: { ...$where, bookId: id }, orderBy: $orderBy, limit: $limit }))
          )
        for (const more of [{}, { $fields: ["id"] }]) {
          const tree = await uow.expand(books, { reviews: { $where, $orderBy, $limit, ...more } })
          expect(tree.map(({ reviews }) => ids(reviews))).toEqual(expected)
        }
      }
    })
  })

  test("limits a many-to-many whose parents share rows", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const books = await uow.find(Book, byId)
      const first = await uow.expand(books, { tags: { $limit: 1 } })
      expect(first.map(({ tags }) => ids(tags))).toEqual([[1], [], [1]])
      const last = await uow.expand(books, {
        tags: { $fields: ["label"], $orderBy: { label: "desc" }, $limit: 1, books: { $fields: ["id"], $limit: 1 } }
      })
      expect(last.map(({ tags }) => tags)).toStrictEqual([
        [{ label: "romance", books: [{ id: 1 }] }],
        [],
        [{ label: "short", books: [{ id: 3 }] }]
      ])
    })
  })

  test("reads the unit's own writes", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const [authors, emma] = [await uow.find(Author, byId), await uow.get(Book, 1)]
      await uow.update(emma, { title: "Zed" })
      await uow.remove(await uow.get(Book, 2))
      await uow.add(Book, { authorId: 3, title: "Cities" })
      await uow.link(emma, "tags", await uow.add(Tag, { label: "a" }))
      const tree = await uow.expand(authors, {
        books: { $fields: ["title"], $limit: 5, tags: { $fields: ["label"], $limit: 1 } }
      })
      expect(tree.map(({ books }) => books)).toEqual([
        [{ title: "Zed", tags: [{ label: "a" }] }],
        [{ title: "Ficciones", tags: [{ label: "classic" }] }],
        [{ title: "Cities", tags: [] }]
      ])
      await uow.update(authors[0], { name: "Jane" })
      expect((await uow.expand(emma, { author: { $fields: ["name"] } })).author).toEqual({ name: "Jane" })
    })
  })

  test("leaves out an orphan that is not deleted yet", async () => {
    class Owner extends Entity("book", { fields: { id: Int }, key: "id" }) {
      get reviews() {
        return hasMany(this, Review, "bookId", { removeOrphans: true })
      }
    }
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const owners = await uow.find(Owner, byId)
      await uow.unlink(owners[0], "reviews", await uow.get(Review, 1))
      const tree = await uow.expand(owners, { reviews: { $fields: ["id"], $limit: 1 } })
      expect(tree.map(({ reviews }) => ids(reviews))).toEqual([[2], [], [3]])
    })
  })

  test("gives null for a single row that the filter leaves out, and still reports a broken relation", async () => {
    const { orm } = await open(teams)
    await orm.unit(async (uow) => {
      const members = await uow.getMany(Member, [1, 4, 5])
      const tree = await uow.expand(members, { team: { $fields: ["name"], $where: { name: "Two" } } })
      expect(tree.map(({ team }) => team)).toEqual([null, { name: "Two" }, null])
      await failure(uow.expand(members, { team: { $fields: ["name"] } }), "NotFound")
      await failure(uow.expand(members[0], { team: { $fields: [], only: { $fields: [] } } }), "TooManyRows")
    })
  })

  test("maps composite and padded keys, defaults for NULL, embedded objects, JSON and subclasses", async () => {
    const hostConfig = pick({ kysely: { plugins: [new CamelCasePlugin()] }, drizzle: { casing: "snake_case" } })
    const { orm, sent } = await open(teams, { hostConfig })
    await orm.unit(async (uow) => {
      const all = await allTeams(uow)
      const tree = await uow.expand(all, {
        members: { $fields: ["score", "home", "meta"], $orderBy: { score: "asc" }, $limit: 2 },
        coaches: { $fields: ["badge"], team: { $fields: ["name"] } }
      })
      const rest = { home: null, meta: null }
      expect(tree.map(({ members }) => members)).toStrictEqual([
        [
          { score: 1, home: { city: "Bath" }, meta: { snake_key: [1] } },
          { score: 5, ...rest }
        ],
        [
          { score: 2, ...rest },
          { score: 5, ...rest }
        ],
        []
      ])
      expect(tree.map(({ coaches }) => coaches)).toEqual([[], [{ badge: "gold", team: { name: "Two" } }], []])
      expect(sent().join()).not.toContain("password")
      const [, two] = await uow.expand(all, { members: { $orderBy: { id: "desc" }, $limit: 1 } })
      expect(two.members[0]).toBeInstanceOf(Coach)
      const error = await failure(uow.expand(all, { members: { $fields: [], peers: true } }), "ValidationError")
      expect(error.message).toContain('Coach redefines the relation "peers"')
    })
  })

  test("takes a relation for a relation, whatever its name", async () => {
    const { orm } = await open(teams)
    await orm.unit(async (uow) => {
      const { team } = await uow.expand(await uow.get(Member, 4), {
        team: { $fields: [], where: { $fields: ["id"] }, $limit: { $fields: ["id"] } }
      })
      expect(team).toEqual({ where: [{ id: 6 }], $limit: [{ id: 6 }] })
    })
  })

  test("names the column of a picked value that does not map", async () => {
    const { orm } = await open(`${library} update book set title = '' where id = 2`)
    const read = orm.unit(async (uow) => uow.expand(await uow.get(Author, 1), { books: { $fields: ["title"] } }))
    expect(await failure(read, "MappingError")).toMatchObject({ column: "title" })
  })

  test("refuses a wrong option before any statement, even where no row reaches it", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const calvino = await uow.get(Author, 3)
      sent()
      for (const [inner, message] of [
        [{ reviews: { $fields: ["starz"] } }, /starz/],
        [{ reviews: { $fields: undefined } }, /\$fields.*list of field names/],
        [{ reviews: { $fields: "stars" } }, /\$fields.*list of field names/],
        [{ reviews: { $where: { starz: 1 } } }, /starz/],
        [{ reviews: { $where: { stars: undefined } } }, /stars.*undefined/],
        [{ reviews: { $orderBy: { stars: "up" } } }, /"asc" or "desc"/],
        [{ reviews: { $limit: -1 } }, /\$limit.*whole number/],
        [{ reviews: { $limit: "1" } }, /\$limit.*whole number/],
        [{ reviews: { limit: 1 } }, /no relation "limit".*\$limit/],
        [{ reviews: { $offset: 1 } }, /options of expand/],
        [{ author: { $limit: 1 } }, /\$limit.*hasMany or manyToMany/]
      ])
        expect((await failure(uow.expand(calvino, { books: inner }), "ValidationError")).message).toMatch(message)
      await failure(uow.expand(calvino, { $where: { id: 1 } }), "ValidationError")
      expect(sent()).toEqual([])
    })
  })
})
