import { mkdir, mkdtemp, rm, symlink, writeFile } from "node:fs/promises"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { pathToFileURL } from "node:url"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { LimitExceeded } from "../../packages/core/src/base/errors.ts"
import { limits } from "../../packages/core/src/base/limits.ts"
import { loadQueries } from "../../packages/core/src/sql/load-queries.ts"
import { parseQueries, type Queries } from "../../packages/core/src/sql/query-file.ts"

const textsOf = (queries: Queries): object => Object.fromEntries(queries.names.map((name) => [name, queries.get(name)]))

const clean = "-- name: find\nselect 'é😀'\nfrom t\n\n-- name: count\nselect 2\n"
const utf16 = (text: string): Buffer => Buffer.from(text, "utf16le")

describe("parseQueries", () => {
  test.each(
    Object.entries({
      clean,
      mark: Buffer.from(`\uFEFF${clean}`),
      utf16: utf16(`\uFEFF${clean}`),
      utf16BigEndian: utf16(`\uFEFF${clean}`).swap16(),
      utf16Unmarked: utf16(clean),
      crlf: clean.replaceAll("\n", "\r\n"),
      cr: clean.replaceAll("\n", "\r"),
      comments: `/* Reports */\n-- It's ours\n${clean.replace("\n\n", "\n-- About count\n")}`,
      headers: clean.replace("-- name: find", "  --NAME :find  ").replace("count", "count :one"),
      trailingSpaces: clean.replaceAll("\n", " \t\n"),
      noBreakSpaces: clean.replaceAll(" ", "\u00a0"),
      semicolons: clean.replace("from t", "from t;").replace("2\n", "2 ; -- end")
    })
  )("reads a file saved as: %s", (_, source) => {
    expect(textsOf(parseQueries(source))).toEqual({ find: "select 'é😀'\nfrom t", count: "select 2" })
  })

  test("sees no header inside a quote or after SQL", () => {
    const text = "select a, -- name: of it\n$$\n-- name: inner\n\u00a0$$"
    expect(textsOf(parseQueries(`-- name: outer\n${text}`))).toEqual({ outer: text })
  })

  test("reads the braced form", () => {
    const queries = parseQueries(
      "-- users\nuser.by.id = {\n select '}[a]', a[1], a[i], array[x], array [y], a[1:[n]] where id=[id];\n}\nb={select [u.id]}"
    )
    expect(textsOf(queries)).toEqual({
      "user.by.id": "select '}[a]', a[1], a[i], array[x], array [y], a[1: :n] where id=:id",
      b: "select :u.id"
    })
    expect(queries.origin("b")).toEqual({ file: "<string>", line: 5 })
  })

  test.each<[string | Uint8Array, RegExp]>([
    [`${clean}-- name: find\nselect 3`, /^q.sql:7: .*already used at q.sql:1/],
    [`-- name: a\nselect 'x\n${clean}`, /^q.sql:2: .*not closed/],
    [Buffer.from("-- name: a\n\nselect 'é'", "latin1"), /^q.sql:3: .*Save the file as UTF-8/],
    [utf16("\uFEFF-- name: a\nselect 1").subarray(0, -1), /^q.sql:2: .*Save the file as UTF-8/],
    [`\nselect 0\n${clean}`, /^q.sql:2: .*no name/],
    [`-- name: a\n${clean}`, /^q.sql:1: .*no SQL/],
    ["-- name: find user\nselect 1", /^q.sql:1: .*one name/],
    ["-- name: a\nselect 1;\n\nselect 2", /^q.sql:4: .*several statements/],
    ["a = { select 1\nb = { select 2 }", /^q.sql:1: .*"a" is not closed/],
    ["a = { select 1 }\nselect 2", /^q.sql:2: Expected a query/]
  ])("names the file and line of mistake %#", (source, message) => {
    expect(() => parseQueries(source, "q.sql")).toThrow(message)
  })

  test("suggests near names", () => {
    expect(() => parseQueries(clean).get("Counts")).toThrow(/nearest names are "count"/)
  })

  test("refuses a file past the limit", () => {
    expect(() => parseQueries(new Uint8Array(limits.sqlFileBytes + 1))).toThrow(LimitExceeded)
  })
})

describe("loadQueries", () => {
  async function folder(files: Readonly<Record<string, string>>): Promise<string> {
    const root = await mkdtemp(join(tmpdir(), "queries-"))
    onTestFinished(() => rm(root, { recursive: true }))
    for (const [name, text] of Object.entries(files)) {
      await mkdir(dirname(join(root, name)), { recursive: true })
      await writeFile(join(root, name), text)
    }
    return root
  }

  test("reads a file, or a folder and all below it", async () => {
    const root = await folder({ "a.SQL": clean, "b/c.fsql": "c = { select 3 }", "._a.sql": "\0", "notes.md": "x" })
    await symlink(root, join(root, "b", "loop"), "junction")
    expect((await loadQueries(pathToFileURL(root))).names).toEqual(["find", "count", "c"])
    expect((await loadQueries(join(root, "b", "c.fsql"))).names).toEqual(["c"])
  })

  test("refuses a name in two files, a missing path and a folder with no queries", async () => {
    const root = await folder({ "a.sql": clean, "b.sql": clean, "empty/notes.md": "" })
    await expect(loadQueries(root)).rejects.toMatchObject({
      _tag: "QueryFileError",
      file: join(root, "b.sql"),
      line: 1
    })
    await expect(loadQueries(join(root, "absent"))).rejects.toThrow(/Cannot read .*ENOENT/)
    await expect(loadQueries(join(root, "empty"))).rejects.toThrow(/has no queries/)
  })

  test("says what to do where there is no file system", async () => {
    const spy = vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined)
    const loading = loadQueries("queries")
    spy.mockRestore()
    await expect(loading).rejects.toThrow(/parseQueries/)
  })
})
