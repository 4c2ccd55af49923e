import { DefinitionError } from "@rowbound/core"
import { is } from "drizzle-orm"
import { getTableConfig, getViewConfig, SQLiteTable, SQLiteView } from "drizzle-orm/sqlite-core"
import type { fromTable as fromAnyTable } from "../postgres/from-table.ts"
import { type Described, describedTable, describedView, entityOf } from "../table-entity.ts"
import { fieldOf } from "./columns.ts"

function describe(source: unknown): Described {
  if (is(source, SQLiteView)) return describedView(source, getViewConfig(source))
  if (is(source, SQLiteTable)) return describedTable(source, getTableConfig(source))
  throw new DefinitionError({
    subject: "fromTable",
    message: "fromTable takes a Drizzle table or view for SQLite. For PostgreSQL, import it from rowbound/drizzle."
  })
}

/**
 * Makes the base class of an entity from a `sqliteTable` or `sqliteView`. Fields, types, the key, defaults, column modes,
 * custom types, `$defaultFn` and `$onUpdate` all come from there. With `extends`, it makes a subclass that has its own table.
 */
export const fromTable = ((table: unknown, options: object = {}) =>
  entityOf(describe(table), options, fieldOf)) as typeof fromAnyTable
