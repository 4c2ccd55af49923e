import { mkdtemp, rm, writeFile } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Schema } from "effect"
import { loadQueries, parseQueries, sqlRepository } from "rowbound"
import { describe, expect, onTestFinished, test } from "vitest"
import { library } from "../support/library.ts"
import { suite } from "../support/suite.ts"

const query = "select title\nfrom book where id = :id"

describe("a file with one query and no header", () => {
  test.each([
    ["queries/findBook.sql", "findBook"],
    ["C:\\queries\\find-book.SQL", "find-book"],
    ["book.by_id.sql", "book.by_id"],
    ["cafe\u0301.sql", "caf\u00e9"]
  ])("takes its name from %s", (file, name) => {
    expect(parseQueries(query, file).names).toEqual([name])
  })

  test.each([
    `\uFEFF${query};`,
    `-- Finds a book.\n\n${query} ;\n-- The end`,
    `${query.replace("\n", "\r\n")}\r\n\x1a`,
    Buffer.from(`\uFEFF${query}\r\n`, "utf16le"),
    Buffer.from(query, "utf16le").swap16()
  ])("is the same however it was saved: %#", (source) => {
    expect(parseQueries(source, "find.sql").get("find")).toBe(query)
  })

  test("gives way to a header, and is no query if it has only comments", () => {
    expect(parseQueries(`-- name: other\n${query}`, "find.sql").names).toEqual(["other"])
    expect(parseQueries("-- To do", "find.sql").names).toEqual([])
    expect(parseQueries(`-- A book\n${query}`, "find.sql").origin("find")).toEqual({ file: "find.sql", line: 2 })
  })

  test.each([
    ["select 1;\nselect 2", "find.sql", /^find.sql:2: .*several statements/],
    [query, "find (1).sql", /:1: This SQL has no name.*name the file/],
    [query, undefined, /:1: This SQL has no name/]
  ])("is refused where it can have no name: %#", (source, file, message) => {
    expect(() => parseQueries(source, file)).toThrow(message)
  })
})

suite("a folder of files with no headers", ({ open }) => {
  test("gives a repository its methods, and holds each name once", async () => {
    const folder = await mkdtemp(join(tmpdir(), "queries-"))
    onTestFinished(() => rm(folder, { recursive: true }))
    await writeFile(join(folder, "title.sql"), query)
    const Titles = sqlRepository("Titles", {
      queries: await loadQueries(folder),
      methods: { title: { params: Schema.Struct({ id: Schema.Int }), one: Schema.String } }
    })
    const { orm } = await open(library)
    expect(await orm.unit((uow) => uow.repository(Titles).title({ id: 1 }))).toBe("Emma")
    await writeFile(join(folder, "more.sql"), "-- name: title\nselect 1")
    await expect(loadQueries(folder)).rejects.toThrow(/title.sql:1: The name "title" is already used/)
  })
})
