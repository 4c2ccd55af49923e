import { randomUUID } from "node:crypto"
import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { type AddressInfo, createServer } from "node:net"
import { join } from "node:path"
import { describe, expect, inject, it, onTestFinished } from "vitest"
import { database, rowbound, temporaryFolder } from "./support.ts"

const shop = `
  create type format as enum ('paper', 'audio');
  create table authors (id serial primary key, full_name text not null);
  create table books (
    id bigint generated always as identity primary key, author_id int not null references authors,
    format format not null default 'paper', price numeric, version int not null default 1)`

const classesIn = (source: string) =>
  [...source.matchAll(/class (\w+) extends Entity\("(.+)"/g)].map((it) => it.slice(1))

describe("rowbound generate", () => {
  it("writes the entities to stdout", async () => {
    const { generate } = await database(shop)
    expect(await generate()).toEqual({
      code: 0,
      stderr: expect.stringMatching(/^Guessed that "version" of "books" counts changes[^\n]*\n$/),
      stdout: `// Written by \`rowbound generate\` as a starting point. Edit it freely.
import * as Schema from "effect/Schema"
import { belongsTo, Entity, hasMany, Pg } from "rowbound"

export const Format = Schema.Literals(["paper", "audio"])
export type Format = typeof Format.Type

export class Author extends Entity("authors", {
  name: "Author",
  fields: {
    id: Schema.Int,
    fullName: Schema.String
  },
  key: "id",
  generated: ["id"]
}) {
  get books() {
    return hasMany(this, Book, "authorId")
  }
}

export class Book extends Entity("books", {
  name: "Book",
  fields: {
    id: Pg.BigInt,
    authorId: Schema.Int,
    format: Format,
    price: Schema.NullOr(Pg.Numeric),
    version: Schema.Int
  },
  key: "id",
  generated: ["id", "format"],
  version: "version"
}) {
  get author() {
    return belongsTo(this, Author, "authorId")
  }
}
`
    })
  })

  it.each([[["--help"]], [["generate", "-h"]]])("shows the help for %j", async (args) => {
    expect(await rowbound(args)).toEqual({ code: 0, stdout: expect.stringContaining("--schema <name>"), stderr: "" })
  })

  it.each([
    [[], "The only command is `generate`"],
    [["migrate"], "The only command is `generate`"],
    [["generate"], "set DATABASE_URL"],
    [["generate", "--url"], "argument missing"],
    [["generate", "--tables", "a"], "Unknown option"]
  ])("exits with 2 for %j", async (args, message) => {
    expect(await rowbound(args)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) })
  })

  it("falls back on DATABASE_URL, and prefers --url", async () => {
    const { url } = await database(shop)
    expect((await rowbound(["generate"], { DATABASE_URL: url })).stdout).toContain("class Book")
    expect((await rowbound(["generate", "--url", url], { DATABASE_URL: "wrong" })).stdout).toContain("class Book")
  })

  it("reads only the chosen tables, and reports the relations that this cuts", async () => {
    const { generate } = await database(shop)
    const { code, stdout, stderr } = await generate("--table", "books")
    expect([code, classesIn(stdout)]).toEqual([0, [["Book", "books"]]])
    expect(stdout).not.toContain("belongsTo")
    expect(stderr).toContain('Skipped the foreign key "books_author_id_fkey" of "books"')
  })

  it("qualifies the tables of chosen schemas, and relates them across schemas", async () => {
    const first = await database(shop)
    const second = await database(
      `create table books (id int primary key, author_id int references ${first.schema}.authors)`
    )
    const { stdout, stderr } = await first.generate("--schema", first.schema, "--schema", second.schema)
    const classes = new Map(classesIn(stdout).map(([name, table]) => [table, name]))
    expect([...classes.keys()].sort()).toEqual(
      [`${first.schema}.authors`, `${first.schema}.books`, `${second.schema}.books`].sort()
    )
    expect(stdout).toContain(`hasMany(this, ${classes.get(`${second.schema}.books`)}, "authorId")`)
    expect([new Set(classes.values()).size, stderr]).toEqual([3, expect.not.stringContaining("Skipped")])
  })

  it.each([
    [["--table", "nothing"], 'There is no table "nothing"'],
    [["--schema", "nothing"], 'The schema "nothing" does not exist'],
    [[], 'Skipped "log": it has no primary key']
  ])("exits with 1 and writes nothing for %j", async (args, message) => {
    const { generate } = await database("create table log (line text)")
    const out = join(temporaryFolder(), "entities.ts")
    expect(await generate(...args, "--out", out)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) })
    expect(existsSync(out)).toBe(false)
  })

  it("replaces a file only with --force", async () => {
    const { generate } = await database(shop)
    const out = join(temporaryFolder(), "src", "entities.ts")
    expect(await generate("--out", out)).toEqual({
      code: 0,
      stdout: "",
      stderr: expect.stringContaining(`\nWrote 2 entities to ${out}.\n`)
    })
    writeFileSync(out, "edited")
    expect(await generate("--out", out)).toMatchObject({ code: 1, stderr: expect.stringContaining("--force") })
    expect(readFileSync(out, "utf8")).toBe("edited")
    expect((await generate("--out", out, "--force")).code).toBe(0)
    expect(readFileSync(out, "utf8")).toBe((await generate()).stdout)
  })

  it("reports a server that hangs up", async () => {
    const server = createServer((socket) => socket.once("data", () => socket.end()))
    await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve))
    onTestFinished(() => void server.close())
    const url = `postgres://user:hunter2@127.0.0.1:${(server.address() as AddressInfo).port}/shop`
    expect(await rowbound(["generate", "--url", url])).toEqual({
      code: 1,
      stdout: "",
      stderr: "rowbound: Could not connect: Connection terminated unexpectedly\n"
    })
  })
})

describe("the password", () => {
  const { host } = new URL(inject("databaseUrl"))
  const user = `nobody_${randomUUID().slice(0, 8)}`
  const url = (password: string) => `postgres://${user}:${password}@${host}/postgres`

  it.each([
    ["it is wrong", 1, ["--url", url("hunter2")]],
    ["the server quotes it", 1, ["--url", `postgres://hunter2:hunter%32@${host}/postgres`]],
    ["it is a parameter", 1, ["--url", `postgres://hunter2@${host}/postgres?password=hunter2`]],
    ["it has a broken escape", 1, ["--url", url("hunter2%e0%zz")]],
    ["the port is no number", 1, ["--url", `postgres://${user}:hunter2@${host}x/postgres`]],
    ["it has a bare slash", 2, ["--url", url("12/hunter2")]],
    ["it has a bare hash", 2, ["--url", url("#hunter2")]],
    ["the scheme is missing", 2, ["--url", `${user}:hunter2@${host}/postgres`]],
    ["the URL is a list of keywords", 2, ["--url", "user=me password=hunter2"]],
    ["--url is forgotten", 2, [url("hunter2")]],
    ["the URL is glued to the option", 2, [`--url${url("hunter2")}`]],
    ["it is given as an option", 2, ["--password=hunter2"]],
    ["the URL is given as a table", 1, ["--url", inject("databaseUrl"), "--table", url("hunter2")]]
  ])("is not printed when %s", async (_, code, args) => {
    const result = await rowbound(["generate", ...args])
    expect(result).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(/^rowbound: /) })
    expect(result.stderr).not.toContain("hunter")
  })
})
