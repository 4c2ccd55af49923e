import {
  HostExpression,
  join,
  type Returning,
  raw,
  type Statement,
  type Template,
  template
} from "@rowbound/core/plugin"
import { qualified, quote } from "@rowbound/core/postgres"
import { type SQL, sql } from "drizzle-orm"

export const toSql = ({ strings, values }: Template, parameter: (value: unknown) => unknown): SQL =>
  sql(
    strings as TemplateStringsArray,
    ...values.map((value) => (value instanceof HostExpression ? value.native : sql.param(parameter(value))))
  )

const clause = (keyword: string, body: Template | undefined): ReadonlyArray<Template> =>
  body === undefined ? [] : [template`${raw(keyword)}${body}`]

/**
 * Drizzle's table builders would send Rowbound's reads to a replica or a cache, and its batches one parameter for
 * each value. So these go through its `sql` builder and `db.execute`, which always ask the primary.
 */
export function templateOf(statement: Statement): Template {
  if (statement.kind === "raw") return statement.sql
  const table = qualified(statement.table)
  switch (statement.kind) {
    case "select": {
      const joins = statement.joins.map(({ required, source, on }) => {
        const joined = "strings" in source ? source : raw(qualified(source))
        return template`${raw(required ? "inner" : "left")} join ${joined} on ${on}`
      })
      return join(
        [
          raw(`select ${statement.columns} from ${table}`),
          ...joins,
          ...clause("where ", statement.where),
          ...clause("", statement.tail)
        ],
        " "
      )
    }
    case "insert": {
      const columns = statement.columns.length === 0 ? "" : ` (${statement.columns.map(quote).join(", ")})`
      return template`${raw(`insert into ${table}${columns}`)} ${statement.rows}${returningOf(statement.returning)}`
    }
    case "update": {
      const set = join(
        statement.set.map(([name, value]) => template`${raw(quote(name))} = ${value}`),
        ", "
      )
      return join(
        [template`update ${raw(table)} set ${set}`, ...clause("from ", statement.from), ...ending(statement)],
        " "
      )
    }
    case "delete":
      return join([raw(`delete from ${table}`), ...clause("using ", statement.using), ...ending(statement)], " ")
  }
}

const returningOf = (returning: Returning | undefined): Template =>
  raw(returning === undefined ? "" : ` returning ${returning.columns}`)

const ending = ({ where, returning }: Statement & { readonly kind: "update" | "delete" }): ReadonlyArray<Template> => [
  template`where ${where}${returningOf(returning)}`
]
