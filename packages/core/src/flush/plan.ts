import { DependencyCycle } from "../base/errors.ts"
import type { Binding } from "../mapping/binding.ts"
import { loosen } from "./cycles.ts"
import { dependenciesOf, isOneStatement } from "./dependencies.ts"
import type { Batch } from "./write.ts"
import { batchKey, type Dependency, isAdded, isLike, type Write } from "./write.ts"

/**
 * Orders the writes, which come in the order in which they were staged, into as few statements as it can. With
 * `assumesDeferred`, a foreign key that can be deferred need not hold between them.
 */
export function planFlush(
  staged: ReadonlyArray<Write>,
  assumesDeferred = false
): ReadonlyArray<Batch> | DependencyCycle {
  if (isOneStatement(staged)) return [staged]
  const found = dependenciesOf(staged).map(
    (it): Dependency => (assumesDeferred && it.deferrable ? { ...it, kind: "guess" } : it)
  )
  let graph = { writes: staged, dependencies: withOrderOfAdd(staged, found) }
  for (let attempt = 0; ; attempt++) {
    const batches = schedule(graph.writes, graph.dependencies)
    if (batches !== undefined) return batches
    const looser = loosen(graph.writes, graph.dependencies, attempt)
    if (looser instanceof DependencyCycle) return looser
    graph = looser
  }
}

/** Chains the new rows of each table, unless they are sure to go in one statement as they are. */
function withOrderOfAdd(writes: ReadonlyArray<Write>, dependencies: Array<Dependency>): ReadonlyArray<Dependency> {
  const added = writes.filter(isAdded)
  const roots = new Map<string, Binding>()
  const maySplit = new Set(dependencies.flatMap(({ to }) => (isAdded(to) ? to.part.table.id : [])))
  for (const { part, change } of added) {
    const root = roots.get(part.table.id)
    if (root === undefined) roots.set(part.table.id, change.binding.root)
    else if (root !== change.binding.root) maySplit.add(part.table.id)
  }
  const last = new Map<string, Write>()
  for (const to of maySplit.size === 0 ? [] : added) {
    const { id } = to.part.table
    const from = last.get(id)
    if (from !== undefined) dependencies.push({ from, to, kind: "order", nullable: [], sharable: true })
    if (maySplit.has(id)) last.set(id, to)
  }
  return dependencies
}

interface Group {
  readonly sample: Write
  readonly waiting: Set<Step>
  ready: Array<Step>
  /** Open dependencies of its writes that its own statement cannot meet. */
  blocked: number
}

interface Step {
  readonly write: Write
  readonly order: number
  readonly group: Group
  open: number
  next: Array<{ readonly step: Step; readonly shared: boolean }> | undefined
}

const kindOrder = { unlink: 0, update: 1, insert: 2, delete: 3 }

/** A new link comes last, so that it finds a link row that was added as an entity. */
const rankOf = (write: Write): number => (write.kind === "insert" && !isAdded(write) ? 4 : kindOrder[write.kind])

/**
 * The same order in every unit, so that they lock tables alike. Deletes come last, those furthest down a cascade first,
 * because the database could take away a row that another write still expects. The catalog shows no foreign keys for a
 * view, so beside one, inserts and deletes keep the order in which they were staged.
 */
function precedenceAmong(samples: ReadonlyArray<Write>): (a: Write, b: Write) => number {
  const hasView = samples.some(({ part }) => part.table.isView)
  const name = ({ part, change }: Write) => `${part.table.name} ${change.binding.model.name}`
  return (a, b) => {
    if (rankOf(a) !== rankOf(b)) return rankOf(a) - rankOf(b)
    if (hasView && a.kind !== "update") return 0
    const depth = a.kind === "delete" ? b.part.table.cascadeDepth - a.part.table.cascadeDepth : 0
    return depth || (name(a) < name(b) ? -1 : name(a) > name(b) ? 1 : 0)
  }
}

/** Undefined if the dependencies form a cycle. */
function schedule(
  writes: ReadonlyArray<Write>,
  dependencies: ReadonlyArray<Dependency>
): ReadonlyArray<Batch> | undefined {
  if (dependencies.length === 0) return independent(writes)
  const groups = new Map<string, Group>()
  const steps = new Map<Write, Step>()
  writes.forEach((write, order) => {
    const key = batchKey(write)
    const group = groups.get(key) ?? { sample: write, waiting: new Set(), ready: [], blocked: 0 }
    const step = { write, order, group, open: 0, next: undefined }
    groups.set(key, group)
    group.waiting.add(step)
    steps.set(write, step)
  })
  for (const dependency of dependencies) {
    const [from, to] = [steps.get(dependency.from) as Step, steps.get(dependency.to) as Step]
    const shared = dependency.sharable && from.group === to.group
    from.next ??= []
    from.next.push({ step: to, shared })
    to.open++
    if (!shared) to.group.blocked++
  }
  for (const step of steps.values()) if (step.open === 0) step.group.ready.push(step)

  const byPrecedence = precedenceAmong([...groups.values()].map(({ sample }) => sample))
  const ordered = [...groups.values()].sort((a, b) => byPrecedence(a.sample, b.sample))
  const batches: Array<Batch> = []
  for (;;) {
    // A group that can go whole is taken first, so that others do not have to be split.
    const group =
      ordered.find((it) => it.waiting.size > 0 && it.blocked === 0) ?? ordered.find((it) => it.ready.length > 0)
    if (group === undefined) return ordered.every((it) => it.waiting.size === 0) ? batches : undefined
    batches.push(take(group).map(({ write }) => write) as unknown as Batch)
  }
}

function take(group: Group): ReadonlyArray<Step> {
  const taken = group.ready.sort((a, b) => a.order - b.order)
  group.ready = []
  for (const step of taken) {
    group.waiting.delete(step)
    for (const next of step.next ?? []) if (next.shared && --next.step.open === 0) taken.push(next.step)
  }
  if (group.blocked === 0) {
    // What is left waits only on itself, which one statement can satisfy.
    for (const step of group.waiting) taken.push(step)
    group.waiting.clear()
  }
  for (const step of taken) {
    for (const { step: next, shared } of step.next ?? []) {
      if (shared) continue
      next.group.blocked--
      if (--next.open === 0) next.group.ready.push(next)
    }
  }
  return taken
}

function independent(writes: ReadonlyArray<Write>): ReadonlyArray<Batch> {
  const batches = new Map<string, [Write, ...Array<Write>]>()
  let key = ""
  for (let index = 0; index < writes.length; index++) {
    const write = writes[index] as Write
    if (index === 0 || !isLike(write, writes[index - 1] as Write)) key = batchKey(write)
    const batch = batches.get(key)
    if (batch === undefined) batches.set(key, [write])
    else batch.push(write)
  }
  const byPrecedence = precedenceAmong([...batches.values()].map(([sample]) => sample))
  return [...batches.values()].sort(([a], [b]) => byPrecedence(a, b))
}
