// Rowbound raises a version with every update, which would spoil a column that means something to the business.

import { UsageError } from "./errors.ts"
import { fullName, type Report, skipped } from "./report.ts"
import type { Column, Table } from "./table.ts"

const usualNames = ["lock_version", "lockversion", "version"]

/** The ways in which the command line can name a column, the most exact first. */
const spellings = (table: Table, { name }: Column): ReadonlyArray<string> => [
  `${fullName(table)}.${name}`,
  `${table.name}.${name}`,
  name
]

export function checkChosen(tables: ReadonlyArray<Table>, chosen: ReadonlyArray<string>): void {
  const known = new Set(tables.flatMap((table) => table.columns.flatMap((column) => spellings(table, column))))
  if (chosen.some((name) => !known.has(name)))
    throw new UsageError("A --version-column names no column of these tables.")
}

function isCounter({ name, type, nullable, computed }: Column, keyColumns: ReadonlyArray<string>): boolean {
  const isInteger = type.affinity === "integer" || (["int2", "int4", "int8"].includes(type.name) && !type.isArray)
  return isInteger && !nullable && !computed && !keyColumns.includes(name)
}

/** Why a column that could count changes seems to do something else. */
function doubtAbout(table: Table, { name, hasDefault, nextDefault }: Column): string | undefined {
  if (table.uniques.some(({ columns }) => columns.includes(name)) || table.uniqueInPartitions?.includes(name))
    return "a unique index covers it"
  if (!hasDefault) return undefined
  // The catalog does not spell out a sequence that the role may not use.
  if (nextDefault?.includes("nextval(") ?? true) return "a sequence fills it"
  return /[\w"]\(/.test(nextDefault ?? "") ? "a function fills it" : undefined
}

/** With `chosen`, nothing is guessed. */
export function versionOf(
  table: Table,
  keyColumns: ReadonlyArray<string>,
  chosen: ReadonlyArray<string> | undefined,
  report: Report
): string | undefined {
  const { columns } = table
  const candidates =
    chosen === undefined
      ? usualNames.flatMap((usual) => columns.filter(({ name }) => name.toLowerCase() === usual))
      : [0, 1, 2].flatMap((way) => columns.filter((column) => chosen.includes(spellings(table, column)[way] as string)))
  const [column] = candidates
  if (column === undefined) return undefined
  const doubt = chosen === undefined ? doubtAbout(table, column) : undefined
  const obstacle = isCounter(column, keyColumns)
    ? doubt && `${doubt}. It is an ordinary field, unless you name it with --version-column.`
    : "it must be a writable NOT NULL integer outside any key. It is an ordinary field."
  if (obstacle !== undefined) {
    report(skipped(table, obstacle, "the version check"))
    return undefined
  }
  if (chosen === undefined) {
    const [name, place] = [JSON.stringify(column.name), JSON.stringify(fullName(table))]
    report(
      `Guessed that ${name} of ${place} counts changes: every update will raise it. If not, use --version-column or --no-version.`
    )
  }
  return column.name
}
