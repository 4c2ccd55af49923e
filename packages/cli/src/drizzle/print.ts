import { basename, extname } from "node:path"
import { isIdentifier, memberName, Scope } from "../names.ts"
import { literal, notice, oneOrList, printClass } from "../print.ts"
import type { RelationPlan } from "../relations.ts"
import { type ClassPlan, fieldNames } from "../table.ts"
import type { TableClass } from "./entities.ts"
import { importPath } from "./import-path.ts"

/** The schema is imported as a namespace, because a table's variable often has the name of its class. */
export function printTableClasses(
  entities: ReadonlyArray<TableClass>,
  relations: ReadonlyMap<ClassPlan, ReadonlyArray<RelationPlan>>,
  entryPoint: string,
  out: string | undefined
): string {
  const files = [...new Set(entities.map(({ exported }) => exported.file))]
  const scope = new Scope([])
  const namespaceOf = (file: string): string =>
    files.length === 1 ? "schema" : scope.claim(memberName(`${basename(file, extname(file))} tables`))
  const namespaces = new Map(files.map((file) => [file, namespaceOf(file)]))
  const kinds = [...new Set([...relations.values()].flat().map(({ kind }) => kind))].sort()
  const header = [
    notice,
    ...(kinds.length === 0 ? [] : [`import { ${kinds.join(", ")} } from "rowbound"`]),
    `import { fromTable } from ${literal(entryPoint)}`,
    ...[...namespaces].map(([file, name]) => `import * as ${name} from ${literal(importPath(file, out))}`)
  ]
  const classes = entities.map((entity) => {
    const { exported, key, version } = entity
    const steps = exported.path.map((name) => (isIdentifier(name) ? `.${name}` : `[${literal(name)}]`))
    const options = [
      `name: ${literal(entity.name)}`,
      ...(entity.hasInlineKey ? [] : [`key: ${oneOrList(fieldNames(entity, key))}`]),
      ...(version === undefined ? [] : [`version: ${oneOrList(fieldNames(entity, [version]))}`])
    ]
    const base = `fromTable(${namespaces.get(exported.file)}${steps.join("")}, { ${options.join(", ")} })`
    return printClass(`export class ${entity.name} extends ${base}`, relations.get(entity) ?? [])
  })
  return `${[header.join("\n"), ...classes].join("\n\n")}\n`
}
