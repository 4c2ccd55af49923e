import { identity } from "effect/Function"
import type { TableName } from "../../base/catalog.ts"
import type { Returning, Statement, TableSource } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import { qualified, quote } from "./identifiers.ts"

const clause = (keyword: string, body: Template | undefined): ReadonlyArray<Template> =>
  body === undefined ? [] : [sql`${raw(keyword)}${body}`]

/** A statement written out, for a host that has nothing to add to it but the place of its tables. */
export function templateOf(statement: Statement, locate: (table: TableSource) => TableName = identity): Template {
  if (statement.kind === "raw") return statement.sql
  const table = qualified(locate(statement.table))
  switch (statement.kind) {
    case "select": {
      const joins = statement.joins.map(({ required, source, on }) => {
        const joined = "strings" in source ? source : raw(qualified(locate(source)))
        return sql`${raw(required ? "inner" : "left")} join ${joined} on ${on}`
      })
      const query = join(
        [
          raw(`select ${statement.columns} from ${table}`),
          ...joins,
          ...clause("where ", statement.where),
          ...clause("", statement.tail)
        ],
        " "
      )
      return statement.around === undefined
        ? query
        : sql`${raw(statement.around[0])}${query}${raw(statement.around[1])}`
    }
    case "insert": {
      const columns = statement.columns.length === 0 ? "" : ` (${statement.columns.map(quote).join(", ")})`
      return sql`${raw(`insert into ${table}${columns}`)} ${statement.rows}${returningOf(statement.returning)}`
    }
    case "update": {
      const set = join(
        statement.set.map(([name, value]) => sql`${raw(quote(name))} = ${value}`),
        ", "
      )
      return join([sql`update ${raw(table)} set ${set}`, ...clause("from ", statement.from), ...ending(statement)], " ")
    }
    case "delete":
      return join([raw(`delete from ${table}`), ...clause("using ", statement.using), ...ending(statement)], " ")
  }
}

const returningOf = (returning: Returning | undefined): Template =>
  raw(returning === undefined ? "" : ` returning ${returning.columns}`)

const ending = ({ where, returning }: Statement & { readonly kind: "update" | "delete" }): ReadonlyArray<Template> => [
  sql`where ${where}${returningOf(returning)}`
]
