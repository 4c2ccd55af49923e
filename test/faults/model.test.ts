import { expect, inject, test } from "vitest"
import { checkModel } from "./model/run.ts"
import { scopedModel } from "./model-scoped/model.ts"
import { setups } from "./support/database.ts"

/** A run that never met these would prove little. */
const importantCases = [
  "must be refused: the copy has not seen the field's last change",
  "must be refused: two edits may have counted from the same start",
  "must be refused: the copy shows rolled back work",
  "must be refused: the unit has removed the row",
  "must conflict: the copy's version is old",
  "must conflict: the row is gone",
  "must succeed: two edits agree",
  "must succeed: two edits were given the same object",
  "must succeed: the later of two classes wins",
  "must succeed: a saved edit is not repeated",
  "must succeed: an earlier unit's copy is saved",
  "must succeed: a rebuilt copy is saved",
  "must succeed: a removal cascades",
  "must succeed: a removed key is added again",
  "must succeed: an orphan is linked again",
  "must succeed: an upsert updates",
  "forward references",
  "links through a foreign key",
  "links through book_tag",
  "links through pick",
  "a rival writes during a unit",
  "conflicts at a flush",
  "nested units that fail",
  "programs compared with their disturbed form"
]

/** Shrinking a failure takes far longer than a run that passes. */
const timeout = 300_000

const sqliteSetups = [
  { host: "kysely", api: "promise", driver: "libsql" },
  { host: "drizzle", api: "effect", driver: "libsql" }
]

/** Runs a model on each setup, and gives the cases that never came up. */
async function unmet(cases: string[], { on = setups, ...options }) {
  const met = []
  for (const [index, setup] of on.entries()) {
    const counts = await checkModel(inject("databaseUrl"), setup, { seed: index + 1, ...options })
    met.push(...Object.keys(counts))
  }
  return cases.filter((name) => !met.includes(name))
}

test("random programs do what the docs say, on both hosts and APIs", { timeout }, async () => {
  expect(await unmet(importantCases, { operations: 4_000 })).toEqual([])
})

test("they do the same on SQLite", { timeout }, async () => {
  expect(await unmet(importantCases, { on: sqliteSetups, operations: 3_000 })).toEqual([])
})

const importantScopedCases = [
  "must be invalid: the row belongs to another tenant",
  "must be invalid: the unit has no scope",
  "must conflict: the row is deleted",
  "must conflict: the row is purged",
  "must conflict: the copy has missed a change, and a write by filter",
  "must succeed: a row is restored",
  "must succeed: a row is touched",
  "must succeed: a number is incremented",
  "must succeed: an upsert restores",
  "must succeed: updateWhere reaches rows",
  "must succeed: removeWhere reaches rows",
  "must succeed: purgeWhere reaches rows",
  "programs compared with their disturbed form"
]

test("so do those with scopes, soft deletion and writes by filter", { timeout }, async () => {
  expect(await unmet(importantScopedCases, { model: scopedModel, operations: 1_000 })).toEqual([])
})

test("and so do those on SQLite", { timeout }, async () => {
  expect(await unmet(importantScopedCases, { on: sqliteSetups, model: scopedModel, operations: 1_000 })).toEqual([])
})
