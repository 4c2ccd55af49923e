import { createHash } from "node:crypto"
import { setImmediate } from "node:timers/promises"
import { sameData } from "../checks.ts"
import { collectGarbage } from "../garbage.ts"
import type { Link } from "../link/link.ts"
import type { Timing, Timings } from "../results.ts"
import { type Pace, shareOf, takeTurns } from "../rounds.ts"
import { median, spread } from "../statistics.ts"
import type { Contender, Listing } from "./contender.ts"
import type { Fixture } from "./fixture.ts"
import type { Workload } from "./workloads.ts"

interface Entry {
  readonly workload: Workload
  readonly contender: Contender
  readonly samples: number[]
}

const shareOfSlow = 0.25

const takesPart = ({ without, writes }: Workload, { name }: Contender): boolean =>
  name === "No transaction" ? writes === true : !without?.includes(name)

const isSlow = ({ workload, contender }: Entry): boolean => workload.slow?.includes(contender.name) ?? false

async function sample({ workload, contender }: Entry): Promise<{ milliseconds: number; list: Listing } | undefined> {
  const { repeats = 1 } = workload
  let started = 0
  const start = (): void => {
    // Nobody pays for short-lived garbage that others, or the set-up, left behind.
    collectGarbage("minor")
    started = performance.now()
  }
  start()
  const list = await workload.run(contender, start, repeats)
  return list && { milliseconds: (performance.now() - started) / repeats, list }
}

async function timingOf({ workload, contender, samples }: Entry, link: Link | undefined): Promise<Timing> {
  const repeats = 5
  const total = await link?.roundTripsOf(async () => workload.run(contender, () => {}, repeats))
  return { median: median(samples), spread: spread(samples), roundTrips: total && total / repeats }
}

/** Workloads that are compared with each other go together, so that their samples are interleaved too. */
const groupOf = ({ id, baseline }: Workload): string => (typeof baseline === "object" ? baseline.of : id)

/** With a link, which the contenders are connected through, it also counts round trips in a pass that is not timed. */
export async function measure(
  workloads: ReadonlyArray<Workload>,
  contenders: ReadonlyArray<Contender>,
  fixture: Fixture,
  pace: Pace,
  link?: Link
): Promise<Timings> {
  const expectSame = sameData()
  const turn = async (entry: Entry, counts: boolean): Promise<void> => {
    const { id, writes, items } = entry.workload
    if (writes) await fixture.seedItems(items)
    // SQLite's drivers never yield, and libSQL frees the statements of earlier samples only when the event loop turns.
    await setImmediate()
    const taken = await sample(entry)
    if (taken === undefined) return
    if (counts) entry.samples.push(taken.milliseconds)
    const data = [...taken.list().toSorted(), writes && (await fixture.checksum())].join("\n")
    expectSame(id, entry.contender.name, createHash("sha256").update(data).digest("hex"))
  }

  const timings: Timings = {}
  for (const [id, group] of Map.groupBy(workloads, groupOf)) {
    const { items, share = 1 } = group[0] as Workload
    const entries = group.flatMap((workload) =>
      contenders.filter((it) => takesPart(workload, it)).map((contender) => ({ workload, contender, samples: [] }))
    )
    const { fast = [], slow = [] } = Object.groupBy(entries, (entry) => (isSlow(entry) ? "slow" : "fast"))
    await fixture.seed(items)
    collectGarbage("major")
    await takeTurns(id, fast, shareOf(pace, share), turn)
    await takeTurns(`${id}, slow contenders`, slow, shareOf(pace, share * shareOfSlow), turn)
    for (const entry of entries.filter(({ samples }) => samples.length > 0)) {
      const { workload, contender } = entry
      timings[workload.id] = { ...timings[workload.id], [contender.name]: await timingOf(entry, link) }
    }
  }
  return timings
}
