import { get, type IncomingMessage } from "node:http"
import { PGlite } from "@electric-sql/pglite"
import { Layer, ManagedRuntime, Redacted, References } from "effect"
import { HttpServer } from "effect/http"
import { afterAll, beforeAll, describe, expect, inject, test, vi } from "vitest"
import { bookshop } from "../../apps/demo/src/bookshop.ts"
import { Database, type DatabaseServer } from "../../apps/demo/src/database/database.ts"
import { type HostName, hostNames } from "../../apps/demo/src/database/hosts.ts"
import { SqliteFile } from "../../apps/demo/src/database/sqlite-file.ts"
import { httpServer } from "../../apps/demo/src/http/server.ts"

let pglite: PGlite

beforeAll(async () => {
  pglite = await PGlite.create()
})

afterAll(() => pglite.close())

async function openShop(server: DatabaseServer, host: HostName) {
  const sent: string[] = []
  const runtime = ManagedRuntime.make(
    httpServer(0).pipe(
      Layer.provideMerge(bookshop(server, host, { onStatement: ({ sql }) => void sent.push(sql) })),
      Layer.provide(Layer.succeed(References.MinimumLogLevel, "Error"))
    )
  )
  const url = HttpServer.formatAddress((await runtime.runPromise(HttpServer.HttpServer)).address)
  const database = await runtime.runPromise(Database)
  const client =
    database instanceof SqliteFile ? { query: (text: string) => database.openClient().execute(text) } : database
  return { url, sent, client, close: () => runtime.dispose() }
}

