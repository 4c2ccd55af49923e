import { loosen } from "./cycles.ts"
import { dependenciesOf } from "./dependencies.ts"
import { batchKey, type Dependency, isLike, type Write } from "./write.ts"

/** The rows of one statement. */
export type Batch = readonly [Write, ...ReadonlyArray<Write>]

/** Orders the writes, which come in the order in which they were staged, into as few statements as it can. */
export function planFlush(staged: ReadonlyArray<Write>): ReadonlyArray<Batch> {
  if (
    staged.length === 1 &&
    !(staged[0] as Write).values.some((value) => typeof value === "object" && value !== null)
  ) {
    return [staged as Batch]
  }
  let graph = { writes: staged, dependencies: dependenciesOf(staged) as ReadonlyArray<Dependency> }
  for (let attempt = 0; ; attempt++) {
    const batches = schedule(graph.writes, graph.dependencies)
    if (batches !== undefined) return batches
    graph = loosen(graph.writes, graph.dependencies, attempt)
  }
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

const kindOrder = { update: 0, insert: 1, delete: 2 }

/**
 * The same order in every unit, so that they lock tables alike. Deletes come last, those furthest down a cascade first,
 * because the database could take away a row that another write still expects. The catalog shows no foreign keys for a
 * view, so beside one, inserts and deletes keep the order in which they were staged.
 */
function precedenceAmong(samples: ReadonlyArray<Write>): (a: Write, b: Write) => number {
  const hasView = samples.some(({ part }) => part.table.isView)
  const name = ({ part, change }: Write) => `${part.table.name} ${change.binding.model.name}`
  return (a, b) => {
    if (a.kind !== b.kind) return kindOrder[a.kind] - kindOrder[b.kind]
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
