import { expect, inject, test } from "vitest"
import { checkModel } from "./model/run.ts"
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

test("random programs do what the docs say, on both hosts and APIs", { timeout }, async () => {
  const met = []
  for (const [index, setup] of setups.entries()) {
    const counts = await checkModel(inject("databaseUrl"), setup, { seed: index + 1, operations: 4_000 })
    met.push(...Object.keys(counts))
  }
  expect(importantCases.filter((name) => !met.includes(name))).toEqual([])
})