describe.each(hostNames.flatMap((host) => ["pglite", "pg", "sqlite"].map((driver) => ({ host, driver }))))(
  "the API [$host, $driver]",
  ({ host, driver }) => {
    let shop: Awaited<ReturnType<typeof openShop>>

    beforeAll(async () => {
      shop = await openShop({ pglite, pg: Redacted.make(inject("databaseUrl")), sqlite: "sqlite" }[driver], host)
    })

    afterAll(() => shop.close())

    async function call(route: string, body?: unknown, etag?: string) {
      const [method, path] = route.split(" ")
      const response = await fetch(shop.url + path, {
        method,
        headers: { "content-type": "application/json", ...(etag && { "if-match": etag }) },
        body: JSON.stringify(body)
      })
      const text = await response.text()
      return { status: response.status, etag: response.headers.get("etag"), body: text && JSON.parse(text) }
    }

    let added = 0
    const newBook = (stock = 5) => ({ authorId: 5, title: `Volume ${++added}`, priceCents: 1000, stock })
    const addBook = async (stock?: number) => (await call("POST /books", newBook(stock))).body
    const order = (...items: Array<[bookId: number, quantity: number]>) =>
      call("POST /orders", { customerId: 1, items: items.map(([bookId, quantity]) => ({ bookId, quantity })) })
    const stockOf = async (id: number) => (await call(`GET /books/${id}`)).body.stock
    const statuses = (responses: Array<{ status: number }>) => responses.map(({ status }) => status).sort()

    test("serves its OpenAPI document, and a page with its script inlined", async () => {
      const { body } = await call("GET /openapi.json")
      expect(Object.keys(body.paths["/books/{id}"].patch.responses)).toEqual(["200", "400", "404", "409", "412", "428"])
      const page = await (await fetch(`${shop.url}/docs`)).text()
      expect(page.includes("<title>Bookshop</title>")).toBe(true)
      expect(/<script src="http/.test(page)).toBe(false)
    })

    test("reports sales from the query file", async () => {
      expect((await call("GET /reports/sales?limit=1")).body).toEqual([
        { author: "Charles Dickens", copies: 48, revenueCents: 62_000 }
      ])
    })

    test("pages by cursor in both directions, unmoved by a new row on an earlier page", async () => {
      const titles = ({ body }: { body: { items: Array<{ title: string }> } }) => body.items.map(({ title }) => title)
      const first = await call("GET /books?limit=2")
      expect(titles(first)).toEqual(["Bleak House", "Emma"])
      expect(first.body).toMatchObject({ previous: null, items: [{}, { author: { name: "Jane Austen" } }] })
      await call("POST /books", { ...newBook(), title: "Adam Bede" })
      const second = await call(`GET /books?limit=2&after=${first.body.next}`)
      expect(titles(second)).toEqual(["Frankenstein", "Great Expectations"])
      expect(titles(await call(`GET /books?limit=2&before=${second.body.previous}`))).toEqual(titles(first))
      expect((await call(`GET /books?after=${first.body.next}&before=${second.body.previous}`)).status).toBe(400)
    })

    test("reads an author with their books", async () => {
      expect((await call("GET /authors/2")).body).toMatchObject({
        name: "Mary Shelley",
        books: [{ title: "Frankenstein" }, { title: "The Last Man" }]
      })
    })

    test("gives versions as ETags, and refuses a write with a stale one or none", async () => {
      const created = await call("POST /books", newBook())
      expect(created).toMatchObject({ status: 201, etag: '"1"' })
      const path = `/books/${created.body.id}`
      const revised = { status: 200, etag: '"2"', body: { priceCents: 1, version: 2 } }
      expect(await call(`PATCH ${path}`, { priceCents: 1 }, '"1"')).toMatchObject(revised)
      for (const changes of [{ priceCents: 2 }, { priceCents: 1 }, {}]) {
        for (const etag of ['"1"', '"3"']) {
          expect((await call(`PATCH ${path}`, changes, etag)).status, JSON.stringify([changes, etag])).toBe(412)
        }
      }
      expect((await call(`PATCH ${path}`, { priceCents: 2 })).status).toBe(428)
      expect((await call(`PATCH ${path}`, { priceCents: 2 }, "2")).status).toBe(400)
      expect((await call(`DELETE ${path}`, undefined, '"1"')).status).toBe(412)
      expect(await call(`GET ${path}`)).toMatchObject(revised)
      expect((await call(`DELETE ${path}`, undefined, '"2"')).status).toBe(204)
      expect((await call(`GET ${path}`)).status).toBe(404)
    })

    test("of concurrent writes with one ETag, one wins", async () => {
      const { id } = await addBook()
      const writes = [1, 2, 3, 4].map((priceCents) => call(`PATCH /books/${id}`, { priceCents }, '"1"'))
      expect(statuses(await Promise.all(writes))).toEqual([200, 412, 412, 412])
    })

    test.each([
      [400, "BadRequest", "GET /books/one", undefined],
      [400, "BadRequest", "GET /books/99999999999", undefined],
      [400, "BadRequest", "GET /books?limit=0", undefined],
      [400, "BadRequest", "GET /books?after=nonsense", undefined],
      [400, "BadRequest", "POST /books", { ...newBook(), title: "" }],
      [400, "BadRequest", "POST /books", { ...newBook(), title: "a\0b" }],
      [400, "BadRequest", "POST /orders", { customerId: 1, items: [] }],
      [400, "BadRequest", "POST /orders", { customerId: 1, items: [{ bookId: 1, quantity: -1 }] }],
      [404, "NotFound", "GET /authors/999", undefined],
      [404, "NotFound", "GET /orders/999", undefined],
      [404, "NotFound", "DELETE /orders/999", undefined],
      [404, "NotFound", "PATCH /authors/999/books", { priceCents: 1 }],
      [400, "BadRequest", "PATCH /authors/1/books", { priceCents: -1 }],
      [400, "BadRequest", "PATCH /books/2", { title: null }],
      [404, "NotFound", "POST /books", { ...newBook(), authorId: 999 }],
      [404, "NotFound", "POST /orders", { customerId: 999, items: [{ bookId: 1, quantity: 1 }] }],
      [404, "NotFound", "POST /orders", { customerId: 1, items: [{ bookId: 999, quantity: 1 }] }],
      [409, "Conflict", "POST /books", { ...newBook(), authorId: 1, title: "Emma" }],
      [409, "Conflict", "PATCH /books/2", { title: "Emma" }],
      [409, "Conflict", "DELETE /books/2", undefined]
    ])("answers %i %s to %s %j", async (status, _tag, route, body) => {
      const message = expect.stringMatching(status === 404 ? /^\w+ 999 does not exist/ : /\w/)
      expect(await call(route, body, '"1"')).toMatchObject({ status, body: { _tag, message } })
    })

    test("places an order, and reads it with one statement for each relation", async () => {
      const [a, b] = [await addBook(), await addBook()]
      const placed = await order([a.id, 1], [b.id, 1], [a.id, 2])
      expect(placed).toMatchObject({
        status: 201,
        body: {
          customer: { name: "Customer 1" },
          lines: [{ quantity: 3, book: { stock: 2, author: { name: "George Eliot" } } }, { quantity: 1 }],
          totalCents: 4000
        }
      })
      shop.sent.length = 0
      expect((await call(`GET /orders/${placed.body.id}`)).body).toEqual(placed.body)
      expect(shop.sent).toHaveLength(5)
    })

    test("an order that cannot be filled leaves nothing", async () => {
      const [a, b] = [await addBook(), await addBook()]
      const last = await order([a.id, 1])
      expect(await order([a.id, 1], [b.id, 3], [b.id, 3])).toMatchObject({
        status: 409,
        body: { _tag: "OutOfStock", bookId: b.id, requested: 6, available: 5 }
      })
      expect([await stockOf(a.id), await stockOf(b.id)]).toEqual([4, 5])
      expect((await call(`GET /orders/${last.body.id + 1}`)).status).toBe(404)
    })

    test("concurrent orders sell exactly the stock, in whichever order they name the books", async () => {
      const [a, b] = [await addBook(7), await addBook(9)]
      const orders = Array.from({ length: 24 }, (_, n) =>
        n % 2 ? order([a.id, 1], [b.id, 1]) : order([b.id, 1], [a.id, 1])
      )
      expect(statuses(await Promise.all(orders))).toEqual([...Array(7).fill(201), ...Array(17).fill(409)])
      expect([await stockOf(a.id), await stockOf(b.id)]).toEqual([0, 2])
    })

    test("takes no key or version from a body, and no author from a patch", async () => {
      const { body } = await call("POST /books", { ...newBook(), id: 5000, version: 7 })
      expect([body.id === 5000, body.version]).toEqual([false, 1])
      const changes = { id: 5000, version: 7, authorId: 1, stock: 0 }
      expect((await call(`PATCH /books/${body.id}`, changes, '"1"')).body).toEqual({ ...body, stock: 0, version: 2 })
    })

    test("cancels an order once, puts its copies back, and leaves it out of the report", async () => {
      const { id } = await addBook()
      const report = await call("GET /reports/sales")
      const { body } = await order([id, 2])
      expect(Object.keys(body)).toEqual(["id", "customerId", "placedAt", "customer", "lines", "totalCents"])
      const cancellations = [1, 2, 3].map(() => call(`DELETE /orders/${body.id}`))
      expect(statuses(await Promise.all(cancellations))).toEqual([204, 404, 404])
      expect(await stockOf(id)).toBe(5)
      expect((await call(`GET /orders/${body.id}`)).status).toBe(404)
      expect(await call("GET /reports/sales")).toEqual(report)
      const kept = await shop.client.query(`select id from orders where id = ${body.id} and cancelled_at is not null`)
      expect(kept).toMatchObject({ rows: [{ id: body.id }] })
    })

    test("reprices an author's books with one statement, which makes their ETags stale", async () => {
      shop.sent.length = 0
      expect((await call("PATCH /authors/3/books", { priceCents: 700 })).body).toEqual({ changed: 2 })
      expect(shop.sent.filter((sql) => sql.includes('"book"') && !sql.startsWith("/*"))).toHaveLength(1)
      expect(await call("GET /books/6")).toMatchObject({ etag: '"2"', body: { priceCents: 700 } })
      expect((await call("PATCH /authors/3/books", { priceCents: 700 })).body).toEqual({ changed: 0 })
    })

    const addMany = (from: number, to: number) =>
      shop.client.query(`with recursive series (n) as (select ${from} union all select n + 1 from series where n < ${to})
        insert into book (author_id, title, price_cents, stock) select 1, n || '${".".repeat(190)}', 1, 1 from series`)
    const fetches = () => shop.sent.filter((sql) => /^fetch|^select .* from temp\./.test(sql)).length

    test("streams every book from a cursor, in one unit", async () => {
      const before = (await call("GET /books?limit=100")).body.items.length
      await addMany(1, 1200)
      shop.sent.length = 0
      const response = await fetch(`${shop.url}/books/export`)
      expect(response.headers.get("content-type")).toBe("application/x-ndjson")
      const books = (await response.text())
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line))
      expect(new Set(books.map(({ id }) => id)).size).toBe(before + 1200)
      expect(books[0]).toMatchObject({ id: 1, title: "Emma" })
      expect([shop.sent[0], fetches(), shop.sent.at(-1)]).toEqual(["begin", 3, "commit"])
    })

    test("ends the export's unit when the client disconnects", async () => {
      // Enough that the export is still under way when the client leaves.
      await addMany(1201, 15_000)
      shop.sent.length = 0
      const response = await new Promise<IncomingMessage>((resolve) => get(`${shop.url}/books/export`, resolve))
      await vi.waitFor(() => expect(fetches()).toBeGreaterThan(0), { timeout: 10_000 })
      response.destroy()
      await vi.waitFor(() => expect(shop.sent.at(-1)).toBe("rollback"), { timeout: 10_000 })
      expect(fetches()).toBeLessThan(30)
      expect((await call("POST /books", newBook())).status).toBe(201)
    })
  }
)
