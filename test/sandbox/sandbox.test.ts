import { execFile } from "node:child_process"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { expect, inject, test } from "vitest"

const program = fileURLToPath(new URL("program.ts", import.meta.url))

test.each([
  ["allowed", []],
  ["forbidden", ["--disallow-code-generation-from-strings"]]
])("a column named like code is read the same when generated code is %s", async (_, flags) => {
  const { stdout } = await promisify(execFile)(process.execPath, [
    ...flags,
    "--import",
    "tsx",
    program,
    inject("databaseUrl")
  ])
  const rows = [
    [true, "1970-01-01T00:00:00.000Z"],
    [true, null]
  ]
  expect(JSON.parse(stdout)).toEqual([rows, rows])
})
