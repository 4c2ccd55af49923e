import { mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { dirname, resolve } from "node:path"
import type { Name } from "./names.ts"

export type ByName<A> = Partial<Record<Name, A>>

export interface Timing {
  /** Milliseconds for one operation. */
  readonly median: number
  /** The interquartile range as a share of the median. */
  readonly spread: number
  /** For one operation. Only the link with latency can count them. */
  readonly roundTrips?: number
}

/** By the id of a workload. */
export type Timings = Record<string, ByName<Timing>>

export interface Load {
  readonly perSecond: number
  /** Milliseconds. */
  readonly p99: number
  readonly roundTrips?: number
}

export interface ColdStart {
  readonly ormKilobytes?: number
  readonly toEntitiesKilobytes?: number
  readonly importMilliseconds?: number
  readonly importRatio?: number
  readonly verifyStatements?: number
  readonly verifySeconds?: number
  readonly catalogReads?: number
  readonly extraStatements?: number
}

/** Milliseconds for `select 1`. */
export interface Latency {
  readonly direct: number
  readonly delayed: number
}

/** The figures of one run. What was not chosen is absent. */
export interface Run {
  readonly setting: string
  /** Nothing was left out or cut short, so it may be published. */
  readonly isWhole: boolean
  readonly timings: Timings
  readonly heap?: ByName<number>
  readonly orders: { readonly loopback?: ByName<Load>; readonly delayed?: ByName<Load> }
  readonly latency?: Latency
  readonly coldStart: ColdStart
  readonly typeCheckSeconds?: number
}

const pathOf = (file: string): string => resolve(import.meta.dirname, "../runs", file.replace(/(\.json)?$/, ".json"))

export function saveRun(file: string, run: Run): void {
  mkdirSync(dirname(pathOf(file)), { recursive: true })
  writeFileSync(pathOf(file), JSON.stringify(run, null, 2))
}

export const loadRun = (file: string): Run => JSON.parse(readFileSync(pathOf(file), "utf8"))
