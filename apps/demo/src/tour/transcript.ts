import * as Effect from "effect/Effect"
import type { StatementEvent } from "rowbound"
import { shorten } from "./shorten.ts"

const width = 100

const isCatalogRead = (sql: string) => sql.startsWith("/* rowbound")

const wrap = (text: string) => text.replace(new RegExp(`(?=.{${width + 1}})(.{1,${width}}) `, "g"), "$1\n         ")

/** Prints the tour: each step's title, the statements that it sends, and its results. */
export class Transcript {
  static readonly legend = [
    '"sql" lines are the statements really sent, less their quotes and casts, with column lists as "…".',
    'Left out: start-up, one-time catalog reads, and the reads behind "before" and "after".'
  ].join("\n")

  static readonly sqliteLegend = [
    "On SQLite, also left out: the type check on each column that is read, the check before each write that",
    'its table has not been altered, and pragmas. "begin" is sent as BEGIN IMMEDIATE.'
  ].join("\n")

  #steps = 0
  #statements = 0
  #muted = false

  /** How many statements have been printed. */
  get statements(): number {
    return this.#statements
  }

  readonly onStatement = ({ sql, rows }: StatementEvent): void => {
    const isControl = ["begin", "commit", "rollback"].includes(sql)
    this.sql(sql, isControl ? "" : ` [${rows} ${rows === 1 ? "row" : "rows"}]`)
  }

  step(title: string): void {
    console.log(`\n${++this.#steps}. ${title}`)
  }

  sql(text: string, suffix = ""): void {
    // What comes before the first step is the shop's start-up.
    if (this.#steps === 0 || this.#muted || isCatalogRead(text)) return
    this.#statements++
    console.log(`   sql ${wrap(shorten(text))}${suffix}`)
  }

  /** Runs an effect without printing its statements. */
  unprinted<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    const mute = (muted: boolean) =>
      Effect.sync(() => {
        this.#muted = muted
      })
    return mute(true).pipe(Effect.andThen(effect), Effect.ensuring(mute(false)))
  }

  note(text: string): void {
    console.log(`  note ${wrap(text)}`)
  }

  result(text: string): void {
    console.log(`    => ${text}`)
  }
}

export const money = (cents: number) => `$${(cents / 100).toFixed(2)}`
