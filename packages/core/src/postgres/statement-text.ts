import { join, raw, sql, type Template } from "../sql/template.ts"
import type { Statement } from "../store.ts"
import { qualified, quote } from "./literals.ts"

const clause = (keyword: string, body: Template | undefined): ReadonlyArray<Template> =>
  body === undefined ? [] : [sql`${raw(keyword)}${body}`]

/** A statement as SQL, for a host whose builders have nothing to add to it. */
export function templateOf(statement: Statement): Template {
  if (statement.kind === "raw") return statement.sql
  const table = qualified(statement.table)
  switch (statement.kind) {
    case "select": {
      const joins = statement.joins.map(({ required, source, on }) => {
        const joined = "strings" in source ? source : raw(qualified(source))
        return sql`${raw(required ? "inner" : "left")} join ${joined} on ${on}`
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
      return sql`${raw(`insert into ${table}${columns}`)} ${statement.rows} returning ${raw(statement.returning)}`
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

const ending = ({
  where,
  returning
}: {
  readonly where: Template
  readonly returning: string
}): ReadonlyArray<Template> => [sql`where ${where} returning ${raw(returning)}`]
