import { beforeAll, expect, test } from "vitest"
import { type CompilerMessage, compilerMessages } from "../support/compiler.ts"

const preamble = `
import { expand, type PromiseUnit } from "rowbound"
import type { Author } from "./model.ts"
declare const uow: PromiseUnit
declare const author: Author`

const unknown = (name: string, type: string, meant: string) =>
  `Object literal may only specify known properties, but '${name}' does not exist in type '${type}'. Did you mean to write '${meant}'?`

const atTheTop = unknown("bookz", 'NoSuchName<"bookz", Author>', "books")

/** A statement, the code that is underlined, and the message. */
const cases = [
  ["uow.expand(author, { bookz: true })", "bookz", atTheTop],
  ["uow.expand([author], { mentor: true, bookz: true })", "bookz", atTheTop],
  ["expand([author], { bookz: true })", "bookz", atTheTop],
  [
    "uow.expand([author], { books: { seats: true, autor: true } })",
    "autor",
    unknown("autor", "ExpandList<Book>", "author")
  ],
  ["uow.expand(author, { mentor: { bookz: true } })", "bookz", unknown("bookz", "ExpandRow<Author>", "books")],
  ["uow.expand(author, { books: { limit: 1 } })", "limit", unknown("limit", "ExpandList<Book>", "$limit")],
  [
    'uow.expand(author, { books: { $fields: ["id", "titel"] } })',
    '"titel"',
    `Type '"titel"' is not assignable to type 'FieldName<Book>'. Did you mean '"title"'?`
  ],
  [
    'uow.expand(author, { books: { $where: { id: 1, titel: "Emma" } } })',
    "titel",
    "Object literal may only specify known properties, and 'titel' does not exist in type 'Filter<Book>'."
  ],
  [
    'uow.expand(author, { books: { $orderBy: { titel: "asc" } } })',
    "titel",
    "Object literal may only specify known properties, and 'titel' does not exist in type 'OrderBy<Book>'."
  ]
]

let messages: Record<string, Array<CompilerMessage>>

beforeAll(() => {
  messages = compilerMessages(preamble, Object.fromEntries(cases.map(([statement]) => [statement, statement])))
}, 180_000)

// The compiler puts these before any message about a function with several signatures.
const overloaded = ["No overload matches this call.", "The last overload gave the following error."]

test.each(cases)("the compiler names the typo in %s", (statement, at, message) => {
  expect(messages[statement]).toEqual([{ at, lines: [...overloaded, message] }])
})
