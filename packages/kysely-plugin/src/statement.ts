import type { Returning, Statement, TableName, TableSource, Template } from "@rowbound/core/plugin"
import {
  AliasNode,
  ColumnNode,
  type Compilable,
  type CompiledQuery,
  InsertQueryNode,
  type Kysely,
  type KyselyPlugin,
  type OperationNode,
  type RawBuilder,
  RawNode,
  type SelectQueryNode,
  sql,
  TableNode,
  UpdateQueryNode
} from "kysely"
import { nameOf as nameIn } from "./result-names.ts"

/** Rowbound's statements name tables and columns that only the catalog knows. */
export type AnyKysely = Kysely<Record<string, Record<string, unknown>>>

const expression = ({ strings, values }: Template): RawBuilder<boolean> =>
  values.length === 0 ? sql.raw(strings[0] ?? "") : sql([...strings] as unknown as TemplateStringsArray, ...values)

/** Kysely's types want an alias on a raw source or selection. These carry their own. */
const aliasedAlready = (raw: RawBuilder<unknown>): never => raw as never

const nameOf = ({ schema, name }: TableSource): string => (schema === undefined ? name : `${schema}.${name}`)

/** Where a table ends up once `withSchema` and the plugins have had their say. Unless `isSteady`, a plugin may decide anew each time. */
export function locator(db: AnyKysely, isSteady: boolean): (source: TableSource) => TableName {
  const places = isSteady ? new WeakMap<TableSource, TableName>() : undefined
  const queries = new WeakMap<TableSource, { toOperationNode(): SelectQueryNode }>()
  return (source) => {
    const known = places?.get(source)
    if (known !== undefined) return known
    const query = queries.get(source) ?? db.selectFrom(nameOf(source))
    queries.set(source, query)
    const first = query.toOperationNode().from?.froms[0]
    const from = first !== undefined && AliasNode.is(first) ? first.node : first
    if (from === undefined || !TableNode.is(from)) return source
    const place = { schema: from.table.schema?.name, name: from.table.identifier.name }
    places?.set(source, place)
    return place
  }
}

export function compile(db: AnyKysely, statement: Statement): CompiledQuery {
  const compiled = build(db, statement).compile()
  if (statement.kind === "select" && statement.around !== undefined)
    return { ...compiled, sql: statement.around[0] + compiled.sql + statement.around[1] }
  if (statement.kind !== "insert" && statement.kind !== "update") return compiled
  const names = statement.kind === "insert" ? statement.columns : statement.set.map(([name]) => name)
  const written = writtenColumns(compiled.query)
  const hasSameNames = written.length === names.length && written.every((name, index) => name === names[index])
  if (hasSameNames && hasSameValues(compiled, statement)) return compiled
  // A plugin has changed a name, or has stamped the row with values that only the database can tell.
  const returning = statement.returning && { ...statement.returning, columns: statement.returning.all() }
  return build(db.withPlugin(restoring(db, names)), { ...statement, returning }).compile()
}

function hasSameValues(
  { query, parameters }: CompiledQuery,
  statement: Statement & { kind: "insert" | "update" }
): boolean {
  const given = statement.kind === "insert" ? [statement.rows] : statement.set.map(([, value]) => value)
  const nodes = InsertQueryNode.is(query)
    ? [query.values]
    : ((query as UpdateQueryNode).updates ?? []).map(({ value }) => value)
  const hasSameText = given.every(({ strings }, index) => {
    const node = nodes[index]
    return node !== undefined && RawNode.is(node) && strings.every((text, at) => text === node.sqlFragments[at])
  })
  if (statement.kind === "update" && statement.from !== undefined) given.push(statement.from)
  let position = 0
  return hasSameText && given.every(({ values }) => values.every((value) => value === parameters[position++]))
}

function writtenColumns(query: OperationNode): ReadonlyArray<string | undefined> {
  if (InsertQueryNode.is(query)) return (query.columns ?? []).map(nameIn)
  return UpdateQueryNode.is(query) ? (query.updates ?? []).map(({ column }) => nameIn(column)) : []
}

/** The names come from the catalog, so a casing plugin can only spoil them. This runs last, and puts them back. */
function restoring(db: AnyKysely, names: ReadonlyArray<string>): KyselyPlugin {
  const cased = writtenColumns(db.insertInto("probe").columns(names).compile().query)
  const restore = (node: OperationNode): ColumnNode => {
    const name = names[cased.indexOf(nameIn(node))]
    return name === undefined ? (node as ColumnNode) : ColumnNode.create(name)
  }
  return {
    transformQuery({ node }) {
      if (InsertQueryNode.is(node)) return { ...node, columns: node.columns?.map(restore) }
      if (!UpdateQueryNode.is(node)) return node
      return { ...node, updates: node.updates?.map((update) => ({ ...update, column: restore(update.column) })) }
    },
    transformResult: async ({ result }) => result
  }
}

const withReturning = (
  query: Compilable & { returning(columns: never): Compilable },
  { returning }: { readonly returning: Returning | undefined }
): Compilable => (returning === undefined ? query : query.returning(aliasedAlready(sql.raw(returning.columns))))

function build(db: AnyKysely, statement: Statement): Compilable {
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
      return (statement.columns.length === 0 ? into : into.columns(statement.columns))
        .expression(expression(statement.rows))
        .$call((query) => withReturning(query, statement))
    }
    case "update": {
      const values = Object.fromEntries(statement.set.map(([column, value]) => [column, expression(value)]))
      const query = db.updateTable(nameOf(statement.table)).set(values)
      return (
        statement.from === undefined ? query : (query.from(aliasedAlready(expression(statement.from))) as typeof query)
      )
        .where(expression(statement.where))
        .$call((query) => withReturning(query, statement))
    }
    case "delete": {
      const query = db.deleteFrom(nameOf(statement.table))
      return (
        statement.using === undefined
          ? query
          : (query.using(aliasedAlready(expression(statement.using))) as typeof query)
      )
        .where(expression(statement.where))
        .$call((query) => withReturning(query, statement))
    }
  }
}
