import * as Effect from "effect/Effect"
import type { StatementEvent } from "rowbound"

const width = 100

const isCatalogRead = (sql: string) => sql.startsWith("/* rowbound")

/** Leaves out what would bury the shape of a statement. */
const shorten = (sql: string) =>
  sql
    .replace(/\s+/g, " ")
    .replace(/::\w+(\[\])?/g, "")
    .replaceAll('"', "")
    .replace(/\b(select|returning) (?:[\w.]+(?: as \w+)?, )+[\w.]+(?: as \w+)?/g, "$1 …")
    .trim()

const wrap = (text: string) => text.replace(new RegExp(`(?=.{${width + 1}})(.{1,${width}}) `, "g"), "$1\n         ")

/** Prints the tour: each step's title, the statements that it sends, and its results. */
export class Transcript {
  static readonly legend = [
    '"sql" lines are the statements really sent, less their quotes and casts, with column lists as "…".',
    'Left out: start-up, one-time catalog reads, and the reads behind "before" and "after".'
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

  result(text: string): void {
    console.log(`    => ${text}`)
  }
}

export const money = (cents: number) => `$${(cents / 100).toFixed(2)}`
