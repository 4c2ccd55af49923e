import { readFileSync } from "node:fs"
import { expect, test } from "vitest"
import { apiBreaks } from "../../scripts/released/api-breaks.ts"

const exported = `
class NotFound extends NotFound_base<{ readonly key: unknown }> {}
interface Pending extends Reference { readonly id: number }
function open(url: string, options?: Options): Unit
function open(port: number): Unit
function link(options: { readonly through: string }): Item$1<string>`

const reachable = `
const NotFound_base: new <A>(args: A) => _$effect_Cause0.YieldableError & A
interface Event { readonly sql: string }
type Item$1<A> = A extends Array<infer Item> ? Item : never
interface Options { readonly retry?: number; readonly onEvent?: (event: Event) => void }
type ReadError = NotFound | Timeout
interface Reference { readonly "~reference": true }
interface Unit {
  get(key: number): Effect<Pending, ReadError>
  remove(row: Pending): Effect<void, NotFound>
}`

const report = [exported, reachable].map((code) => `\`\`\`ts${code}\n\`\`\``).join("\n")

function breaksAfter(from, to) {
  const edited = report.replaceAll(from, () => to)
  expect(edited).not.toBe(report)
  return apiBreaks({ shop: report }, { shop: edited })
}

test.each([
  ["a removed export", /^function link.*/gm, "", "shop no longer exports link"],
  ["a removed member", /^ {2}remove.*/gm, "", "Unit.remove was removed"],
  ["a removed type", /^interface Event.*/gm, "", "Event was removed"],
  ["a changed signature", "key: number", "key: string", "Unit.get changed from `number` to `string`"],
  ["a new required parameter", "key: number", "key: number, lock: boolean", "Unit.get changed"],
  ["a changed overload", "port: number", "port: bigint", "open lost, changed or moved the overload"],
  ["a widened error union", "NotFound | Timeout", "NotFound | Timeout | Busy", "ReadError changed"],
  ["an error that became a union", "void, NotFound", "void, NotFound | Busy", "Unit.remove changed"],
  ["a new required option", "retry?: number;", "retry?: number; mode: string;", "Options.mode is new and required"],
  ["a new required inline option", "through: string", "through: string; to: string", "link.to is new and required"],
  ["a new required error field", "key: unknown", "key: unknown; hint: string", "NotFound.hint is new and required"],
  ["an option that became required", "retry?:", "retry:", "Options.retry changed"],
  ["a change behind a suffix", "? Item : never", "? Item : A", "Item changed"]
])("the API check refuses %s", (_, from, to, message) => {
  expect(breaksAfter(from, to)).toEqual([expect.stringContaining(message)])
})

test.each([
  ["a new export", "function link", "function close(): void\nfunction link"],
  ["a new overload", "function link", "function open(url: URL): Unit\nfunction link"],
  ["a new method", "interface Unit {", "interface Unit {\n  flush(): void"],
  ["a new optional option", "through: string", "through: string; to?: string"],
  ["a new field in what a callback is given", "sql: string", "sql: string; rows: number"],
  ["a new field in what only the library can make", "id: number", "id: number; isSaved: boolean"],
  ["a reordered union", "NotFound | Timeout", "Timeout | NotFound"],
  ["a renamed parameter", "key: number", "id: number"],
  ["another suffix", "Item$1", "Item$2"],
  ["a lost suffix", "Item$1", "Item"],
  ["a new suffix", "Options", "Options$1"],
  ["a renumbered import", "_$effect_Cause0", "_$effect_Cause3"]
])("the API check allows %s", (_, from, to) => {
  expect(breaksAfter(from, to)).toEqual([])
})

test("in the real reports, the API check tells the types that users make from those that they are given", () => {
  const read = (name) => readFileSync(new URL(`../../api/${name}.md`, import.meta.url), "utf8")
  const reports = { rowbound: read("rowbound"), kysely: read("kysely") }
  const made = ["FindOptions", "RowboundOptions", "SqlMethod", "TransactionOptions"]
  const given = ["KeysetPage", "Orm", "Pending", "PromiseUnit", "Query", "Repository", "StatementEvent", "Unit"]
  const heads = new RegExp(`^interface (${[...made, ...given].join("|")})\\b.*`, "gm")
  const rowbound = reports.rowbound.replace(heads, "$&\n  readonly added: string")
  expect(apiBreaks(reports, { ...reports, rowbound }).toSorted()).toEqual(
    made.map((name) => expect.stringContaining(`${name}.added is new and required`))
  )
})
