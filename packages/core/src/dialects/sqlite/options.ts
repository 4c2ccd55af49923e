import * as Duration from "effect/Duration"
import { badOption, checkChoice, checkDuration } from "../../base/checks.ts"
import type { RowboundOptions } from "../../base/orm-options.ts"
import { isPlainObject } from "../../base/values.ts"

const dateStorages = ["iso", "datetime", "milliseconds", "seconds"] as const

/**
 * How a column holds a Date. `"iso"` is the text `2024-05-06T07:08:09.123Z`, and `"datetime"` is `2024-05-06 07:08:09`
 * in UTC, as `current_timestamp` writes it. The other two are whole numbers, counted from 1970.
 */
export type DateStorage = "iso" | "datetime" | "milliseconds" | "seconds"

/** SQLite has no type for times, so these say how they are stored. A Drizzle column's own mode goes before them. */
export interface DateOptions {
  /** For every Date: in columns, in parameters and in results. */
  readonly dates?: DateStorage
  /** For the columns that differ, each named `"table.column"`. */
  readonly dateColumns?: Readonly<Record<string, DateStorage>>
}

/** The options of `rowbound(db, options)` on SQLite. */
export interface SqliteOptions extends RowboundOptions, DateOptions {
  /** How long a unit waits while another transaction holds the database. The default is 5 seconds. */
  readonly busyTimeout?: Duration.Input
}

/** The options of `toEntities` on SQLite. */
export interface SqliteMappingOptions extends Pick<SqliteOptions, "converters" | "dates"> {}

export function checkDateOptions({ dates, dateColumns = {} }: DateOptions): void {
  checkChoice("dates", dates, dateStorages)
  if (!isPlainObject(dateColumns) || Object.keys(dateColumns).some((name) => !name.includes(".")))
    throw badOption("dateColumns", 'an object such as { "event.at": "seconds" }')
  for (const storage of Object.values(dateColumns)) checkChoice("dateColumns", storage ?? null, dateStorages)
}

export const isDateStorage = (name: string | undefined): name is DateStorage => dateStorages.some((it) => it === name)

/** In milliseconds. */
export function patienceOf(busyTimeout: SqliteOptions["busyTimeout"] = "5 seconds"): number {
  checkDuration("busyTimeout", busyTimeout)
  return Duration.toMillis(busyTimeout)
}
