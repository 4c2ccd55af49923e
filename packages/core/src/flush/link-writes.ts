import { Effect } from "effect"
import type { KeyTexts } from "../base/mapped.ts"
import { Mismatch, unmappable } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"
import { invalid } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import { completeNewRow } from "../tracking/encode.ts"
import { Insertion, resolved, type Value } from "../tracking/insertion.ts"
import type { End } from "../tracking/staging.ts"
import { columnsOf, noteWrite } from "./send-batch.ts"

/** Undefined for a row that has no key yet, or never will. */
function keyOf({ id, key }: End): KeyTexts | undefined {
  if (id instanceof Insertion && id.state === "cancelled") return undefined
  const texts = key.map(resolved)
  return texts.every((text) => typeof text === "string") ? texts : undefined
}

function note(session: Session, link: Binding, rows: ReadonlyArray<Row>, removed: boolean): void {
  const space = session.map.space(link)
  const [part] = link.parts
  noteWrite(session, link, part, removed && part.table.cascadesDelete, false)
  try {
    for (const row of rows) {
      const entity = link.build(row, session.level.mark)
      const id = idIn(link.key, entity)
      const [before, after] = removed ? [entity, undefined] : [undefined, entity]
      session.level.log?.push({ space, id, before, after, history: space.histories.get(id) })
    }
  } catch (error) {
    throw unmappable(error, link.model.name)
  }
}

/** Runs before the other writes, which may remove the rows at either end. */
export const removeLinks = Effect.fnUntraced(function* (session: Session) {
  for (const [{ link, from, to }, owners] of session.staging.links) {
    const [pairs, cleared, kept]: [Array<KeyTexts>, Array<KeyTexts>, Array<KeyTexts>] = [[], [], []]
    for (const links of owners.values()) {
      const owner = links.owner.id instanceof Insertion ? undefined : keyOf(links.owner)
      if (owner === undefined) continue
      if (links.cleared) cleared.push(owner)
      for (const { target, linked } of links.targets.values()) {
        const key = target.id instanceof Insertion ? undefined : keyOf(target)
        if (key !== undefined && linked === links.cleared) (linked ? kept : pairs).push([...owner, ...key])
      }
    }
    if (pairs.length + cleared.length === 0) continue
    const send = session.sender("transaction", link)
    note(session, link, yield* session.dialect.writes.deleteLinks(link, { from, to, pairs, cleared, kept }, send), true)
  }
})

/** Runs after the other writes, which give new rows their keys. */
export const addLinks = Effect.fnUntraced(function* (session: Session) {
  for (const [{ link, from, to }, owners] of session.staging.links) {
    const slots = [...from, ...to]
    const pairs = new Map<string, KeyTexts>()
    for (const links of owners.values()) {
      const owner = keyOf(links.owner)
      for (const { target, linked } of links.targets.values()) {
        const key = linked ? keyOf(target) : undefined
        if (owner !== undefined && key !== undefined) pairs.set(JSON.stringify([owner, key]), [...owner, ...key])
      }
    }
    if (pairs.size === 0) continue
    // Sorted, so that two units which add the same links wait for each other in one order.
    const rows = [...pairs.keys()].sort().map((name) => {
      const values = new Array<Value>(link.slots.length).fill(undefined)
      slots.forEach(({ position, leaf, column, identity }, index) => {
        const [text, shared] = [pairs.get(name)?.[index] ?? "", values[position]]
        if (typeof shared === "string" && identity(shared) !== identity(text)) {
          throw invalid(link.model, new Mismatch("one value for both ends of a link", "two").at(leaf.name, column.name))
        }
        values[position] = text
      })
      return completeNewRow(link, values)
    })
    const [part] = link.parts
    const batch = { part, size: rows.length, columns: columnsOf(link, part, rows), wanted: part.slots }
    const identifying = new Set(link.discriminator === undefined ? slots : [...slots, link.discriminator])
    const send = session.sender("transaction", link)
    note(session, link, yield* session.dialect.writes.insert(batch, { unlessExisting: [...identifying] }, send), false)
  }
})
