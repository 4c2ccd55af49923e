import { expect, test } from "vitest"
import { emptyDatabase, emptyFolder, launch } from "./support.ts"

const results = [
  'Book {"id":1,"authorId":1,"title":"Emma","priceCents":900,"stock":5,"version":1}, frozen: true',
  "Persuasion by Jane Austen: was $9.50, now $8.50",
  "by filter, by SQL and by key, the same object: true",
  "statements for the read by key: 0",
  "order.customer for 100 orders: Customer 1 to Customer 100",
  "statements for 100 references: 1",
  "before: 100 orders; in stock: 5 of Emma, 5 of Frankenstein",
  "committed order 101",
  "after: 101 orders; in stock: 3 of Emma, 4 of Frankenstein",
  "rolled back by OutOfStock: 50 of book 4 requested, 4 available",
  "after: 101 orders; in stock: 3 of Emma, 4 of Frankenstein",
  "$15.00 for Moby-Dick: saved",
  "$5.00 for Moby-Dick: caught VersionConflict: Book 6 is no longer at version 1",
  "after: $15.00, at version 2",
  "Charles Dickens  48 copies  $620.00",
  "George Eliot     40 copies  $572.00",
  "Jane Austen      55 copies  $531.00",
  "after: 100 orders; in stock: 5 of Emma, 5 of Frankenstein",
  "after: 101 orders with the cancelled one"
]

const matches = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), ([, found]) => found)

const onPostgres = {
  args: [],
  statements: [
    "select",
    "select select update",
    "select select",
    "select select",
    "select begin insert select update insert commit",
    "select begin insert select rollback",
    "select begin update commit begin update rollback",
    "select",
    "begin select select update update update commit"
  ],
  batch: "from customer where customer.id = any($1) [100 rows]",
  notes: []
}

// Every write has a transaction, and an order's begins before its first read.
const onSqlite = {
  args: ["--sqlite"],
  statements: onPostgres.statements
    .with(1, "select select begin update commit")
    .with(4, "begin select insert select update insert commit")
    .with(5, "begin select insert select rollback"),
  batch: "json_each(?)) [100 rows]",
  notes: ["SQLite has no row locks", "SQLite has no type for times"]
}

async function expectTour(settings: Record<string, string>, heading: string, expected = onPostgres) {
  const tour = launch("tour", settings, expected.args)
  expect(await tour.exitCode, tour.output()).toBe(0)
  const [introduction, ...hosts] = tour.output().split(/^=== On /m)
  expect(introduction).toContain(heading)
  expect(hosts.map((text) => text.split(" ")[0])).toEqual(["kysely", "drizzle"])
  for (const text of hosts) {
    expect(matches(text, /^ +=> (.*)/gm)).toEqual(results)
    const [, ...steps] = text.split(/^\d\. /m)
    expect(steps.map((step) => matches(step, /^ +sql (\w+)/gm).join(" "))).toEqual(expected.statements)
    expect(steps[3]).toContain(expected.batch)
    expect(matches(text, /^ +note ([^.]*)/gm)).toEqual(expected.notes)
    expect(text).not.toContain("char(65535)")
  }
}

// A new process compiles the library and boots PGlite, which is slow on a busy machine.
test("the tour runs on PGlite, on both hosts", { timeout: 120_000 }, () => expectTour({}, "on in-process PGlite"))

test("the tour runs on DATABASE_URL, and leaves that database as it was", async () => {
  const { url, client, column, schemas } = await emptyDatabase()
  await client.query("create table book (title text); insert into book values ('Not the demo''s')")
  await expectTour({ DATABASE_URL: url }, "on PostgreSQL")
  expect(await schemas()).toEqual(["public"])
  expect(await column("select tablename from pg_tables where schemaname = 'public'")).toEqual(["book"])
  expect(await column("select title from book")).toEqual(["Not the demo's"])
})

test("the tour runs on SQLite with --sqlite, whatever DATABASE_URL is, and removes its files", async () => {
  const { settings, shops } = emptyFolder()
  await expectTour({ ...settings, DATABASE_URL: (await emptyDatabase()).url }, "on SQLite", onSqlite)
  expect(shops()).toEqual([])
})
