import type { ColumnName, Statement, TableName, TableSource, Template } from "@rowbound/core/plugin"
import {
  type Compilable,
  type CompiledQuery,
  type Kysely,
  type RawBuilder,
  SelectQueryNode,
  sql,
  TableNode
} from "kysely"

/** Rowbound's statements name tables and columns that only the catalog knows. */
export type AnyKysely = Kysely<Record<string, Record<string, unknown>>>

const expression = ({ strings, values }: Template): RawBuilder<boolean> =>
  values.length === 0 ? sql.raw(strings[0] ?? "") : sql([...strings] as unknown as TemplateStringsArray, ...values)

/** Kysely's types want an alias on a raw source or selection. These carry their own. */
const aliasedAlready = (raw: RawBuilder<unknown>): never => raw as never

const nameOf = ({ schema, name }: TableSource): string => (schema === undefined ? name : `${schema}.${name}`)

/** Where a table ends up once `withSchema` and the plugins have had their say. */
export function locate(db: AnyKysely, source: TableSource): TableName {
  const { query } = db.selectFrom(nameOf(source)).selectAll().compile()
  const from = SelectQueryNode.is(query) ? query.from?.froms[0] : undefined
  if (from === undefined || !TableNode.is(from)) return source
  return { schema: from.table.schema?.name, name: from.table.identifier.name }
}

/** Chooses the name to hand to Kysely: a casing plugin can spoil a real name, but then it maps the user's own. */
export function columnNamer(db: AnyKysely): (column: ColumnName) => string {
  const intact = new Map<string, boolean>()
  return ({ name, alias }) => {
    if (!intact.has(name))
      intact.set(name, sql.id(name).compile(db).sql === sql.id(name).compile(db.withoutPlugins()).sql)
    return intact.get(name) ? name : alias
  }
}

export function compile(
  db: AnyKysely,
  statement: Statement,
  columnName: (column: ColumnName) => string
): CompiledQuery {
  const compiled = build(db, statement, columnName).compile()
  if (statement.kind !== "insert" && statement.kind !== "update") return compiled
  // A plugin that stamps rows has added columns, whose values only the database can tell.
  const { columns, updates } = compiled.query as {
    readonly columns?: ReadonlyArray<unknown>
    readonly updates?: ReadonlyArray<unknown>
  }
  const isAsGiven =
    (columns ?? updates ?? []).length === (statement.kind === "insert" ? statement.columns : statement.set).length
  return isAsGiven ? compiled : build(db, { ...statement, returning: statement.returningAll() }, columnName).compile()
}

function build(db: AnyKysely, statement: Statement, columnName: (column: ColumnName) => string): Compilable {
  switch (statement.kind) {
    case "raw":
      return { compile: () => expression(statement.sql).compile(db) }
    case "select": {
      let query = db.selectFrom(nameOf(statement.table)).select(aliasedAlready(sql.raw(statement.columns)))
      for (const { required, source, on } of statement.joins) {
        const joined = ("strings" in source ? aliasedAlready(expression(source)) : nameOf(source)) as string
        query = required
          ? (query.innerJoin(joined, (join) => join.on(expression(on))) as typeof query)
          : (query.leftJoin(joined, (join) => join.on(expression(on))) as typeof query)
      }
      if (statement.where !== undefined) query = query.where(expression(statement.where))
      return statement.tail === undefined ? query : query.modifyEnd(expression(statement.tail))
    }
    case "insert": {
      const into = db.insertInto(nameOf(statement.table))
      return (statement.columns.length === 0 ? into : into.columns(statement.columns.map(columnName)))
        .expression(expression(statement.rows))
        .returning(aliasedAlready(sql.raw(statement.returning)))
    }
    case "update": {
      const values = Object.fromEntries(statement.set.map(([column, value]) => [columnName(column), expression(value)]))
      const query = db.updateTable(nameOf(statement.table)).set(values)
      return (
        statement.from === undefined ? query : (query.from(aliasedAlready(expression(statement.from))) as typeof query)
      )
        .where(expression(statement.where))
        .returning(aliasedAlready(sql.raw(statement.returning)))
    }
    case "delete": {
      const query = db.deleteFrom(nameOf(statement.table))
      return (
        statement.using === undefined
          ? query
          : (query.using(aliasedAlready(expression(statement.using))) as typeof query)
      )
        .where(expression(statement.where))
        .returning(aliasedAlready(sql.raw(statement.returning)))
    }
  }
}
