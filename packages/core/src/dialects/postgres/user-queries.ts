import * as Effect from "effect/Effect"
import type { Template } from "../../base/template.ts"
import { raw } from "../../base/template.ts"
import type { UserQueries } from "../../dialect.ts"
import { aliased, quote } from "../common/identifiers.ts"
import { inspectSql } from "./statement-kind.ts"

export const fetchRows = (name: string, count: number | "all"): string => `fetch ${count} from ${quote(name)}`

export const closeCursor = (name: string): Template => raw(`close ${quote(name)}`)

/** Around a query, this lists its column names with any repeats, and the join on false keeps it from running. */
const describeColumns = [
  `/* rowbound: column names */ select json_object_keys(row_to_json(r)) as name from (select q.* from (select) o left join (`,
  `\n) q on false) r`
] as const

let cursors = 0

export const queries: UserQueries = {
  inspect: inspectSql,
  openCursor(query, run, send) {
    const name = `rowbound_cursor_${++cursors}`
    return Effect.as(run(query.within(`declare ${quote(name)} no scroll cursor for `, "\n")), {
      fetch: (size: number) => run(query.rowsFrom(fetchRows(name, size))),
      close: () => send({ kind: "raw", sql: closeCursor(name) })
    })
  },
  columnNames: (query, run) =>
    Effect.map(run(query.within(...describeColumns)), ({ rows }) => rows.map(({ name }) => String(name))),
  aliased,
  // The server would cut a longer name without a word.
  fitsIdentifier: (name) => new TextEncoder().encode(name).length <= 63
}
