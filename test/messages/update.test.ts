import { beforeAll, expect, test } from "vitest"
import { type CompilerMessage, compilerMessages } from "../support/compiler.ts"

const preamble = `
import { type EffectUnit, type Pending, type PromiseUnit, repository, Sql } from "rowbound"
import { Book, type Dog, type Note } from "./model.ts"
declare const uow: PromiseUnit, unit: EffectUnit
declare const book: Book, dog: Dog, note: Note, pending: Pending<Book>
const books = repository(Book)`

const unknown = (name: string, type: string, meant: string) =>
  `Object literal may only specify known properties, but '${name}' does not exist in type '${type}'. Did you mean to write '${meant}'?`

// The compiler puts these before any message about a function with several signatures.
const overloaded = (message: string) => [
  "No overload matches this call.",
  "The last overload gave the following error.",
  message
]

const titel = (type: string) => unknown("titel", type, "title")
const onEntity = overloaded(titel("Changes<Book>"))
const onRepository = overloaded(titel("PlainChanges<Book>"))

/** A statement, the code that is underlined, and the message. */
const cases: Array<[string, string, Array<unknown>]> = [
  ['uow.update(book, { titel: "Emma" })', "titel", onEntity],
  ['unit.update(book, { state: "out", titel: "Emma" }, { version: 1 })', "titel", onEntity],
  ['uow.update(book, { titel: "Emma" }, { now: true })', "titel", onEntity],
  ['uow.update(book, { authorId: Sql.increment(), titel: "Emma" })', "titel", onEntity],
  ['uow.update(dog, { breeed: "lab" })', "breeed", overloaded(unknown("breeed", "Changes<Dog>", "breed"))],
  ['uow.update(note, { boddy: "a" })', "boddy", overloaded(unknown("boddy", "Changes<Note>", "body"))],
  ['uow.update(pending, { titel: "Emma" })', "titel", overloaded(titel("PendingChanges<Book>"))],
  ["uow.update(book, {}, { noww: true })", "noww", overloaded(unknown("noww", "SaveOptions", "now"))],
  ['books.update(book, { titel: "Emma" })', "titel", onRepository],
  ['books.update(book, { titel: "Emma" }, { now: true })', "titel", onRepository],
  ['uow.updateWhere(Book, { id: 1 }, { titel: "Emma" })', "titel", [titel("Changes<NoInfer<Book>>")]],
  ['books.updateWhere({ id: 1 }, { authorId: Sql.increment(), titel: "Emma" })', "titel", [titel("Changes<Book>")]],
  // The released signature of `with` does not know the class, so the message lists its fields.
  ['book.with({ titel: "Emma" })', "titel", [expect.stringMatching(new RegExp(`^${titel("Patch<.{1,200}>")}`))]]
]

let messages: Record<string, Array<CompilerMessage>>

beforeAll(() => {
  messages = compilerMessages(preamble, Object.fromEntries(cases.map(([statement]) => [statement, statement])))
}, 180_000)

test.each(cases)("the compiler names the typo in %s", (statement, at, lines) => {
  expect(messages[statement]).toEqual([{ at, lines }])
})
