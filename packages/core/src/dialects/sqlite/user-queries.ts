import * as Effect from "effect/Effect"
import type { Work } from "../../base/failure.ts"
import type { Prepared, RowSet } from "../../base/statement.ts"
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
  const own = (text: Template): Work<RowSet> => send({ kind: "raw", sql: sql`/* rowbound: cursor */ ${text}` })
  const { rows } = yield* own(raw("select query_only as answer from pragma_query_only"))
  // A read-only unit forbids even temporary tables.
  const [allow, forbid] =
    Number(rows[0]?.answer) === 0 ? [[], []] : [["pragma query_only = 0"], ["pragma query_only = 1"]]
  const sendAll = (texts: ReadonlyArray<string>) => Effect.forEach(texts, (text) => own(raw(text)))
  const drop = `drop table if exists ${table}`
  const cleanUp = [...allow, drop, ...forbid]
  const copy = Effect.gen(function* () {
    yield* run(query.within(`/* rowbound: cursor */ create table ${table} as select * from (`, "\n) limit 0"))
    const described = yield* own(sql`select ' ' || name as name from pragma_table_info(${name}, 'temp') order by cid`)
    const names = withRepeats(described.rows.map((row) => String(row.name).slice(1)))
    yield* own(raw(drop))
    yield* own(raw(`create table ${table} (${names.map((_, index) => `c${index}`).join(", ")})`))
    yield* run(query.within(`insert into ${table} `, "\n"))
    return names.map((column, index) => aliased(`c${index}`, column)).join(", ")
  })
  const list = yield* Effect.uninterruptible(sendAll(allow).pipe(Effect.andThen(copy), Effect.tap(sendAll(forbid))))
  let fetched = 0
  return {
    fetch(size) {
      const from = fetched
      fetched += size
      return run(
        query.rowsFrom(`select ${list} from ${table} as t where t.rowid > ${from} order by t.rowid limit ${size}`)
      )
    },
    close: () => Effect.uninterruptible(sendAll(cleanUp)),
    cleanUp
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
