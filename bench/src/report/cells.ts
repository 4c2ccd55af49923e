import type { Run } from "../results.ts"
import { median } from "../statistics.ts"

/** Gives undefined if the run did not measure it. */
export type Figure = (run: Run) => number | undefined

export interface Style {
  readonly format?: (value: number) => string
  readonly atMost?: number
  readonly atLeast?: number
  readonly withRange?: boolean
}

export const threeDigits = (value: number): string => (value >= 99.95 ? value.toFixed(0) : value.toPrecision(3))

export const decimals =
  (digits: number) =>
  (value: number): string =>
    value.toFixed(digits)

export const count = (value: number): string => String(Number(value.toFixed(1)))

/** Taken within each run, so that a slow run is compared with its own baseline. */
export const ratio =
  (above: Figure, below: Figure): Figure =>
  (run) => {
    const [a, b] = [above(run), below(run)]
    return a === undefined || b === undefined ? undefined : a / b
  }

export const valuesOf = (runs: ReadonlyArray<Run>, figure: Figure): number[] => runs.flatMap((run) => figure(run) ?? [])

/** The median over the runs, judged against its target. It is empty if nothing was measured. */
export function cell(runs: ReadonlyArray<Run>, figure: Figure, style: Style = {}): string {
  const { format = threeDigits, atMost = Infinity, atLeast = -Infinity, withRange = false } = style
  const values = valuesOf(runs, figure)
  if (values.length === 0) return ""
  const middle = median(values)
  const isMissed = middle > atMost || middle < atLeast
  const [lowest, highest] = [format(Math.min(...values)), format(Math.max(...values))]
  const notes = [...(withRange && lowest !== highest ? [`${lowest}–${highest}`] : []), ...(isMissed ? ["missed"] : [])]
  const text = isMissed ? `**${format(middle)}**` : format(middle)
  return notes.length === 0 ? text : `${text} (${notes.join(", ")})`
}

/** A paragraph and its table, without empty columns. Rows with nothing after their `labels` first cells are left out too. */
export function table(caption: string, head: string[], body: string[][], labels = 1): string[] {
  const filled = body.filter((cells) => cells.slice(labels).some(Boolean))
  if (filled.length === 0) return []
  const columns = head
    .map((title, at) => [title, ...filled.map((cells) => cells[at] ?? "")])
    .filter((column) => column.slice(1).some(Boolean))
    .map(([title = "", ...cells]) => {
      const width = Math.max(3, title.length, ...cells.map(({ length }) => length))
      return [title, "-".repeat(width), ...cells].map((text) => text.padEnd(width))
    })
  const line = (at: number): string => `| ${columns.map((column) => column[at]).join(" | ")} |`
  return [caption, Array.from({ length: filled.length + 2 }, (_, at) => line(at)).join("\n")]
}
