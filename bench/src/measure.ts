import { createHash } from "node:crypto"
import type { Contender } from "./contender.ts"
import { checksum, seed } from "./data.ts"
import type { Workload } from "./workloads.ts"

export interface Timing {
  /** Milliseconds for one operation. */
  readonly median: number
  /** The interquartile range as a share of the median. */
  readonly spread: number
}

/** By workload, then by contender. */
export type Timings = Map<string, Map<string, Timing>>

export interface Database {
  exec(text: string): Promise<unknown>
  value(text: string): Promise<unknown>
}

const warmUps = 3

function timingOf(samples: ReadonlyArray<number>): Timing {
  const sorted = samples.toSorted((a, b) => a - b)
  const at = (share: number) => sorted[Math.round((sorted.length - 1) * share)]
  return { median: at(0.5), spread: (at(0.75) - at(0.25)) / at(0.5) }
}

async function reset(database: Database, items: number): Promise<void> {
  await database.exec(seed(items))
  await database.exec("vacuum analyze")
}

/** Workloads that are compared with each other are passed together, so that their samples are interleaved too. */
export async function measure(
  group: ReadonlyArray<Workload>,
  contenders: ReadonlyArray<Contender>,
  database: Database,
  rounds: number
): Promise<Timings> {
  const entries = group.flatMap((workload) =>
    contenders
      .filter(({ name }) => !workload.without?.test(name))
      .map((contender) => ({ workload, contender, samples: [] }))
  )
  const digests = new Map<Workload, string>()
  await reset(database, group[0].items)
  for (let round = -warmUps; round < rounds; round++) {
    process.stderr.write(`\r${group[0].title}: ${round < 0 ? "warming up" : `round ${round + 1} of ${rounds}`}  `)
    for (let turn = 0; turn < entries.length; turn++) {
      // The order rotates, so that nobody always follows the same neighbour.
      const { workload, contender, samples } = entries[(turn + round + warmUps) % entries.length]
      const { writes, items, repeats = 1 } = workload
      if (writes) await reset(database, items)
      let started = 0
      const start = () => {
        // Nobody pays for garbage that others, or the set-up, left behind.
        globalThis.gc({ type: "minor" })
        started = performance.now()
      }
      start()
      const list = await workload.run(contender, start, repeats)
      if (list === undefined) continue
      if (round >= 0) samples.push((performance.now() - started) / repeats)
      const data = [...list().toSorted(), writes && (await database.value(checksum))].join("\n")
      const digest = createHash("sha256").update(data).digest("hex")
      if ((digests.get(workload) ?? digest) !== digest)
        throw new Error(`${contender.name} gives other data for "${workload.title}"`)
      digests.set(workload, digest)
    }
  }
  process.stderr.write("\n")
  const timed = (workload: Workload) => entries.filter((it) => it.workload === workload && it.samples.length > 0)
  return new Map(
    group.map((workload) => [
      workload.id,
      new Map(timed(workload).map((it) => [it.contender.name, timingOf(it.samples)]))
    ])
  )
}

/** Bytes of heap for each of 100,000 rows while they are loaded and tracked. */
export async function heapPerEntity(
  contenders: ReadonlyArray<Contender>,
  database: Database
): Promise<Map<string, number>> {
  const items = 100_000
  const used = () => {
    globalThis.gc()
    globalThis.gc()
    return process.memoryUsage().heapUsed
  }
  await reset(database, items)
  const bytes = new Map<string, number>()
  for (const contender of contenders) {
    // A driver may keep its last result until the next query.
    for (const other of contenders) await other.get(1)
    const before = used()
    await contender.hold(() => bytes.set(contender.name, (used() - before) / items))
  }
  return bytes
}
