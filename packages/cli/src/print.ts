import type { EntityPlan, EnumPlan } from "./entities.ts"
import { isIdentifier } from "./names.ts"
import type { RelationPlan } from "./relations.ts"
import { fullName } from "./report.ts"
import { type ClassPlan, fieldNames } from "./table.ts"

const lineWidth = 120

export const notice = "// Written by `rowbound generate` as a starting point. Edit it freely."

/** Every name from the database reaches the code as an identifier or through here. */
export const literal = (text: string): string => JSON.stringify(text)

const list = (items: ReadonlyArray<string>): string => `[${items.map(literal).join(", ")}]`

export const oneOrList = (items: ReadonlyArray<string>): string =>
  items.length === 1 ? items.map(literal).join() : list(items)

const indented = (text: string): string => text.replace(/(?<=^|\n)(?!\n)/g, "  ")

const block = (open: string, items: ReadonlyArray<string>, close: string): string =>
  `${open}\n${indented(items.join(",\n"))}\n${close}`

/** The source text of one module with all the entities. */
export function printModule(
  entities: ReadonlyArray<EntityPlan>,
  relations: ReadonlyMap<ClassPlan, ReadonlyArray<RelationPlan>>
): string {
  const fields = entities.flatMap((entity) => entity.fields)
  const enums = new Set(fields.flatMap((field) => field.enum ?? []))
  const uses = (namespace: string): boolean => fields.some(({ schema }) => schema.includes(`${namespace}.`))
  const kinds = new Set([...relations.values()].flat().map(({ kind }) => kind))
  const imported = ["Entity", ...kinds, ...(uses("Pg") ? ["Pg"] : [])].sort((a, b) => a.localeCompare(b, "en"))
  const header = [
    notice,
    ...(enums.size > 0 || uses("Schema") ? ['import * as Schema from "effect/Schema"'] : []),
    `import { ${imported.join(", ")} } from "rowbound"`
  ]
  const classes = entities.map((entity) => printEntity(entity, relations.get(entity) ?? []))
  return `${[header.join("\n"), ...[...enums].map(printEnum), ...classes].join("\n\n")}\n`
}

function printEnum({ name, labels }: EnumPlan): string {
  const start = `export const ${name} = Schema.Literals(`
  const line = `${start}${list(labels)})`
  const schema = line.length <= lineWidth ? line : block(`${start}[`, labels.map(literal), "])")
  return `${schema}\nexport type ${name} = typeof ${name}.Type`
}

function printEntity(entity: EntityPlan, relations: ReadonlyArray<RelationPlan>): string {
  const fields = entity.fields.map(({ name, schema }) => `${name}: ${schema}`)
  const columns = entity.fields.filter((it) => !it.findsColumn).map(({ name, column }) => `${name}: ${literal(column)}`)
  const generated = entity.fields.filter((it) => it.isGenerated).map(({ name }) => name)
  const options = [
    `name: ${literal(entity.name)}`,
    block("fields: {", fields, "}"),
    ...(columns.length === 0 ? [] : [block("columns: {", columns, "}")]),
    `key: ${oneOrList(fieldNames(entity, entity.key))}`,
    ...(generated.length === 0 ? [] : [`generated: ${list(generated)}`]),
    ...(entity.version === undefined ? [] : [`version: ${oneOrList(fieldNames(entity, [entity.version]))}`])
  ]
  const head = block(`export class ${entity.name} extends Entity(${literal(fullName(entity.table))}, {`, options, "})")
  return printClass(head, relations)
}

export function printClass(head: string, relations: ReadonlyArray<RelationPlan>): string {
  const nameOf = ({ name }: RelationPlan): string => (isIdentifier(name) ? name : literal(name))
  const getters = relations.map((relation) => `get ${nameOf(relation)}() {\n  return ${printCall(relation)}\n}`)
  return getters.length === 0 ? `${head} {}` : `${head} {\n${indented(getters.join("\n"))}\n}`
}

function printCall(relation: RelationPlan): string {
  const start = `${relation.kind}(this, ${relation.target}`
  if (relation.kind === "manyToMany") {
    return `${start}, { through: ${relation.through}, from: ${oneOrList(relation.from)}, to: ${oneOrList(relation.to)} })`
  }
  const options = relation.references === undefined ? "" : `, { references: ${oneOrList(relation.references)} }`
  return `${start}, ${oneOrList(relation.foreignKey)}${options})`
}
