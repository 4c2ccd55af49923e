import { Context, Deferred, Effect, Fiber, Layer, Logger, References, Schema, Stream, Tracer } from "effect"
import { expand, repository, UnitOfWork, unitOfWork } from "rowbound"
import { expect, test } from "vitest"
import { runEffect } from "../support/effect-api.ts"
import { hostOn } from "../support/hosts.ts"
import { Author, allBooks, Book, library, Tag, titles } from "../support/library.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const [books, tags] = [repository(Book), repository(Tag)]
const newLabels = "select label from tag where id > 3 order by id"

coreSuite(
  "the Effect API",
  ({ open, pick, host, driver, spell, sqlite }) => {
    const start = async (ddl = library, options = {}) => {
      const opened = await open(ddl, options)
      return { ...opened, run: (effect) => runEffect(Effect.provide(effect, opened.orm.layer)) }
    }

    test("a reference is an Effect, and a conflict at the commit is caught by its tag", async () => {
      const { run, exec } = await start()
      const retitle = Effect.fn("retitle")(function* (id, title, meanwhile) {
        const uow = yield* UnitOfWork
        const book = yield* uow.get(Book, id)
        const author = yield* book.author
        yield* Effect.promise(() => exec(meanwhile))
        yield* uow.save(book.retitle(title))
        return author.name
      }, unitOfWork)
      const attempt = (meanwhile) =>
        run(retitle(1, meanwhile, meanwhile).pipe(Effect.catchTag("VersionConflict", () => Effect.succeed(null))))
      expect([await attempt("select 1"), await attempt("update book set version = 9")]).toEqual(["Austen", null])
    })

    test("Effect.forEach with concurrency loads 5,000 references in one statement", async () => {
      const { run, sent } = await start(`${library}; insert into author (name) select n from generate_series(1, 4997) n;
      insert into book (author_id, title) select id, name from author where id > 3`)
      const program = Effect.flatMap(books.find(), (all) =>
        Effect.forEach(all, (book) => book.author, { concurrency: "unbounded" })
      )
      expect(await run(unitOfWork(program))).toHaveLength(5_000)
      expect(sent()).toHaveLength(2)
    })

    test("interrupting a load lets those that joined it finish, and interrupting all sends nothing", async () => {
      const { run, sent } = await start()
      const loadAll = (interrupted) =>
        Effect.gen(function* () {
          const all = yield* books.find({ orderBy: { id: "asc" } })
          const fibers = yield* Effect.forEach(all, (book) => Effect.forkChild(book.author, { startImmediately: true }))
          for (const fiber of fibers.slice(0, interrupted)) fiber.interruptUnsafe()
          return yield* Effect.forEach(fibers.slice(interrupted), Fiber.join)
        })
      const authors = await run(unitOfWork(loadAll(0)))
      expect(await run(unitOfWork(loadAll(1)))).toEqual(authors.slice(1))
      expect(sent()).toHaveLength(4)
      expect(await run(unitOfWork(loadAll(authors.length)))).toEqual([])
      expect(sent()).toHaveLength(1)
    })

    test("services on repositories share one transaction, and the db can come from a Layer", async () => {
      const { db, column } = await open(library)
      class Db extends Context.Service()("Db") {}
      class Labels extends Context.Service()("Labels") {}
      const orm = hostOn(host, driver).rowbound(Db)
      const layers = Layer.merge(Layer.succeed(Labels, { ...tags }), Layer.provide(orm.layer, Layer.succeed(Db, db)))
      const program = (ending) =>
        Effect.gen(function* () {
          yield* (yield* Labels).add({ label: "shared" })
          const [book] = yield* orm.query(pick(allBooks)).all(Book)
          const pending = yield* books.add({ authorId: 1, title: "New" })
          const tree = yield* expand([book, yield* pending], { author: true })
          yield* ending
          return titles(tree)
        }).pipe(unitOfWork, Effect.provide(layers))
      await expect(runEffect(program(Effect.die(new Error("defect"))))).rejects.toThrow("defect")
      expect(await column(newLabels)).toEqual([])
      expect(await runEffect(program(Effect.void))).toEqual(["Emma", "New"])
      expect(await column(newLabels)).toEqual(["shared"])
    })

    test("an interruption rolls back and frees the connection", async () => {
      const { run, column } = await start(library, { pool: { max: 1 } })
      await run(
        Effect.gen(function* () {
          const written = yield* Deferred.make()
          const unit = Effect.all([tags.insert({ label: "lost" }), Deferred.succeed(written, undefined), Effect.never])
          const fiber = yield* Effect.forkChild(unitOfWork(unit))
          yield* Deferred.await(written)
          yield* Fiber.interrupt(fiber)
          yield* unitOfWork(tags.add({ label: "next" }))
        })
      )
      expect(await column(newLabels)).toEqual(["next"])
    })

    test("a fiber that outlives its unit is refused", async () => {
      const { run, column } = await start()
      const ended = Deferred.makeUnsafe()
      const straggler = await run(
        unitOfWork(Effect.forkDetach(Effect.andThen(Deferred.await(ended), tags.insert({ label: "late" }))))
      )
      await failure(run(Effect.andThen(Deferred.succeed(ended, undefined), Fiber.join(straggler))), "UnitClosed")
      expect(await column(newLabels)).toEqual([])
    })

    test("a unit in such a fiber must say that it is independent", async () => {
      const { run, column } = await start()
      const later = async (wrap, label) => {
        const ended = Deferred.makeUnsafe()
        const fiber = await run(
          unitOfWork(Effect.forkDetach(Effect.andThen(Deferred.await(ended), wrap(tags.add({ label })))))
        )
        return run(Effect.andThen(Deferred.succeed(ended, undefined), Fiber.join(fiber)))
      }
      await failure(later(unitOfWork, "refused"), "UnitClosed")
      await later(unitOfWork.with({ independent: true }), "kept")
      expect(await column(newLabels)).toEqual(["kept"])
    })

    test("sibling fibers' savepoints stay apart, whichever handle they use", async () => {
      const { run, column } = await start()
      const program = Effect.gen(function* () {
        const outer = yield* UnitOfWork
        const task = (label) =>
          Effect.all([outer.insert(Tag, { label }), Effect.yieldNow, label === "b" ? Effect.fail("no") : Effect.void])
        yield* Effect.forEach([..."abc"], (label) => Effect.ignore(unitOfWork.with({ retry: true })(task(label))), {
          concurrency: "unbounded"
        })
        return yield* Effect.flip(unitOfWork.with({ isolation: "serializable" })(Effect.void))
      })
      expect((await run(unitOfWork(program))).field).toBe("isolation")
      expect(await column(newLabels)).toEqual(["a", "c"])
    })

    test("taking part of a Stream closes its cursor", async () => {
      const { run, sent, log } = await start()
      expect(await run(unitOfWork(Stream.runCollect(Stream.take(books.stream({ fetchSize: 1 }), 2))))).toHaveLength(2)
      if (!sqlite) return expect(verbs(sent())).toEqual(["declare", "fetch", "fetch", "close"])
      // There a cursor is a temporary table, which is filled, read and dropped.
      const steps = verbs(log.map((text) => text.replace("/* rowbound: cursor */ ", "")))
      expect(steps.join(" ")).toContain("insert select select drop")
    })

    test("spans carry OpenTelemetry's database attributes, and no values", async () => {
      const { run } = await start()
      await run(unitOfWork(repository(Author).count()))
      const spans = []
      const tracer = Tracer.make({ span: (options) => spans[spans.push(new Tracer.NativeSpan(options)) - 1] })
      await failure(
        run(Effect.withTracer(unitOfWork(repository(Author).insert({ name: "Austen" })), tracer)),
        "UniqueViolation"
      )
      // On SQLite, a write checks its table's definition first.
      const write = spell(["INSERT author"], ["SELECT author", "INSERT author"])
      expect(spans.map(({ name }) => name)).toEqual(["rowbound.unit", "BEGIN", ...write, "ROLLBACK"])
      expect(spans.at(-2).parent.value).toBe(spans[0])
      expect(Object.fromEntries(spans.at(-2).attributes)).toEqual({
        "db.system.name": spell("postgresql", "sqlite"),
        "db.operation.name": "INSERT",
        "db.collection.name": "author",
        "db.query.text": expect.stringMatching(
          spell(
            /^insert into "author" \("name"\) select \$1::text where .* returning/,
            /^insert into "author" \("name"\) select \? where .* returning/
          )
        ),
        "db.response.status_code": spell("23505", "SQLITE_CONSTRAINT_UNIQUE"),
        "error.type": "UniqueViolation"
      })
    })

    test.each([false, true])("debug logs have each statement and its time (values: %s)", async (logValues) => {
      const { run } = await start(library, { logValues })
      const lines = []
      const logger = Logger.make(({ message, fiber }) =>
        lines.push({ message, ...fiber.getRef(References.CurrentLogAnnotations) })
      )
      const read = Effect.provide(
        unitOfWork(
          Effect.flatMap(UnitOfWork, (uow) => uow.sql("select lower(:v)", { v: "secret" }).one(Schema.String))
        ),
        Logger.layer([logger])
      )
      await run(read)
      expect(lines).toEqual([])
      await run(Effect.provideService(read, References.MinimumLogLevel, "Debug"))
      expect(lines[0]).toEqual({
        message: [spell("select lower($1)", "select lower(?)")],
        durationMs: expect.any(Number),
        rows: 1,
        ...(logValues && { values: ["secret"] })
      })
      expect(lines).toHaveLength(1)
    })
  },
  { api: ["effect"] }
)
