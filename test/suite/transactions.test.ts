import { Schedule, Schema } from "effect"
import { Sql } from "rowbound"
import { expect, test } from "vitest"
import { serverDrivers } from "../support/drivers.ts"
import { Author, Book, ids, library, Tag } from "../support/library.ts"
import { asOwner } from "../support/production.ts"
import { failure, suite, verbs } from "../support/suite.ts"

const labels = "select label from tag where id > 3 order by id"
const show = (uow, name) => uow.sql("select current_setting(:name, true)", { name }).one(Schema.NullOr(Schema.String))
const fails = () => Promise.reject(new Error("inner"))

suite("transactions", ({ open, spell, api }) => {
  test("open at the first write, lock or call of a function, and there is one for each commit", async () => {
    const seen = []
    const { orm } = await open(library, {
      onStatement: ({ sql }) => sql.startsWith("/*") || seen.push(sql.split(" ")[0])
    })
    await orm.unit(async (uow) => {
      await uow.update((await uow.find(Book))[0], { stock: 1 })
      await uow.commit()
      await spell(
        () => uow.get(Book, 1, { lock: "share" }),
        () => uow.sql("delete from review").execute()
      )()
      await uow.rollback()
      await uow.sql("select 1").one(Schema.Int)
      await uow.sql(spell("select pg_backend_pid()", "select changes()")).one(Schema.Int)
    })
    // A function of SQLite's cannot write.
    const rest = spell("begin select rollback select begin select commit", "begin delete rollback select select")
    expect(seen.join(" ")).toBe(`select begin update commit ${rest}`)
  })

  test("isolation and read-only reach the database", async () => {
    const { orm, sent } = await open(library)
    async function checkModes(uow) {
      expect(sent()[0]).toBe("set transaction isolation level serializable, read only")
      expect([await show(uow, "transaction_isolation"), await show(uow, "transaction_read_only")]).toEqual([
        "serializable",
        "on"
      ])
    }
    const checkPragma = async (uow) => expect(await uow.sql("select * from pragma_query_only").one(Schema.Int)).toBe(1)
    await orm.unit(
      async (uow) => {
        await uow.get(Book, 1)
        await spell(checkModes, checkPragma)(uow)
        await failure(uow.add(Tag, { label: "x" }), "ValidationError")
      },
      { isolation: "serializable", readOnly: true }
    )
    expect(
      (
        await failure(
          orm.unit((uow) => uow.sql("delete from review").execute(), { readOnly: true }),
          "QueryError"
        )
      ).code
    ).toBe(spell("25006", "SQLITE_READONLY"))
    await failure(
      orm.unit(() => {}, { isolation: "serializable; drop table book" }),
      "ValidationError"
    )
    await failure(
      orm.unit(() => {}, { readonly: true }),
      "ValidationError"
    )
  })

  test("settings and set-up cover every read of every transaction, as row-level security needs", async () => {
    const { orm, exec, schema } = await open(library)
    await exec(`do $$ begin create role rowbound_tenant; exception when duplicate_object or unique_violation then end $$;
      grant usage on schema ${schema} to rowbound_tenant; grant all on book, author to rowbound_tenant;
      alter table book enable row level security; create policy own on book using (author_id = current_setting('app.author')::int)`)
    const visible = async (uow) => {
      const first = [await uow.getOrNull(Book, 1), ids(await uow.find(Book))]
      await uow.commit()
      return [...first, ids(await uow.load((await uow.get(Author, 1)).books))]
    }
    expect(await orm.unit(visible, { settings: { role: "rowbound_tenant", "app.author": "2" } })).toEqual([
      null,
      [3],
      []
    ])
    const setup = [
      Sql.of("set local role rowbound_tenant"),
      Sql.of("select set_config('app.author', :id, true)", { id: "2" })
    ]
    expect(await orm.unit(visible, { setup })).toEqual([null, [3], []])
    expect(await orm.unit((uow) => uow.count(Book), asOwner)).toBe(3)
  })

  test("set-up runs before the first read of every transaction", async () => {
    const { orm } = await open(library)
    const stock = (uow) => uow.sql("select stock from book where id = 1").one(Schema.Int)
    const twice = async (uow) => [await stock(uow), await uow.commit().then(() => stock(uow))]
    expect(await orm.unit(twice, { setup: Sql.of("update book set stock = stock + 1") })).toEqual([6, 7])
  })

  test.runIf(api === "promise")("the outer unit's stream can be read and closed inside a nested unit", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const books = uow.stream(Book, { orderBy: { id: "asc" }, fetchSize: 1 })[Symbol.asyncIterator]()
      const nextId = async () => (await books.next()).value.id
      expect([await nextId(), await uow.nested(nextId), await nextId()]).toEqual([1, 2, 3])
      await uow.nested(() => books.return())
    })
  })

  test("a nested unit that fails takes back its writes and the identity map", async () => {
    const { orm, column } = await open(library)
    await orm.unit(async (uow) => {
      await uow.update(await uow.get(Book, 1), { title: "Outer" })
      await uow.flush()
      const book = await uow.get(Book, 1)
      await uow.add(Tag, { label: "before" })
      const inner = uow.nested(async (nested) => {
        await nested.update(book, { title: "Inner" })
        await nested.nested((deeper) => deeper.insert(Tag, { label: "deep" }))
        await nested.insert(Author, { name: "Austen" })
      })
      await failure(inner, "UniqueViolation")
      expect(await uow.get(Book, 1)).toBe(book)
      expect(await uow.getOrNull(Tag, 5)).toBeNull()
      await uow.update(book, { title: "Again" })
      expect(await uow.nested((nested) => nested.add(Tag, { label: "after" }).then(() => 7))).toBe(7)
      expect((await uow.changes()).map(({ entity }) => entity)).toEqual(["Book", "Tag", "Tag"])
    })
    expect(await column(labels)).toEqual(["before", "after"])
    expect(await column("select title || version from book where id = 1")).toEqual(["Again3"])
  })

  test("inside a nested unit, rollback goes to its start, commit is refused, and a swallowed failure fails it", async () => {
    const { orm, column } = await open(library)
    await orm.unit(async (uow) => {
      await uow.add(Tag, { label: "outer" })
      const escaped = await uow.nested(async (nested) => {
        await nested.insert(Tag, { label: "lost" })
        await nested.rollback()
        await failure(nested.commit(), "ValidationError")
        await nested.add(Tag, { label: "inner" })
        return [nested]
      })
      await failure(escaped[0].add(Tag, { label: "late" }), "UnitClosed")
      await failure(
        uow.nested((nested) => nested.insert(Author, { name: "Austen" }).catch(() => {})),
        "TransactionAborted"
      )
    })
    expect(await column(labels)).toEqual(["outer", "inner"])
  })

  test("of sibling savepoints one fails, and the others' writes remain", async () => {
    const { orm, column } = await open(library)
    const task = (uow, label) =>
      uow.nested(async (nested) => {
        await nested.insert(Tag, { label })
        await nested.count(Book)
        if (label === "b") await fails()
      })
    await orm.unit((uow) =>
      Promise.allSettled([task(uow, "a"), task(uow, "b"), uow.insert(Tag, { label: "plain" }), task(uow, "c")])
    )
    expect((await column(labels)).sort()).toEqual(["a", "c", "plain"])
  })

  test("a unit joins the user's transaction, which decides", async () => {
    const { orm, ormOn, transaction, column } = await open(library)
    const undone = transaction(async (trx) => {
      await orm.unit((uow) => uow.add(Tag, { label: "undone" }), { transaction: trx })
      expect(await ormOn(trx).unit((uow) => uow.count(Tag))).toBe(4)
      await fails()
    })
    await expect(undone).rejects.toThrow("inner")
    await transaction(async (trx) => {
      const joined = (body, options) => orm.unit(body, { transaction: trx, ...options })
      await joined((uow) => uow.add(Tag, { label: "kept" }))
      await failure(
        joined((uow) => uow.insert(Tag, { label: "half" }).then(() => uow.insert(Author, { name: "Austen" }))),
        "UniqueViolation"
      )
      await failure(
        joined((uow) => uow.afterCommit(() => {})),
        "ValidationError"
      )
      await failure(
        joined(() => {}, { isolation: "serializable" }),
        "ValidationError"
      )
    })
    expect(await column(labels)).toEqual(["kept"])
  })
})

