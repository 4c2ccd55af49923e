/** Random programs. A step is only a name and a seed: it chooses its rows, copies and values when it runs. */
import fc from "fast-check"
import { Dice } from "./dice.ts"
import { timing } from "./operations/timing.ts"

/** A program keeps mostly to a few classes and fields, so that its operations meet. */
const themes = [
  { types: ["Book"], fields: ["title", "stock"] },
  { types: ["Note"], fields: ["title", "stock"] },
  { types: ["Book"], fields: ["due", "meta", "labels"] },
  { types: ["Note"], fields: ["due", "meta", "labels"] },
  { types: ["Book", "Note"], fields: ["loan"] },
  { types: ["Book", "Listing", "Spine"], fields: ["title", "stock"] },
  { types: ["Note", "Memo"], fields: ["title", "due", "bookId"] },
  { types: ["Shelf", "Book"], fields: ["shelfId", "title"] },
  { types: ["Book", "Note"], fields: ["bookId", "title"] },
  { types: ["Shelf", "Book", "Note"], fields: ["shelfId", "bookId"] },
  { types: ["Book", "Tag"], fields: ["label", "shelfId"] },
  { types: ["Shelf", "Tag", "Pick"] },
  { types: ["Shelf", "Gadget", "Lamp", "Clock"] },
  { types: ["Shelf", "Book", "Listing", "Spine", "Note", "Memo", "Tag", "Pick", "Gadget"] }
]

/** How often each step comes. "return" and "throw" end the innermost unit. */
const weights = [
  { get: 3, getMany: 1, getOrNull: 3, find: 2, count: 1, refresh: 1, loadList: 4, loadOwner: 2 },
  { stream: 1, select: 1, changes: 1 },
  { update: 36, updateTwice: 4, save: 8, with: 8, saveWith: 8, rebuild: 5, saveMany: 3, updateMany: 2 },
  { add: 8, addFamily: 3, replace: 2, insert: 1, upsert: 3, remove: 5, removeByKey: 2 },
  { link: 8, unlink: 6, setLinks: 4, move: 5 },
  { flush: 2, evict: 1, evictOne: 1, unrelatedWrite: 1, rivalUpdate: 4, rivalDelete: 1 },
  { commit: 1, rollback: 1, nested: 3, return: 8, throw: 1 }
]

export function programsOf(themes, weights) {
  const names = weights.flatMap(Object.entries).flatMap(([name, weight]) => Array(weight).fill(name))
  // Another seed makes another step and not a simpler one, so a program shrinks only by losing steps.
  const step = fc.noShrink(fc.nat()).map((seed) => ({ name: names[seed % names.length], seed }))
  return fc.record({
    theme: fc.noShrink(fc.constantFrom(...themes)),
    steps: fc.array(step, { maxLength: 160, size: "max" }),
    identityMapSize: fc.constantFrom(undefined, undefined, undefined, undefined, 0, 1, 2, 4),
    isRunTwice: fc.constantFrom(false, false, false, true)
  })
}

export const programs = programsOf(themes, weights)

/** The same steps, with flushes, evictions and unrelated writes put in. */
export const disturbed = (steps) =>
  steps.flatMap((step) => {
    const dice = new Dice(~step.seed)
    return dice.chance(0.2) ? [{ name: dice.oneOf(Object.keys(timing)), seed: 0, isDisturbance: true }, step] : [step]
  })
