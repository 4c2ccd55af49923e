// Values that were staged before a migration are texts for the old columns. They are checked and encoded again for the
// new ones, and what the database gives back is put in the old terms, in which the rest of the flush thinks.

import { unmappable } from "../base/mismatch.ts"
import { changedMeanwhile } from "../base/outdated.ts"
import { Computation, HostExpression } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import { refused } from "../entity/instance.ts"
import type { Binding, Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { raiseOf, type TableWrite } from "./table-write.ts"

const isAlike = (a: Slot, b: Slot): boolean => a.column.type.declared === b.column.type.declared

/** A hierarchy gives its slots the same aliases in every catalog. */
function counterpartsIn({ root }: Binding): (slot: Slot) => Slot {
  const slots = root.members.flatMap(({ parts }) => parts.flatMap((part) => part.slots))
  const byAlias = new Map(slots.map((slot) => [slot.alias, slot]))
  return ({ alias }) => byAlias.get(alias) as Slot
}

export function carriedOver(write: TableWrite, binding: Binding): TableWrite {
  const now = counterpartsIn(binding)
  const key = write.part.key.map(now)
  const part = binding.parts.find((it) => it.key[0] === key[0]) as Part
  const slots = write.part.slots.map(now)
  const encoded = (slot: Slot, text: string): string | null =>
    isAlike(slot, now(slot)) ? text : now(slot).write(slot.parse(text))
  // Its SQL names the old type.
  const kept = <A>(slot: Slot, value: A): A => {
    if (value instanceof Computation && !isAlike(slot, now(slot))) throw changedMeanwhile(binding.model.name)
    return value
  }
  try {
    return {
      ...write,
      binding,
      part: { ...part, slots },
      columns: write.columns.map(({ slot, values }) => ({
        slot: now(slot),
        values:
          values instanceof HostExpression
            ? kept(slot, values)
            : values.map((it) => (typeof it === "string" ? encoded(slot, it) : kept(slot, it)))
      })),
      raise: write.raise && raiseOf(binding),
      keys: write.keys.map((texts) => texts.map((text, at) => encoded(write.part.key[at] as Slot, text) ?? "")),
      version: write.version && { ...write.version, slot: binding.version as Slot },
      unlessExisting: write.unlessExisting?.map(now),
      partialIndex: part.table.uniques.find(({ name }) => name === write.partialIndex?.name) ?? write.partialIndex,
      // A new trigger may change any column.
      wanted: write.kind === "delete" ? key : slots
    }
  } catch (error) {
    throw refused(binding.model, error)
  }
}

export function carriedBack({ part }: TableWrite, binding: Binding, rows: ReadonlyArray<Row>): ReadonlyArray<Row> {
  const now = counterpartsIn(binding)
  const altered = part.slots.filter((slot) => !isAlike(slot, now(slot)))
  try {
    return rows.map((row) => {
      const texts = altered.flatMap((slot) => {
        const raw = row[slot.alias]
        return raw === undefined || raw === null ? [] : [[slot.alias, slot.asRaw(slot.text(now(slot).read(raw)))]]
      })
      return { ...row, ...Object.fromEntries(texts) }
    })
  } catch (error) {
    throw unmappable(error, binding.model.name)
  }
}