suite(
  "the outer handle",
  ({ open }) => {
    test("used inside a nested unit belongs to that one", async () => {
      const { orm, column } = await open(library)
      await orm.unit(async (uow) => {
        await uow.nested(() => uow.nested(() => uow.insert(Tag, { label: "kept" })))
        await expect(uow.nested(() => uow.insert(Tag, { label: "lost" }).then(fails))).rejects.toThrow("inner")
      })
      expect(await column(labels)).toEqual(["kept"])
    })
  },
  { api: ["promise"] }
)

suite("retry", ({ open }) => {
  /** Someone else changes the row under the first `conflicts` attempts. */
  const contested = ({ exec }, conflicts) => {
    const seen = []
    const body = async (uow) => {
      const book = await uow.get(Book, 1)
      if (seen.push(book.stock) <= conflicts)
        await exec("update book set stock = stock + 10, version = version + 1 where id = 1")
      await uow.update(book, { stock: book.stock - 1 })
    }
    return { seen, body }
  }

  test("runs the whole unit again with fresh state", async () => {
    const opened = await open(library)
    const { seen, body } = contested(opened, 2)
    await opened.orm.unit(body, { retry: true })
    expect(seen).toEqual([5, 15, 25])
    expect(await opened.column("select stock from book where id = 1")).toEqual([24])
  })

  test.each([
    [undefined, 1],
    [2, 3],
    [Schedule.recurs(3), 4]
  ])("is opt-in and bounded (%#)", async (retry, attempts) => {
    const opened = await open(library)
    const { seen, body } = contested(opened, 99)
    await failure(opened.orm.unit(body, { retry }), "VersionConflict")
    expect(seen).toHaveLength(attempts)
  })

  test("is not for other errors, nor for a unit that has already committed", async () => {
    const opened = await open(library)
    const { seen, body } = contested(opened, 99)
    await failure(
      opened.orm.unit(
        (uow) =>
          uow
            .add(Tag, { label: "once" })
            .then(() => uow.commit())
            .then(() => body(uow)),
        { retry: true }
      ),
      "VersionConflict"
    )
    await failure(
      opened.orm.unit((uow) => uow.add(Author, { name: seen.push(0) && "Austen" }), { retry: true }),
      "UniqueViolation"
    )
    expect(seen).toHaveLength(2)
    expect(await opened.column(labels)).toEqual(["once"])
  })
})

