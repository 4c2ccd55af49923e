import { DependencyCycle } from "../base/errors.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Value } from "../tracking/insertion.ts"
import { componentsOf } from "./components.ts"
import { batchKey, type Dependency, type Write } from "./write.ts"

interface Ordering {
  readonly writes: ReadonlyArray<Write>
  readonly dependencies: ReadonlyArray<Dependency>
}

function onCycles({ dependencies }: Ordering): ReadonlySet<Dependency> {
  const components = componentsOf(dependencies)
  return new Set(dependencies.filter(({ from, to }) => components.get(from) === components.get(to)))
}

const without = ({ writes, dependencies }: Ordering, isDropped: (dependency: Dependency) => boolean): Ordering => ({
  writes,
  dependencies: dependencies.filter((dependency) => !isDropped(dependency))
})

/**
 * Lifts dependencies that lie on a cycle, all cycles at once. Each attempt goes further than the one before: the order
 * of `add`, guesses, nullable foreign keys, nullable unique values, then whatever the database can judge for itself.
 */
export function loosen(
  writes: ReadonlyArray<Write>,
  dependencies: ReadonlyArray<Dependency>,
  attempt: number
): Ordering | DependencyCycle {
  const ordering = { writes, dependencies }
  const cyclic = onCycles(ordering)
  const breakable = (test: (dependency: Dependency) => boolean) =>
    [...cyclic].filter((it) => it.nullable.length > 0 && test(it))
  switch (attempt) {
    case 0:
      return without(ordering, (it) => cyclic.has(it) && it.kind === "order")
    case 1:
      return without(ordering, (it) => cyclic.has(it) && it.kind === "guess")
    case 2:
      return viaNull(
        ordering,
        breakable(({ kind, to }) => kind === "releases" || (kind === "needs" && to.kind === "insert"))
      )
    case 3:
      return viaNull(
        ordering,
        breakable(({ kind }) => kind === "unique")
      )
    case 4:
      return without(
        ordering,
        (it) => cyclic.has(it) && (it.kind === "unique" || (it.sharable && batchKey(it.from) === batchKey(it.to)))
      )
  }
  const entities = [...new Set([...cyclic].map(({ from }) => from.change.binding.model.name))].sort()
  return new DependencyCycle({
    entities,
    message: `Rows of ${entities.join(" and ")} need each other through foreign keys. Make one of those nullable, or deferred.`
  })
}

/** A new row gets its foreign key from a later update. A stored row loses its value to an earlier one. */
function viaNull({ writes, dependencies }: Ordering, broken: ReadonlyArray<Dependency>): Ordering {
  const holderOf = (dependency: Dependency): Write => (dependency.kind === "needs" ? dependency.to : dependency.from)
  const slots = new Map<Write, Set<Slot>>()
  for (const dependency of broken) {
    const holder = holderOf(dependency)
    slots.set(holder, new Set([...(slots.get(holder) ?? []), ...dependency.nullable]))
  }
  const replacements = new Map<Write, Write>()
  const helpers = new Map<Write, Write>()
  for (const [write, nullable] of slots) {
    const values: Array<Value> = []
    const remaining = [...write.values]
    for (const { position } of nullable) {
      values[position] = write.kind === "insert" ? write.values[position] : null
      remaining[position] = null
    }
    helpers.set(write, { ...write, kind: "update", values, raisesVersion: false })
    if (write.kind === "insert") replacements.set(write, { ...write, values: remaining })
  }
  const current = (write: Write): Write => replacements.get(write) ?? write
  const moved = new Set(broken)
  const rewired = dependencies.map((dependency): Dependency => {
    const { from, to } = dependency
    if (!moved.has(dependency)) return { ...dependency, from: current(from), to: current(to) }
    const helper = helpers.get(holderOf(dependency)) as Write
    const ends = dependency.kind === "needs" ? { from: current(from), to: helper } : { from: helper, to: current(to) }
    return { ...ends, kind: "part", nullable: [], sharable: false }
  })
  const ties = [...helpers].map(([write, helper]): Dependency => {
    const ends = write.kind === "insert" ? { from: current(write), to: helper } : { from: helper, to: write }
    return { ...ends, kind: "part", nullable: [], sharable: false }
  })
  return { writes: [...writes.map(current), ...helpers.values()], dependencies: [...rewired, ...ties] }
}
