import { type Workload, workloads } from "./operations/workloads.ts"
import type { Pace } from "./rounds.ts"
import { sqliteDrivers } from "./sqlite/connections.ts"

const parts = ["orders", "orders-1ms", "heap", "bundle", "import", "verify", "catalog", "types"] as const

/** What one run measures. */
export interface Plan {
  readonly workloads: ReadonlyArray<Workload>
  has(part: (typeof parts)[number]): boolean
  readonly pace: Pace
  readonly withPeers: boolean
  readonly isWhole: boolean
}

export interface Choices {
  readonly only?: string
  readonly rounds?: string
  readonly quick?: boolean
  readonly "no-peers"?: boolean
}

const ids = [...workloads.map(({ id }) => id), ...parts]

const quickIds = ids.filter((id) => !id.endsWith("-10x"))

/** Names for several rows. */
const groups: Record<string, ReadonlyArray<string>> = {
  among: ids.filter((id) => id.startsWith("among-")),
  "1ms": ids.filter((id) => id.endsWith("-1ms")),
  "postgres.js": ids.filter((id) => id.endsWith("-postgres.js")),
  sqlite: workloads.filter(({ on }) => sqliteDrivers.some((driver) => driver === on)).map(({ id }) => id),
  cold: ["bundle", "import", "verify", "catalog"]
}

export function planOf({ only, rounds, quick = false, "no-peers": noPeers = false }: Choices): Plan {
  const chosen = only?.split(",").flatMap((name) => groups[name] ?? name) ?? (quick ? quickIds : ids)
  const unknown = chosen.find((id) => !ids.includes(id))
  if (unknown !== undefined)
    throw new Error(`--only has no "${unknown}". It takes: ${[...ids, ...Object.keys(groups)].join(", ")}`)
  const pace = { rounds: Number(rounds ?? (quick ? 1 : 11)), warmUps: quick ? 1 : 3 }
  if (!Number.isInteger(pace.rounds) || pace.rounds < 1) throw new Error("--rounds takes a whole number above 0")
  return {
    workloads: workloads.filter(({ id }) => chosen.includes(id)),
    has: (part) => chosen.includes(part),
    pace,
    withPeers: !noPeers && !quick,
    isWhole: only === undefined && !quick && !noPeers
  }
}
