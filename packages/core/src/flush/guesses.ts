// The order of writes whose rows or constraints are not known. A guess gives way when it lies on a cycle.

import type { TableInfo, UniqueInfo } from "../base/catalog.ts"
import { isEntityType, modelOf } from "../entity/model.ts"
import { relationsOf } from "../entity/relations.ts"
import type { Dependency, Write } from "./write.ts"
import { isAdded } from "./write.ts"
import { touches } from "./write-values.ts"

/** The catalog shows no constraints for a view, so any of its rows may be in another's way. */
export const anyOverlap = ({ columns }: TableInfo): UniqueInfo => ({
  name: "",
  columns: columns.map(({ name }) => name),
  conditions: [],
  plain: false,
  partial: null,
  primary: false,
  overlapping: true,
  deferrable: true
})

/** By a foreign key behind a view or on a partition, or else by a declared relation. */
function pointsAt(child: Write, parent: Write): boolean {
  const declares = (from: Write, to: Write, isKind: (kind: string) => boolean): boolean =>
    [...relationsOf(from.change.binding.model).values()].some(
      ({ kind, target }) => isKind(kind) && isEntityType(target) && to.change.binding.model.extends(modelOf(target))
    )
  return (
    child.part.table.references.some((id) => parent.part.table.bases.includes(id)) ||
    declares(child, parent, (kind) => kind === "belongsTo") ||
    declares(parent, child, (kind) => kind === "hasMany" || kind === "hasOne")
  )
}

/** Where the table itself shows no foreign key, the rows that belong together are not known. Whole tables are ordered. */
export function addUnseenKeys(tables: ReadonlyArray<ReadonlyArray<Write>>, found: Array<Dependency>): void {
  const link = (from: Write, to: Write) => found.push(guess(from, to))
  const ofKind = (writes: ReadonlyArray<Write>, ...kinds: ReadonlyArray<Write["kind"]>) =>
    writes.filter(({ kind }) => kinds.includes(kind))
  for (const children of tables) {
    for (const parents of tables) {
      const [child, parent] = [children[0] as Write, parents[0] as Write]
      const isShown = child.part.table.foreignKeys.some(({ target }) => target === parent.part.table.id)
      if (children === parents || isShown || !pointsAt(child, parent) || pointsAt(parent, child)) continue
      orderByGuess(ofKind(parents, "insert"), ofKind(children, "insert", "update"), true, link)
      orderByGuess(ofKind(children, "delete", "update"), ofKind(parents, "delete"), true, link)
    }
  }
}

const guess = (from: Write, to: Write): Dependency => ({ from, to, kind: "guess", nullable: [], sharable: false })

/** Its rows are not known, so it follows all that may stop pointing at one, and precedes all that one may be in the way of. */
export function addUnlink(unlink: Write, writes: ReadonlyArray<Write>, found: Array<Dependency>): void {
  const { table } = unlink.part
  for (const write of writes) {
    const { id, foreignKeys } = write.part.table
    const isEnd =
      write.kind !== "insert" && table.foreignKeys.some((key) => key.target === id && touches(write, key.targetColumns))
    if (id === table.id ? write.kind !== "delete" : isEnd) found.push(guess(unlink, write))
    if (write.kind !== "insert" && foreignKeys.some((key) => key.target === table.id && touches(write, key.columns)))
      found.push(guess(write, unlink))
  }
}

/** A new link is skipped if its row exists, so the table's other writes come first. */
export function addNewLinks(writes: ReadonlyArray<Write>, found: Array<Dependency>): void {
  const isLink = (write: Write): boolean => write.kind === "insert" && !isAdded(write)
  if (!writes.some(isLink)) return
  orderByGuess(
    writes.filter((write) => !isLink(write)),
    writes.filter(isLink),
    true,
    (from, to) => found.push(guess(from, to))
  )
}

/**
 * Under a partial or expression index, any of these rows may be in another's way. Those that only leave go first and
 * those that only come go last; the rest keep the order in which they were staged.
 */
export function orderByGuess(
  giving: ReadonlyArray<Write>,
  taking: ReadonlyArray<Write>,
  together: boolean,
  link: (from: Write, to: Write) => void
): void {
  const [gives, takes] = [new Set(giving), new Set(taking)]
  const staying = giving.filter((write) => takes.has(write))
  const stages = [
    giving.filter((write) => !takes.has(write)),
    ...(together ? [staying] : staying.map((write) => [write])),
    taking.filter((write) => !gives.has(write))
  ].filter((stage) => stage.length > 0)
  for (let index = 1; index < stages.length; index++) {
    // Linking every pair would be quadratic. Writes that are ready together run together, so two fans are enough.
    const [earlier, later] = [stages[index - 1] as Array<Write>, stages[index] as Array<Write>]
    for (const from of earlier) link(from, later[0] as Write)
    for (const to of later.slice(1)) link(earlier.at(-1) as Write, to)
  }
}
