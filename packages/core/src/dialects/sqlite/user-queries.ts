import * as Effect from "effect/Effect"
import type { Work } from "../../base/failure.ts"
import type { Prepared, RowSet, Runnable } from "../../base/statement.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import type { Cursor, RunQuery, Send, UserQueries } from "../../dialect.ts"
import { aliased, quote } from "../common/identifiers.ts"
import { inspectSql } from "./syntax.ts"
import { foldedName } from "./types.ts"

/** In a subquery, SQLite calls a second `id` `id:1`. */
function withRepeats(names: ReadonlyArray<string>): Array<string> {
  const all = new Set(names.map(foldedName))
  return names.map((name) => {
    const stem = name.replace(/:\d+$/, "")
    return all.has(foldedName(stem)) ? stem : name
  })
}

const mark = "/* rowbound: cursor */"

let cursors = 0

/**
 * An open scan would meet the rows that are written meanwhile, and no host lets other statements run beside one. So the
 * rows are copied to a temporary table, whose columns have no type that could convert them.
 */
const openCursor = Effect.fnUntraced(function* (
  query: Prepared,
  run: RunQuery,
  send: Send
): Generator<Work<unknown>, Cursor> {
  const name = `rowbound_cursor_${++cursors}`
  const table = `temp.${quote(name)}`
  const ask = (text: Template): Work<RowSet> => send({ kind: "raw", sql: sql`${raw(mark)} ${text}` })
  const own = (text: string): Runnable => query.rowsFrom(`${mark} ${text}`)
  const { rows } = yield* ask(raw("select query_only as answer from pragma_query_only"))
  // A read-only unit forbids even temporary tables. No savepoint restores a pragma, so the ban is put back whatever happens.
  const [allow, forbid] = Number(rows[0]?.answer) === 0 ? [] : ["pragma query_only = 0", "pragma query_only = 1"]
  const write = (statement: Runnable): Work<RowSet> => {
    if (allow === undefined || forbid === undefined) return run(statement)
    const allowed: Runnable["run"] = async (signal) => {
      await own(allow).run(undefined)
      return statement.run(signal).finally(() => own(forbid).run(undefined))
    }
    return run({ text: statement.text, values: statement.values, run: allowed })
  }
  const drop = `drop table if exists ${table}`
  yield* write(query.within(`${mark} create table ${table} as select * from (`, "\n) limit 0"))
  const described = yield* ask(sql`select ' ' || name as name from pragma_table_info(${name}, 'temp') order by cid`)
  const names = withRepeats(described.rows.map((row) => String(row.name).slice(1)))
  yield* write(own(drop))
  yield* write(own(`create table ${table} (${names.map((_, index) => `c${index}`).join(", ")})`))
  yield* write(query.within(`insert into ${table} `, "\n"))
  const list = names.map((column, index) => aliased(`c${index}`, column)).join(", ")
  let fetched = 0
  return {
    fetch(size) {
      const from = fetched
      fetched += size
      return run(
        query.rowsFrom(`select ${list} from ${table} as t where t.rowid > ${from} order by t.rowid limit ${size}`)
      )
    },
    close: () => write(own(drop)),
    cleanUp: [allow, drop, forbid].filter((text) => text !== undefined)
  }
})

export const queries: UserQueries = {
  inspect: inspectSql,
  openCursor,
  // The join gives one row of NULLs, and the limit keeps the query from running.
  columnNames: (query, run) =>
    Effect.map(
      run(
        query.within(
          "/* rowbound: column names */ select q.* from (select 1) left join (select * from (",
          "\n) limit 0) q on 1"
        )
      ),
      ({ rows }) => withRepeats(Object.keys(rows[0] ?? {}))
    ),
  aliased,
  fitsIdentifier: () => true
}