suite("locks", ({ open }) => {
  test("are taken in the statement, which reads the row anew", async () => {
    const { orm, sent, exec } = await open(library)
    await orm.unit(async (uow) => {
      await uow.get(Book, 1)
      await exec("update book set stock = 1 where id = 1")
      sent()
      expect((await uow.get(Book, 1, { lock: "update", ifLocked: "fail" })).stock).toBe(1)
      await uow.find(Book, { lock: "share", ifLocked: "skip", limit: 1 })
      await failure(uow.find(Book, { ifLocked: "skip" }), "ValidationError")
    })
    const statements = sent()
    expect(verbs(statements)).toEqual(["select", "select"])
    expect(statements.map((text) => text.split(" for ")[1])).toEqual([
      'update of "book" nowait',
      'share of "book" skip locked'
    ])
  })
})

/** Resolves for all once `count` callers are waiting, and at once from then on. */
function meeting(count: number) {
  let open: () => void
  const all = new Promise<void>((resolve) => {
    open = resolve
  })
  return () => {
    if (--count === 0) open()
    return all
  }
}

suite(
  "two connections",
  ({ open }) => {
    test("no-wait fails, skip-locked skips, and shared locks agree", async () => {
      const { orm } = await open(library)
      await orm.unit(async (holder) => {
        await holder.get(Book, 1, { lock: "update" })
        await holder.get(Book, 2, { lock: "share" })
        const error = await failure(
          orm.unit((uow) => uow.get(Book, 1, { lock: "share", ifLocked: "fail" })),
          "Timeout"
        )
        expect(error).toMatchObject({ waitingFor: "lock", retryable: true })
        expect(ids(await orm.unit((uow) => uow.find(Book, { lock: "update", ifLocked: "skip" })))).toEqual([3])
        expect(ids(await orm.unit((uow) => uow.find(Book, { lock: "share", ifLocked: "skip" })))).toEqual([2, 3])
      })
    })

    test("a lock makes concurrent units take turns", async () => {
      const { orm, column } = await open(library)
      const sell = async (uow) => {
        const book = await uow.get(Book, 1, { lock: "update" })
        await uow.update(book, { stock: book.stock - 1 })
      }
      await Promise.all(Array.from({ length: 5 }, () => orm.unit(sell)))
      expect(await column("select stock from book where id = 1")).toEqual([0])
    })

    const crossing = (meet, first, second) => async (uow) => {
      await uow.get(Book, first, { lock: "update" })
      await meet()
      await uow.get(Book, second, { lock: "update" })
    }

    const skewing = (meet) => async (uow) => {
      const count = await uow.count(Tag)
      await meet()
      await uow.add(Tag, { label: `${count}` })
    }

    test.each([
      [
        "Deadlock",
        { settings: { ...asOwner.settings, deadlock_timeout: "20ms" } },
        (meet) => [crossing(meet, 1, 2), crossing(meet, 2, 1)]
      ],
      ["SerializationFailure", { isolation: "serializable" }, (meet) => [skewing(meet), skewing(meet)]]
    ])("a %s is typed, and a retry gets past it", async (tag, options, bodies) => {
      const { orm } = await open(library)
      const race = (retry) =>
        Promise.allSettled(bodies(meeting(2)).map((body) => orm.unit(body, { ...options, retry })))
      expect((await race(false)).flatMap(({ reason }) => reason ?? [])).toMatchObject([{ _tag: tag, retryable: true }])
      expect((await race(true)).map(({ status }) => status)).toEqual(["fulfilled", "fulfilled"])
    })
  },
  { driver: serverDrivers }
)
