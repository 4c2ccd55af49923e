import { existsSync, linkSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { dirname, join, relative } from "node:path"
import { pathToFileURL } from "node:url"
import { describe, expect, it } from "vitest"
import { project, root } from "./project.ts"
import { sqliteFile } from "./sqlite-support.ts"
import { rowbound, temporaryFolder } from "./support.ts"

const shop = `
  create table authors (id integer primary key, full_name text not null);
  create table books (
    id integer primary key autoincrement, author_id int not null references authors, version int not null default 1)`

const entities = `// Written by \`rowbound generate\` as a starting point. Edit it freely.
import * as Schema from "effect/Schema"
import { belongsTo, Entity, hasMany } from "rowbound"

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
    id: Schema.Int,
    authorId: Schema.Int,
    version: Schema.Int
  },
  key: "id",
  generated: ["id"],
  version: "version"
}) {
  get author() {
    return belongsTo(this, Author, "authorId")
  }
}
`

const failed = (code: number, message: string) => ({ code, stdout: "", stderr: expect.stringContaining(message) })

describe("rowbound generate, from a SQLite file", () => {
  it("takes a path or a file: URL, also from DATABASE_URL", async () => {
    const { file } = sqliteFile(shop, join(temporaryFolder(), "my #1 shop 100%"))
    const near = relative(".", file)
    const written = { code: 0, stdout: entities, stderr: expect.stringMatching(/^Guessed that "version"[^\n]*\n$/) }
    const { href, pathname } = pathToFileURL(file)
    const urls = [href, `file:${pathname}`, `file:${near.split("/").map(encodeURIComponent).join("/")}?mode=rwc`]
    for (const url of [file, near, ...urls]) expect(await rowbound(["generate", "--url", url]), url).toEqual(written)
    expect(await rowbound(["generate"], { DATABASE_URL: href })).toEqual(written)
  })

  it("follows --table, --version-column and --no-version", async () => {
    const { generate } = sqliteFile(`${shop}; alter table authors add edits bigint not null default 0`)
    const some = await generate("--table", "BOOKS", "--no-version")
    expect(some.stdout).not.toMatch(/Author\b|version: "/)
    expect(some.stderr).toBe(
      'Skipped the foreign key "author_id" of "books": the table it refers to has no entity here.\n'
    )
    expect((await generate("--version-column", "authors.edits")).stdout.match(/version: ".*/g)).toEqual([
      'version: "edits"'
    ])
  })

  it("reports what it skips", async () => {
    const { generate } = sqliteFile(`
      create table log (line text unique);
      create table loose (id primary key);
      create table "a.b" (id integer primary key);
      create table notes (id integer primary key, title text, version text not null,
        gone_id references gone, twin references notes (title));
      create table dropped (id); create view broken as select * from dropped; drop table dropped;
      create virtual table search using fts5 (body, content = '', columnsize = 0)`)
    const { code, stdout, stderr } = await generate()
    expect([code, stdout.match(/class \w+/g)]).toEqual([0, ["class Note"]])
    expect(stderr.trimEnd().split("\n")).toEqual(
      [
        '"broken": a view has no key',
        '"search": a virtual table',
        ...["config", "data", "idx"].map((part) => `"search_${part}": it holds the data of a virtual table`),
        '"loose": its key has no declared type',
        '"a.b": a table name cannot hold a dot',
        '"log": it has no primary key',
        'the version check of "notes"',
        'the foreign key "twin" of "notes": the columns it refers to are not unique',
        'the foreign key "gone_id" of "notes": the table it refers to has no entity'
      ].map((text) => expect.stringContaining(`Skipped ${text}`))
    )
  })

  it.each([
    [["--table", "nothing"], 1, 'There is no table "nothing"'],
    [["--schema", "main"], 2, "--schema does not apply"],
    [["--exact-timestamps"], 2, "--exact-timestamps does not apply"],
    [["--version-column", "nothing"], 2, "names no column"]
  ])("refuses %j", async (args, code, message) => {
    expect(await sqliteFile(shop).generate(...args)).toEqual(failed(code, message))
  })

  it("explains a location that it cannot read, and creates nothing", async () => {
    const folder = temporaryFolder()
    writeFileSync(join(folder, "empty.db"), "")
    writeFileSync(join(folder, "schema.sql"), shop)
    for (const [url, code, message] of [
      [join(folder, "missing.db"), 1, "There is no SQLite file at that path"],
      [`file:${folder}/missing?mode=rwc`, 1, "There is no SQLite file at that path"],
      [`file:${folder}`, 1, "There is no SQLite file at that path"],
      [join(folder, "missing"), 2, "the path of a SQLite file that exists"],
      [join(folder, "empty.db"), 1, "has no tables"],
      [join(folder, "schema.sql"), 1, "Could not read the SQLite file: file is not a database"],
      [`file:${folder}/100%.db`, 2, "The file: URL is malformed"],
      [":memory:", 2, "in memory"],
      ["file::memory:?cache=shared", 2, "in memory"],
      ["libsql://127.0.0.1?authToken=hunter2", 2, "A libSQL server cannot be read"],
      ["me:hunter2@127.0.0.1/shop.db", 2, "The URL is malformed"]
    ] as const) {
      const result = await rowbound(["generate", "--url", url])
      expect(result, url).toEqual(failed(code, message))
      expect(result.stderr).not.toContain("hunter2")
    }
    expect(readdirSync(folder).sort()).toEqual(["empty.db", "schema.sql"])
    expect(readFileSync(join(folder, "empty.db"))).toHaveLength(0)
  })

  it("does not take the database for --out, by any name", async () => {
    const { file, generate } = sqliteFile(`pragma journal_mode = wal; ${shop}`)
    const link = join(dirname(file), "entities.ts")
    linkSync(file, link)
    for (const out of [file, link, `${file}-wal`])
      expect(await generate("--out", out, "--force")).toEqual(failed(2, "--out names a file of the database"))
  })
})

describe("the SQLite driver", () => {
  const installed = ["better-sqlite3", "libsql", "@libsql/client"].filter((name) =>
    existsSync(join(root, "node_modules", name))
  )

  it.each(installed)("may be %s alone, which reads the log of a crashed writer and changes no byte", async (name) => {
    const { file } = sqliteFile(`pragma journal_mode = wal; ${shop}`)
    const { folder, generate } = project({}, ["effect", name])
    // A connection that could write would move the log into the file when it closes.
    const bytes = (path: string) => [path, `${path}-wal`].map((it) => readFileSync(it).toString("base64"))
    for (const end of ["", "-wal"]) writeFileSync(join(folder, `shop.db${end}`), readFileSync(file + end))
    expect(await generate("--url", "file:shop.db")).toMatchObject({ code: 0, stdout: entities })
    expect(bytes(join(folder, "shop.db"))).toEqual(bytes(file))
  })

  it("is the next one if better-sqlite3 has no binary", async () => {
    const broken = { "node_modules/better-sqlite3/index.js": 'throw new Error("Could not locate the bindings file")' }
    const { file } = sqliteFile(shop)
    expect(await project(broken, ["effect", "libsql"]).generate("--url", file)).toMatchObject({ stdout: entities })
    expect(await project(broken, ["effect"]).generate("--url", file)).toEqual(failed(1, "the bindings file"))
  })

  it("is asked for if there is none", async () => {
    const result = await project({}, ["effect"]).generate("--url", sqliteFile(shop).file)
    expect(result).toEqual(failed(1, "npm install --save-dev libsql"))
  })
})
