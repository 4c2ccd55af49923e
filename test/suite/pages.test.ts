import { Schema } from "effect"
import { Entity, Where } from "rowbound"
import { expect, test } from "vitest"
import { ids } from "../support/library.ts"
import { coreSuite, failure } from "../support/suite.ts"

// Ties, NULLs, and times that differ only in the microseconds that a Date cuts.
const row = (id: number) =>
  `(${id}, ${id % 3 || null}, ${id % 4 > 0 ? `'${"ab"[id % 2]}'` : null}, '2024-01-01T00:00:00.00000${(id * 7) % 5}Z')`
const events = `create table event (id int, rank int, name text, at timestamptz);
  insert into event values ${Array.from({ length: 23 }, (_, index) => row(index + 1))}`

class Event extends Entity("event", {
  fields: { id: Schema.Int, rank: Schema.NullOr(Schema.Int), name: Schema.NullOr(Schema.String), at: Schema.Date },
  key: "id"
}) {}

coreSuite("pages", ({ open }) => {
  test("have a total, which costs a statement only when the page cannot tell it", async () => {
    const { orm, sent } = await open(events)
    const page = async (offset) => {
      const { items, total } = await orm.unit((uow) =>
        uow.page(Event, { where: { id: Where.gt(3) }, orderBy: { id: "desc" }, limit: 8, offset })
      )
      return [items[0]?.id, items.length, total, sent().length]
    }
    expect([await page(0), await page(16), await page(40)]).toEqual([
      [23, 8, 20, 2],
      [7, 4, 20, 1],
      [undefined, 0, 20, 2]
    ])
    await failure(
      orm.unit((uow) => uow.page(Event, {})),
      "ValidationError"
    )
  })

  test.each([
    [undefined],
    [{ rank: "asc", name: "desc" }],
    [{ rank: "desc nulls last", name: "asc nulls first" }],
    [{ name: "desc", at: "asc", id: "desc" }],
    [{ at: "desc" }]
  ])("by keyset neither skip nor repeat, forward and backward, ordered by %j", async (orderBy) => {
    const { orm, sent } = await open(events)
    await orm.unit(async (uow) => {
      const expected = ids(await uow.find(Event, { orderBy, limit: 99 }))
      sent()
      const forward = [await uow.keyset(Event, { orderBy, limit: 4 })]
      while (forward.at(-1).next)
        forward.push(await uow.keyset(Event, { orderBy, limit: 4, after: forward.at(-1).next }))
      expect(forward.flatMap(({ items }) => ids(items))).toEqual(expected)
      expect([sent().length, forward[0].previous]).toEqual([6, null])
      const backward = [await uow.keyset(Event, { orderBy, limit: 5, fromEnd: true })]
      while (backward[0].previous)
        backward.unshift(await uow.keyset(Event, { orderBy, limit: 5, before: backward[0].previous }))
      expect(backward.flatMap(({ items }) => ids(items))).toEqual(expected)
      expect(await uow.keyset(Event, { orderBy, limit: 4, before: forward[2].previous })).toEqual(forward[1])
    })
  })

  test("a cursor is the unpadded base64url of any text", async () => {
    const name = "é😀 ???>>>~~~"
    const { orm } = await open(`${events}; update event set name = '${name}'`)
    await orm.unit(async (uow) => {
      const options = { orderBy: { name: "asc" }, limit: 2 }
      const { next } = await uow.keyset(Event, options)
      const bytes = Buffer.from(next, "base64url")
      expect([bytes.toString("base64url"), JSON.parse(bytes.toString()).slice(1)]).toEqual([next, [name, "2"]])
      expect(ids((await uow.keyset(Event, { ...options, after: next })).items)).toEqual([3, 4])
    })
  })

  test("a malformed or foreign cursor gets a typed error, and no statement", async () => {
    const { orm, sent } = await open(events)
    await orm.unit(async (uow) => {
      const { next } = await uow.keyset(Event, { limit: 2 })
      const edited = Buffer.from(Buffer.from(next, "base64url").toString().replace('"2"', '"x"')).toString("base64url")
      sent()
      for (const after of ["", "nonsense", next.slice(1), edited, 7, {}, "e30"])
        await failure(uow.keyset(Event, { limit: 2, after }), "InvalidCursor")
      await failure(uow.keyset(Event, { limit: 2, after: next, orderBy: { id: "desc" } }), "InvalidCursor")
      expect(sent()).toEqual([])
    })
  })
})
