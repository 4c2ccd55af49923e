import { isPlainObject, looseName, parseJson, placed, quote, type Row } from "@rowbound/core/plugin"
import { AliasNode, type OperationNode, ReferenceNode, SelectionNode, SelectQueryNode, sql } from "kysely"
import { type Clauses, nameOf, outputsOf, starred } from "../result-names.ts"

// Earlier plugins, such as CamelCasePlugin, rewrite JSON before this one sees it. So the query also selects it as text.
const copyAlias = "rowboundjson"

const asExpression = (node: OperationNode) => ({ expressionType: undefined, toOperationNode: () => node })

/** One more column: a JSON object that holds the text of each JSON field. Undefined if the query has no place for it. */
export function withJsonCopy<Query extends Clauses>(query: Query, fields: ReadonlySet<string>): Query | undefined {
  const outputs = outputsOf(query)
  const pairs = outputs.flatMap((output) => {
    const [source] = starred(query, output).map(nameOf)
    if (source !== undefined) return [sql`select key, value::text from json_each(to_json(${sql.raw(quote(source))}.*))`]
    const name = nameOf(output)
    const column = AliasNode.is(output) ? output.node : output
    if (name === undefined || !fields.has(looseName(name)) || !ReferenceNode.is(column)) return []
    return [sql`select ${name}::text, to_json(${asExpression(column)})::text`]
  })
  if (pairs.length === 0) return undefined
  const copy = sql`(select ' ' || json_object_agg(k, v)::text from (${sql.join(pairs, sql` union all `)}) as j(k, v)) as ${sql.raw(copyAlias)}`
  const selections = [
    ...(query.selections ?? query.returning?.selections ?? []),
    SelectionNode.create(copy.toOperationNode() as never)
  ]
  if (!SelectQueryNode.is(query)) return { ...query, returning: { ...query.returning, selections } }
  const setOperations = query.setOperations?.map((it) => ({ ...it, expression: withJsonCopy(it.expression, fields) }))
  return setOperations?.some(({ expression }) => expression === undefined)
    ? undefined
    : { ...query, selections, setOperations }
}

export function restoreJson({ [copyAlias]: copy, ...row }: Row, fields: ReadonlySet<string>): Row {
  const texts = new Map(
    Object.entries<string>(JSON.parse(String(copy)) ?? {}).map(([name, text]) => [looseName(name), text])
  )
  for (const [key, value] of Object.entries(row)) {
    const text = fields.has(looseName(key)) ? texts.get(looseName(key)) : undefined
    if (typeof text !== "string" || !(Array.isArray(value) || isPlainObject(value) || typeof value === "number"))
      continue
    try {
      row[key] = parseJson(text)
    } catch (error) {
      throw placed(error, key, key)
    }
  }
  return row
}
