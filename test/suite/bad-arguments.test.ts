import { Schema } from "effect"
import { Where } from "rowbound"
import { expect, test } from "vitest"
import { Book, library, Tag } from "../support/library.ts"
import { collect, coreSuite } from "../support/suite.ts"

const { Int } = Schema

/** Calls that the types forbid, as plain JavaScript can still make them. */
const calls = [
  (uow) => uow.call("now", null).one(Int),
  (uow) => uow.call(undefined).one(Int),
  (uow) => uow.call("now").results(undefined),
  (uow) => uow.find(Book, null),
  (uow) => uow.find(Book, { where: { title: Where.in(null) } }),
  (uow) => uow.get(Book, 1, null),
  (uow) => uow.keyset(Book),
  (uow) => uow.page(Book),
  (uow) => collect(uow.stream(Book, null)),
  (uow) => uow.query("select 1").one(Int),
  (uow) => uow.sql(undefined).one(Int),
  (uow) => uow.sql("select :a", null).one(Int),
  (uow) => uow.sql("select :a").executeEach([null]),
  (uow) => uow.sql("select 1").one(undefined),
  (uow) => uow.sql("select 1").cached({ tables: "book" }).one(Int),
  (uow) => uow.sql("select 1").cached(true).one(Int),
  (uow) => uow.add(Tag, { label: "new" }).then(() => uow.changes("Book")),
  (uow) => uow.link(null, "tags", []),
  (uow) => uow.update({ id: 1 }, {}),
  (uow) => uow.upsert(Book, null),
  (uow) => uow.upsert(Book, { id: 1 }, { on: [] }),
  (uow) => uow.nested(null),
  (uow) => uow.afterCommit(null),
  (uow) => uow.evict(null)
]

coreSuite(
  "bad arguments",
  ({ open }) => {
    test("each gets a tagged error", async () => {
      const { orm } = await open(library)
      for (const call of calls) {
        const outcome = await orm.unit(async (uow) => call(uow)).catch((error) => error)
        expect(outcome?._tag, `${call}: ${outcome}`).toMatch(/^[A-Z]\w+$/)
      }
    })
  },
  { api: ["promise"] }
)
