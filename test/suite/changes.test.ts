import { eq } from "drizzle-orm"
import { expect, test, vi } from "vitest"
import { Author, Book, library, Tag, tablesFor, titles } from "../support/library.ts"
import { captureLogs } from "../support/logs.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

coreSuite("changes and hooks", ({ open, pick, spell, sqlite }) => {
  test("the list has one net change for each row since the last commit", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const [emma, persuasion] = await uow.getMany(Book, [1, 2])
      const renamed = await uow.update(emma, { title: "One" })
      await uow.remove(await uow.insert(Tag, { label: "brief" }))
      await uow.update(renamed, { title: "Two" })
      await uow.remove(persuasion)
      await uow.add(Author, { name: "New" })
      await uow.unlink(emma, "tags", await uow.get(Tag, 1))
      expect(await uow.changes()).toMatchObject([
        { kind: "update", entity: "Book", key: 1, before: { title: "Emma" }, after: { title: "Two", version: 3 } },
        { kind: "delete", entity: "book_tag", key: { bookId: 1, tagId: 1 } },
        { kind: "delete", entity: "Book", before: persuasion, after: null },
        { kind: "insert", entity: "Author", key: 4, before: null }
      ])
      expect(await uow.changes(Author)).toHaveLength(1)
      await uow.commit()
      expect(await uow.changes()).toEqual([])
    })
  })

  test("a before-commit hook sees each commit's changes once, and what it stages is committed", async () => {
    const { orm, column, sent } = await open(library)
    const beforeCommit = (changes, uow) =>
      uow.addMany(
        Tag,
        changes.map(({ kind, entity, key }) => ({ label: `${kind} ${entity} ${key}` }))
      )
    await orm.unit((uow) => uow.get(Book, 1), { beforeCommit })
    await orm.unit(
      async (uow) => {
        await uow.add(Author, { name: "New" })
        await uow.commit()
        await uow.removeByKey(Book, 2)
      },
      { beforeCommit }
    )
    expect(verbs(sent())).toEqual(["select", "insert author", "insert tag", "select", "delete book", "insert tag"])
    expect(await column("select label from tag where id > 3 order by id")).toEqual(["insert Author 4", "delete Book 2"])
  })

  test("a hook that fails vetoes the commit", async () => {
    const { orm, column } = await open(library)
    const veto = new Error("veto")
    await expect(
      orm.unit((uow) => uow.add(Tag, { label: "x" }), { beforeCommit: () => Promise.reject(veto) })
    ).rejects.toBe(veto)
    await failure(
      orm.unit((uow) => uow.add(Tag, { label: "x" }), { beforeCommit: (_, uow) => uow.commit() }),
      "ValidationError"
    )
    expect(await column("select count(*)::int from tag")).toEqual([3])
  })

  test("after-commit callbacks run once, and only after a real commit", async () => {
    const { orm, column } = await open(library)
    const calls = []
    const note = (name) => async () => calls.push([name, ...(await column("select count(*)::int from tag"))])
    await orm.unit(async (uow) => {
      await uow.afterCommit(note("rolled back"))
      await uow.rollback()
      await uow.add(Tag, { label: "a" })
      await uow.afterCommit(note("first"))
      await uow.nested((inner) => inner.afterCommit(note("nested")))
      await uow
        .nested((inner) => inner.afterCommit(note("failed")).then(() => Promise.reject(new Error())))
        .catch(() => {})
      await uow.commit()
      await uow.add(Tag, { label: "b" })
      await uow.afterCommit(note("second"))
    })
    await failure(
      orm.unit((uow) => Promise.all([uow.afterCommit(note("refused")), uow.add(Author, { name: "Austen" })])),
      "UniqueViolation"
    )
    expect(calls).toEqual([
      ["first", 4],
      ["nested", 4],
      ["second", 5]
    ])
  })

  test("a callback that fails is logged, and the unit still reports its commit", async () => {
    const { orm } = await open(library)
    const logs = captureLogs()
    const later = vi.fn()
    await orm.unit((uow) =>
      Promise.all([uow.afterCommit(() => Promise.reject(new Error("mail is down"))), uow.afterCommit(later)])
    )

    expect(later).toHaveBeenCalledOnce()
    expect(logs()[0]).toMatch(/after-commit callback failed.*mail is down/s)
  })

  test("after the user's own UPDATE or DELETE, no read gives the stale object or relation", async () => {
    const { orm, exec } = await open(library)
    const { books } = tablesFor(sqlite)
    await exec(
      spell(
        "create function restock() returns int language sql as 'update book set stock = 77; select 1'",
        "create table restock (n int); create trigger restock after insert on restock begin update book set stock = 77; end"
      )
    )
    await orm.unit(async (uow) => {
      const author = await uow.get(Author, 1)
      await uow.load(author.books)
      const rename = pick({
        kysely: (db) => db.updateTable("book").set({ title: "Builder" }).where("id", "=", 1),
        drizzle: (db) => db.update(books).set({ title: "Builder" }).where(eq(books.id, 1))
      })
      expect(await uow.query(rename).execute()).toBe(1)
      expect((await uow.get(Book, 1)).title).toBe("Builder")
      expect((await uow.sql("delete from book where id = 2 returning *").one(Book)).title).toBe("Persuasion")
      expect(await uow.getOrNull(Book, 2)).toBeNull()
      expect(titles(await uow.load(author.books))).toEqual(["Builder"])
      await uow.sql(spell("select restock()", "insert into restock values (1) returning n")).all((row) => row)
      expect((await uow.get(Book, 1)).stock).toBe(77)
      expect(await uow.get(Author, 1)).toBe(author)
    })
  })
})
