import { Schema } from "effect"
import { belongsTo, Entity, hasMany, hasOne, manyToMany } from "rowbound"
import { expect, test } from "vitest"
import { Author, Book, ids, library, Review, titles } from "../support/library.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const labels = (tags) => tags.map((tag) => tag.label)

coreSuite("relations", ({ open }) => {
  test("each kind loads, through the identity map", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const [austen, borges, calvino] = await uow.getMany(Author, [1, 2, 3])
      const emma = await uow.get(Book, 1)
      sent()
      expect(await uow.load(emma.author)).toBe(austen)
      expect(await uow.load(austen.mentor)).toBeNull()
      expect(await uow.load(calvino.mentor)).toBe(borges)
      expect(sent()).toEqual([])
      expect((await uow.load(austen.pupils))[0]).toBe(borges)
      expect((await uow.load(austen.profile)).bio).toBe("Novelist")
      expect(await uow.load(borges.profile)).toBeNull()
      expect(titles(await uow.load(austen.books))).toEqual(["Persuasion", "Emma"])
      expect(await uow.load(calvino.books)).toEqual([])
      expect(labels(await uow.load(emma.tags))).toEqual(["classic", "romance"])
      sent()
      expect((await uow.load(austen.books))[1]).toBe(emma)
      expect(sent()).toEqual([])
    })
  })

  test("concurrent loads are one statement for each relation", async () => {
    const { orm, sent } = await open(`${library};
      insert into author (name) select 'a' || n from generate_series(1, 100) n;
      insert into book (author_id, title) select id, name from author where id > 3`)
    await orm.unit(async (uow) => {
      const books = await uow.find(Book, { orderBy: { id: "asc" } })
      sent()
      const loaded = await Promise.all(
        books.map((book) => Promise.all([book.author, book.reviews, book.tags].map((it) => uow.load(it))))
      )
      expect(sent()).toHaveLength(3)
      expect(loaded.map(([author]) => author.id)).toEqual(books.map((book) => book.authorId))
      expect(loaded.slice(0, 4).map(([, reviews, tags]) => [ids(reviews), ids(tags)])).toEqual([
        [
          [1, 2],
          [1, 3]
        ],
        [[], []],
        [[3], [1, 2]],
        [[], []]
      ])
    })
  })

  test("expand gives a plain tree, with one statement for each relation", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const authors = await uow.find(Author, { orderBy: { id: "asc" } })
      sent()
      const tree = await uow.expand(authors, {
        profile: true,
        mentor: { mentor: true },
        books: { reviews: true, tags: true, author: true }
      })
      expect(sent()).toHaveLength(4)
      expect(JSON.parse(JSON.stringify(tree[1]))).toMatchObject({
        name: "Borges",
        profile: null,
        mentor: { name: "Austen", mentor: null },
        books: [{ title: "Ficciones", reviews: [{ stars: 4 }], tags: [{ label: "classic" }, { label: "short" }] }]
      })
      expect(tree[0].books[1].reviews[0]).toBe(await uow.get(Review, 1))
      expect((await uow.expand(authors[2], { books: true })).books).toEqual([])
      expect((await failure(uow.expand(authors[2], { books: { colour: true } }), "ValidationError")).field).toBe(
        "colour"
      )
    })
  })

  test("a loaded relation reflects the unit's later changes", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const [austen, borges] = await uow.getMany(Author, [1, 2])
      const [persuasion, emma] = await uow.load(austen.books)
      await uow.load(borges.books)
      await uow.add(Book, { authorId: 1, title: "Sanditon" })
      await uow.remove(persuasion)
      const moved = await uow.update(emma, { authorId: 2, title: "Moved" })
      expect(await uow.load(moved.author)).toBe(borges)
      expect(titles(await uow.load(austen.books))).toEqual(["Sanditon"])
      expect(titles(await uow.load(borges.books))).toEqual(["Moved", "Ficciones"])
      await uow.rollback()
      expect(titles(await uow.load(austen.books))).toEqual(["Persuasion", "Emma"])
    })
  })

  test("a staged change to a parent survives loading children that point back at it", async () => {
    const { orm, column } = await open(library)
    await orm.unit(async (uow) => {
      const author = await uow.update(await uow.get(Author, 1), { name: "Jane" })
      const { books } = await uow.expand(author, { books: { author: true } })
      expect(books.map((book) => book.author.name)).toEqual(["Jane", "Jane"])
    })
    expect(await column("select name from author where id = 1")).toEqual(["Jane"])
  })

  test("composite foreign keys, and keys that are not the primary one", async () => {
    const { orm, sent } = await open(`
      create table hall (site text, nr int, code text unique, primary key (site, nr));
      create table seat (id int primary key, site text, hall_nr int, hall_code text, foreign key (site, hall_nr) references hall);
      create table door (a_site text, a_nr int, b_site text, b_nr int);
      insert into hall values ('x', 1, 'one'), ('y', 1, 'two'), ('x', 2, 'three');
      insert into seat values (1, 'x', 1, 'two'), (2, 'y', 1, 'two'), (3, 'x', 1, null), (4, 'x', null, 'none');
      insert into door values ('x', 1, 'y', 1), ('x', 1, 'x', 2), ('y', 1, 'x', 1)`)
    class Hall extends Entity("hall", {
      fields: { site: Schema.String, nr: Schema.Int, code: Schema.String },
      key: ["site", "nr"]
    }) {
      get seats() {
        return hasMany(this, Seat, ["site", "hallNr"])
      }
      get onlySeat() {
        return hasOne(this, Seat, ["site", "hallNr"])
      }
      get neighbours() {
        return manyToMany(this, Hall, { through: "door", from: ["aSite", "aNr"], to: ["bSite", "bNr"] })
      }
    }
    const fields = {
      id: Schema.Int,
      site: Schema.String,
      hallNr: Schema.NullOr(Schema.Int),
      hallCode: Schema.NullOr(Schema.String)
    }
    class Seat extends Entity("seat", { fields, key: "id" }) {
      get hall() {
        return belongsTo(this, Hall, ["site", "hallNr"])
      }
      get coded() {
        return belongsTo(this, Hall, "hallCode", { references: "code" })
      }
    }
    await orm.unit(async (uow) => {
      const seats = await uow.find(Seat, { orderBy: { id: "asc" } })
      const tree = await uow.expand(seats, { hall: { seats: true, neighbours: true } })
      expect(
        tree.map(({ hall }) => hall && [hall.code, ids(hall.seats), hall.neighbours.map((it) => it.code)])
      ).toEqual([["one", [1, 3], ["three", "two"]], ["two", [2], ["one"]], ["one", [1, 3], ["three", "two"]], null])
      expect(sent()).toHaveLength(4)
      expect((await uow.load(seats[0].coded)).code).toBe("two")
      expect((await failure(uow.load(seats[3].coded), "NotFound")).key).toBe("none")
      const [one, two] = [await uow.load(seats[0].hall), await uow.load(seats[1].hall)]
      const [crowded, single] = [failure(uow.load(one.onlySeat), "TooManyRows"), uow.load(two.onlySeat)]
      expect([(await crowded).count, (await single).id]).toEqual([2, 2])
      await uow.link(two, "neighbours", [one, two])
      expect(await uow.load(two.neighbours)).toEqual([one, two])
    })
  })

  test("a lazy load inside an open transaction does not hang on one connection, and two units stay apart", async () => {
    const { orm, sent } = await open(library, { pool: { max: 1 } })
    const work = (name) =>
      orm.unit(async (uow) => {
        const author = await uow.insert(Author, { name, mentorId: 1 })
        const pupils = await uow.load((await uow.load(author.mentor)).pupils)
        await uow.rollback()
        return pupils.map((it) => it.name)
      })
    expect(await Promise.all([work("A"), work("B")])).toEqual([
      ["Borges", "A"],
      ["Borges", "B"]
    ])
    expect(verbs(sent())).toEqual(["insert author", "select", "select", "insert author", "select", "select"])
  })
})
