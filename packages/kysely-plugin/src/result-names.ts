import { looseName, type StatementKind } from "@rowbound/core/plugin"
import {
  AliasNode,
  ColumnNode,
  IdentifierNode,
  type OperationNode,
  RawNode,
  ReferenceNode,
  SelectAllNode,
  type SelectionNode,
  SelectQueryNode,
  TableNode
} from "kysely"

/** The clauses that say where any kind of query takes its rows from, and what it gives. */
export interface Clauses extends OperationNode {
  readonly selections?: ReadonlyArray<SelectionNode>
  readonly returning?: { readonly selections: ReadonlyArray<SelectionNode> }
  readonly from?: { readonly froms: ReadonlyArray<OperationNode> }
  readonly joins?: ReadonlyArray<{ readonly table: OperationNode }>
  readonly using?: { readonly tables?: ReadonlyArray<OperationNode> }
  readonly into?: OperationNode
  readonly table?: OperationNode
  readonly with?: { readonly expressions: ReadonlyArray<{ readonly expression: OperationNode }> }
}

export const outputsOf = (query: Clauses): ReadonlyArray<OperationNode> =>
  (query.selections ?? query.returning?.selections ?? []).map(({ selection }) => selection)

export const sourcesOf = ({ into, table, from, joins = [], using }: Clauses): ReadonlyArray<OperationNode> => [
  ...[into ?? table ?? []].flat(),
  ...(from?.froms ?? []),
  ...joins.map((join) => join.table),
  ...(using?.tables ?? [])
]

/** The name that a table, a column or an aliased expression goes by. */
export function nameOf(node: OperationNode): string | undefined {
  if (AliasNode.is(node)) return IdentifierNode.is(node.alias) ? node.alias.name : undefined
  if (ReferenceNode.is(node)) return nameOf(node.column)
  if (TableNode.is(node)) return node.table.identifier.name
  return ColumnNode.is(node) ? node.column.name : undefined
}

/** The sources whose columns a star stands for. It is empty for any other output. */
export function starred(query: Clauses, output: OperationNode): ReadonlyArray<OperationNode> {
  if (SelectAllNode.is(output)) return sourcesOf(query)
  return ReferenceNode.is(output) && SelectAllNode.is(output.column) && output.table !== undefined ? [output.table] : []
}

/**
 * The loose names that the result may have twice, or "any". A row shows only the last of two namesakes, and a plugin
 * cannot ask the server. `fields` are those that a star is expected to bring.
 */
export function possibleRepeats(
  query: Clauses,
  fields: ReadonlySet<string>,
  inspectSql: (text: string) => StatementKind
): "any" | ReadonlyArray<string> {
  if (RawNode.is(query)) return inspectSql(query.sqlFragments.join(" x ")).mayRepeatNames ? "any" : []
  const outputs = outputsOf(query)
  const stars = outputs.flatMap((output) => starred(query, output)).length
  if (stars > 1) return "any"
  const names = outputs.flatMap((output) => nameOf(output) ?? []).map(looseName)
  const repeats = names.filter((name, index) => names.indexOf(name) < index || (stars > 0 && fields.has(name)))
  if (stars === 0) return repeats
  const inner = [
    ...sourcesOf(query).map((source) => (AliasNode.is(source) ? source.node : source)),
    ...(query.with?.expressions ?? []).map((it) => it.expression)
  ]
  const nested = inner.filter(SelectQueryNode.is).map((subquery) => possibleRepeats(subquery, fields, inspectSql))
  return nested.includes("any") ? "any" : [...repeats, ...nested.flat()]
}
