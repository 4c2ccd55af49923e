import type { ForeignKeyInfo, TableInfo, UniqueInfo } from "../base/catalog.ts"
import { isEntityType, modelOf } from "../entity/model.ts"
import { relationsOf } from "../entity/relations.ts"
import type { Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { Forward, type Insertion, placeholderOf } from "../tracking/insertion.ts"
import type { Dependency, Write } from "./write.ts"
import { isAdded } from "./write.ts"

type Columns = ReadonlyArray<string>

const slotIn = (part: Part, column: string): Slot | undefined => part.slots.find((slot) => slot.column.name === column)

const touches = ({ kind, part, values }: Write, columns: Columns): boolean =>
  kind !== "update" ||
  part.slots.some((slot) => values[slot.position] !== undefined && columns.includes(slot.column.name))

/** Equal for rows with equal values, and undefined where a value is not known, or is a NULL that equals nothing. */
function valueIn(write: Write, columns: Columns, side: "before" | "after", loosely = false, folds = false): unknown {
  const { change, part, values } = write
  const parts: Array<unknown> = []
  for (const column of columns) {
    const slot = slotIn(part, column) as Slot
    const given = side === "after" ? values[slot.position] : undefined
    const value = given === undefined && change.stored !== undefined ? slot.textIn(change.stored) : given
    const unknown =
      value instanceof Forward
        ? value
        : value === undefined && change.insertion
          ? new Forward(change.insertion, slot)
          : undefined
    if (unknown !== undefined && !loosely) {
      // Not known yet, but the same wherever the same new row's column is meant.
      parts.push(placeholderOf(unknown))
    } else if (typeof value !== "string") {
      if (!loosely || (value !== null && value !== undefined)) return undefined
      parts.push(null)
    } else {
      const isLoose = loosely || folds || slot.column.type.looseEquality
      parts.push(slot.identity(isLoose ? value.trim().toLowerCase() : value))
    }
  }
  return parts.length === 1 ? parts[0] : JSON.stringify(parts)
}

function nullableIn({ kind, part, values }: Write, columns: Columns): ReadonlyArray<Slot> {
  const isFree = (slot: Slot) => kind !== "update" || values[slot.position] !== undefined
  return part.slots.filter((slot) => columns.includes(slot.column.name) && slot.column.nullable && isFree(slot))
}

function groupBy<Key>(writes: Iterable<Write>, keyOf: (write: Write) => Key | undefined): Map<Key, Array<Write>> {
  const groups = new Map<Key, Array<Write>>()
  for (const write of writes) {
    const key = keyOf(write)
    if (key === undefined) continue
    const group = groups.get(key)
    if (group === undefined) groups.set(key, [write])
    else group.push(write)
  }
  return groups
}

const byPart = (writes: ReadonlyArray<Write>): Iterable<ReadonlyArray<Write>> =>
  groupBy(writes, ({ part }) => part).values()

const partsOf = (writes: ReadonlyArray<Write>): ReadonlyArray<Part> => [...new Set(writes.map(({ part }) => part))]

const mapsAll = (parts: ReadonlyArray<Part>, column: string | undefined): boolean =>
  column !== undefined && parts.every((part) => slotIn(part, column) !== undefined)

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

/** The catalog shows no constraints for a view, so any of its rows may be in another's way. */
const anyOverlap = ({ columns }: TableInfo): UniqueInfo => ({
  name: "",
  columns: columns.map(({ name }) => name),
  conditions: [],
  plain: false,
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
function addUnseenKeys(tables: ReadonlyArray<ReadonlyArray<Write>>, found: Array<Dependency>): void {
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
function addUnlink(unlink: Write, writes: ReadonlyArray<Write>, found: Array<Dependency>): void {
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
function addNewLinks(writes: ReadonlyArray<Write>, found: Array<Dependency>): void {
  const isLink = (write: Write): boolean => write.kind === "insert" && !isAdded(write)
  if (!writes.some(isLink)) return
  orderByGuess(
    writes.filter((write) => !isLink(write)),
    writes.filter(isLink),
    true,
    (from, to) => found.push(guess(from, to))
  )
}

function addForwards(writes: ReadonlyArray<Write>, found: Array<Dependency>): void {
  let inserts: Map<Insertion, Array<Write>> | undefined
  let previous: Write | undefined
  for (const write of writes) {
    if (previous !== undefined && (previous.change === write.change || previous.change === write.change.after))
      found.push({ from: previous, to: write, kind: "part", nullable: [], sharable: false })
    previous = write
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
  for (const [side, unconcerned] of [
    ["after", "delete"],
    ["before", "insert"]
  ] as const) {
    const sideOf = (write: Write, names: Columns) =>
      write.kind !== unconcerned && touches(write, names) ? valueIn(write, names, side, false, folds) : undefined
    const byValue = groupBy(parents, (write) => sideOf(write, targetColumns))
    if (byValue.size === 0) continue
    for (const child of children) {
      for (const parent of byValue.get(sideOf(child, columns)) ?? []) {
        if (parent.change === child.change) continue
        const [from, to, kind] =
          side === "after" ? [parent, child, "needs" as const] : [child, parent, "releases" as const]
        found.push({
          from,
          to,
          kind: key.deferred || (kind === "releases" && key.followsKey && parent.kind === "update") ? "guess" : kind,
          nullable: nullableIn(child, columns),
          sharable: true,
          deferrable: key.deferrable
        })
      }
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

/**
 * Under a partial or expression index, any of these rows may be in another's way. Those that only leave go first and
 * those that only come go last; the rest keep the order in which they were staged.
 */
function orderByGuess(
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
