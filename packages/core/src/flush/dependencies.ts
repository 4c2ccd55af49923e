import type { ForeignKeyInfo, UniqueInfo } from "../base/catalog.ts"
import type { Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { Forward, type Insertion, isForward } from "../tracking/insertion.ts"
import { addNewLinks, addUnlink, addUnseenKeys, anyOverlap, orderByGuess } from "./guesses.ts"
import { type Batch, type Dependency, isAdded, isLike, type Write } from "./write.ts"
import type { Columns } from "./write-values.ts"
import { byPart, groupBy, mapsAll, nullableIn, partsOf, slotIn, stagedAt, touches, valueIn } from "./write-values.ts"

/** The order that the database's constraints, and the references among new rows, demand. */
export function dependenciesOf(all: ReadonlyArray<Write>): Array<Dependency> {
  const found: Array<Dependency> = []
  const writes = all.filter(({ kind }) => kind !== "unlink")
  for (const unlink of writes.length === all.length ? [] : all)
    if (unlink.kind === "unlink") addUnlink(unlink, writes, found)
  const byTable = groupBy(writes, ({ part }) => part.table.id)
  addForwards(writes, found)
  for (const tableWrites of byTable.values()) {
    const { table } = (tableWrites[0] as Write).part
    for (const key of table.foreignKeys) {
      const parents = byTable.get(key.target)
      // Two classes on one table may map different columns.
      for (const theirs of byPart(parents ?? []))
        for (const own of byPart(tableWrites)) addForeignKey(key, own, theirs, found)
    }
    addNewLinks(tableWrites, found)
    if (tableWrites.every(({ kind }) => kind === "insert")) continue
    for (const unique of table.isView ? [anyOverlap(table)] : table.uniques) addUnique(unique, tableWrites, found)
  }
  if (byTable.size > 1) addUnseenKeys([...byTable.values()], found)
  return found
}

/**
 * The usual bulk write, which needs no graph: like rows of one table, among which `dependenciesOf` can find nothing. A new
 * kind of dependency must be ruled out here too.
 */
export function isOneStatement(writes: ReadonlyArray<Write>): writes is Batch {
  const [first] = writes
  if (first === undefined) return false
  if (writes.length === 1) return !first.values.some(isForward)
  const { table, slots } = first.part
  if (table.isView || table.foreignKeys.some(({ target }) => target === table.id)) return false
  if (first.kind !== "update" && !isAdded(first)) return false
  // One row's update may take a unique value that another's gives up.
  const constrained = slots.filter(
    ({ column: { name } }) =>
      first.kind === "update" &&
      table.uniques.some(({ columns, conditions }) => columns.includes(name) || conditions.includes(name))
  )
  return writes.every(
    (write) =>
      isLike(write, first) &&
      write.change.after === undefined &&
      !write.values.some(isForward) &&
      constrained.every(({ position }) => write.values[position] === undefined)
  )
}

function addForwards(writes: ReadonlyArray<Write>, found: Array<Dependency>): void {
  let inserts: Map<Insertion, Array<Write>> | undefined
  let previous: Write | undefined
  for (const write of writes) {
    if (previous !== undefined && (previous.change === write.change || previous.change === write.change.after))
      found.push({ from: previous, to: write, kind: "part", nullable: [], sharable: false })
    previous = write
    if (!write.values.some(isForward)) continue
    for (const slot of write.part.slots) {
      const value = write.values[slot.position]
      if (!(value instanceof Forward)) continue
      inserts ??= groupBy(writes, ({ change }) => change.insertion)
      const from = inserts.get(value.insertion)?.find(({ part }) => part.slots.includes(value.slot)) as Write
      found.push({ from, to: write, kind: "needs", nullable: nullableIn(write, [slot.column.name]), sharable: false })
    }
  }
}

function addForeignKey(
  key: ForeignKeyInfo,
  children: ReadonlyArray<Write>,
  parents: ReadonlyArray<Write>,
  found: Array<Dependency>
): void {
  // A column that no field maps, such as a tenant that a default fills, is taken to match.
  const [childParts, parentParts] = [partsOf(children), partsOf(parents)]
  const isKnown = (_: string, index: number) =>
    mapsAll(childParts, key.columns[index]) && mapsAll(parentParts, key.targetColumns[index])
  const [columns, targetColumns] = [key.columns.filter(isKnown), key.targetColumns.filter(isKnown)]
  if (columns.length === 0) return
  // Between two types of text, padding or case may not count.
  const folds = columns.some((column, index) => {
    const own = slotIn(childParts[0] as Part, column) as Slot
    return own.comparedWith(slotIn(parentParts[0] as Part, targetColumns[index] as string) as Slot) !== own
  })
  const sideOf = (write: Write, names: Columns, side: "before" | "after") =>
    write.kind !== (side === "after" ? "delete" : "insert") && touches(write, names)
      ? valueIn(write, names, side, false, folds)
      : undefined
  const coming = groupBy(parents, (write) => sideOf(write, targetColumns, "after"))
  const leaving = groupBy(parents, (write) => sideOf(write, targetColumns, "before"))
  const acts = ({ kind }: Write): boolean => (kind === "delete" ? key.actsOnDelete : key.actsOnUpdate)
  for (const child of coming.size + leaving.size === 0 ? [] : children) {
    const othersIn = (writes: typeof coming, value: unknown) =>
      writes.get(value)?.filter(({ change }) => change !== child.change) ?? []
    const link = (from: Write, to: Write, kind: Dependency["kind"]): void => {
      const [nullable, { deferrable }] = [nullableIn(child, columns), key]
      found.push({ from, to, kind: key.deferred ? "guess" : kind, nullable, sharable: true, deferrable })
    }
    for (const parent of leaving.size === 0 ? [] : othersIn(leaving, sideOf(child, columns, "before")))
      link(child, parent, key.followsKey && parent.kind === "update" ? "guess" : "releases")
    const wanted = sideOf(child, columns, "after")
    const takers = othersIn(coming, wanted)
    // The database's action reaches the child only if that is written first, so here the order of staging decides.
    const leaver = othersIn(leaving, wanted).find(acts)
    const at = leaver && stagedAt(child, columns)
    const isBefore = (parent: Write): boolean => (at as number) < (stagedAt(parent, targetColumns) ?? 0)
    if (leaver !== undefined && at !== undefined && [leaver, ...takers].every(isBefore)) {
      found.push({ from: child, to: leaver, kind: "guess", nullable: [], sharable: false })
    } else if (leaver !== undefined && at !== undefined && takers.length === 0) {
      found.push({ from: leaver, to: child, kind: "part", nullable: [], sharable: false })
    } else {
      for (const parent of takers) link(parent, child, "needs")
    }
  }
}

function addUnique(unique: UniqueInfo, writes: ReadonlyArray<Write>, found: Array<Dependency>): void {
  const involved = [...unique.columns, ...unique.conditions]
  const concerned = writes.filter((write) => touches(write, involved))
  const givers = concerned.filter(({ kind }) => kind !== "insert")
  const takers = concerned.filter(({ kind }) => kind !== "delete")
  if (givers.length === 0 || takers.length === 0) return
  const parts = partsOf(concerned)
  const isLeftToDefault = ({ kind, part, values }: Write, column: string): boolean => {
    const slot = slotIn(part, column)
    return kind === "insert" && slot?.column.hasDefault === true && values[slot.position] === undefined
  }
  const mapped = unique.columns.filter((column) => mapsAll(parts, column))
  // A row that leaves every column to its default, as with a serial key, takes nothing from another.
  const known = takers.filter(
    (write) => !mapped.every((column) => isLeftToDefault(write, column)) || unique.overlapping
  )
  const columns = unique.overlapping
    ? []
    : mapped.filter((column) => !known.some((write) => isLeftToDefault(write, column)))
  const isExact = unique.plain && columns.length === unique.columns.length
  const before = groupBy(givers, (write) => valueIn(write, columns, "before", !isExact))
  const link = (from: Write, to: Write): void => {
    const nullable = isExact ? nullableIn(from, columns) : []
    const kind = isExact && !unique.deferrable ? "unique" : "guess"
    if (from.change !== to.change) found.push({ from, to, kind, nullable, sharable: unique.deferrable })
  }
  for (const [value, taking] of groupBy(known, (write) => valueIn(write, columns, "after", !isExact))) {
    const giving = before.get(value) ?? []
    if (isExact) {
      for (const from of giving) for (const to of taking) link(from, to)
    } else if (giving.length > 0) {
      orderByGuess(giving, taking, unique.overlapping, link)
    }
  }
}
