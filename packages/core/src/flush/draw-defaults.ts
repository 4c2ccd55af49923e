import * as Effect from "effect/Effect"
import type { Work } from "../base/failure.ts"
import { blameCatalog, changedMeanwhile } from "../base/outdated.ts"
import type { Row } from "../base/values.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import type { Insertion } from "../tracking/insertion.ts"
import { Forward, followed, isForward } from "../tracking/insertion.ts"

/** In a tree, one new row waits for the generated key of another. With the keys known, all levels go in one statement. */
export function drawForTrees(session: Session, insertions: ReadonlyArray<Insertion>): Work<unknown> {
  const roots = new Set<Binding>()
  for (const { binding, values } of insertions) {
    if (!values.some(isForward)) continue
    for (const value of values) {
      if (value instanceof Forward && value.insertion.binding.root === binding.root) roots.add(binding.root)
    }
  }
  return Effect.forEach(roots, ({ key }) => draw(session, key, insertions))
}

/** Rows that wait for each other's generated values can only get them ahead of the insert. False if none could be drawn. */
export function drawForCycles(session: Session, insertions: ReadonlyArray<Insertion>): Work<boolean> {
  const awaited = insertions.flatMap(({ values }) => values.map(followed).filter((value) => value instanceof Forward))
  const slots = [...new Set(awaited.map(({ slot }) => slot))]
  return Effect.map(
    Effect.forEach(slots, (slot) => draw(session, [slot], insertions)),
    (drawn) => drawn.includes(true)
  )
}

/** For all rows that leave the columns to their defaults, so that keys keep the order of `add`. */
function draw(session: Session, wanted: ReadonlyArray<Slot>, insertions: ReadonlyArray<Insertion>): Work<boolean> {
  const lacks = ({ binding, values }: Insertion, slot: Slot): boolean =>
    binding.slots[slot.position] === slot && values[slot.position] === undefined
  const slots = wanted.filter((slot) => insertions.some((insertion) => lacks(insertion, slot)))
  const lacking = insertions.filter((insertion) => slots.some((slot) => lacks(insertion, slot)))
  const [first] = lacking
  if (first === undefined) return Effect.succeed(false)
  const drawn = session.withPresent(first.binding.model, (binding) =>
    nextValues(session, binding, slots, lacking.length)
  )
  return Effect.map(drawn, (rows) => {
    if (rows === undefined) return false
    lacking.forEach((insertion, index) => {
      const values = [...insertion.values]
      for (const { position, alias } of slots) {
        const text = rows[index]?.[alias] ?? null
        if (values[position] === undefined) values[position] = text === null ? null : String(text)
      }
      insertion.values = values
      insertion.drawn = true
    })
    return true
  })
}

/** Undefined if only an insert can get them. */
function nextValues(
  session: Session,
  binding: Binding,
  staged: ReadonlyArray<Slot>,
  count: number
): Work<ReadonlyArray<Row> | undefined> {
  const { drawDefaults } = session.dialect.writes
  const slots = staged.map(({ position }) => binding.slots[position] as Slot)
  if (drawDefaults === undefined || slots.some(({ column }) => column.nextDefault === null)) return Effect.undefined
  const drawn = drawDefaults((slots[0] as Slot).table, slots, count, session.sender("transaction", binding))
  return Effect.tap(drawn, (rows) =>
    rows.length > 0 ? Effect.void : Effect.fail(blameCatalog(changedMeanwhile(binding.model.name)))
  )
}
