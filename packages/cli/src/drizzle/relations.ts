import { sameColumns } from "../keys.ts"
import type { Call, RelationPlan } from "../relations.ts"
import { type Report, skipped } from "../report.ts"
import { type ClassPlan, fieldNames } from "../table.ts"
import type { Declaration } from "./declarations.ts"

type Columns = ReadonlyArray<string>

/** The getters for each class's declared relations, under their own names. */
export function declaredRelations(
  entities: ReadonlyArray<ClassPlan>,
  declarations: ReadonlyArray<Declaration>,
  report: Report
): ReadonlyMap<ClassPlan, ReadonlyArray<RelationPlan>> {
  const byId = new Map(entities.map((entity) => [entity.table.id, entity]))
  const plansOf = (owner: ClassPlan): Array<RelationPlan> =>
    declarations
      .filter(({ source }) => source === owner.table.id)
      .flatMap((declaration) => {
        const call = callOf(owner, declaration, byId)
        if (typeof call !== "string") return [{ ...call, name: declaration.name }]
        report(skipped(owner.table, call, `the relation ${JSON.stringify(declaration.name)}`))
        return []
      })
  return new Map(entities.map((entity) => [entity, plansOf(entity)]))
}

/** A string tells why there can be no getter. */
function callOf(owner: ClassPlan, declaration: Declaration, byId: ReadonlyMap<string, ClassPlan>): Call | string {
  const { columns, through, isMany } = declaration
  const target = byId.get(declaration.target)
  if (target === undefined) return "the table it leads to has no entity here."
  if (declaration.isFiltered) return "a getter cannot hold its filter. Give that to expand, as $where."
  if (columns === undefined) return "no single relation on the other side names its fields and references."
  const [own, theirs] = columns
  if (own.length !== theirs.length && through === undefined) return "its fields and references differ in number."
  if (through !== undefined) {
    const link = byId.get(through.table)
    if (link === undefined) return "the table it goes through has no entity here."
    const [from, to] = [pointing(link, through.from, owner, own), pointing(link, through.to, target, theirs)]
    if (!isMany || from.references || to.references)
      return "only a list can go through a table, and only from key to key."
    return { kind: "manyToMany", target: target.name, through: link.name, from: from.foreignKey, to: to.foreignKey }
  }
  if (!isMany && holdsForeignKey(owner, own, target, theirs))
    return { kind: "belongsTo", target: target.name, ...pointing(owner, own, target, theirs) }
  return { kind: isMany ? "hasMany" : "hasOne", target: target.name, ...pointing(target, theirs, owner, own) }
}

/** Drizzle's `one` takes its columns the same way on either side of a foreign key. */
function holdsForeignKey(owner: ClassPlan, own: Columns, target: ClassPlan, theirs: Columns): boolean {
  const points = (child: ClassPlan, columns: Columns, parent: ClassPlan): boolean =>
    child.table.foreignKeys.some((it) => it.target === parent.table.id && sameColumns(it.columns, columns))
  return points(owner, own, target) || !(points(target, theirs, owner) || sameColumns(own, owner.key))
}

/** A foreign key to the parent's key is listed in that key's order. */
function pointing(
  child: ClassPlan,
  columns: Columns,
  parent: ClassPlan,
  references: Columns
): { readonly foreignKey: Columns; readonly references: Columns | undefined } {
  if (!sameColumns(references, parent.key) || references.length !== parent.key.length)
    return { foreignKey: fieldNames(child, columns), references: fieldNames(parent, references) }
  const ordered = parent.key.flatMap((column) => columns[references.indexOf(column)] ?? [])
  return { foreignKey: fieldNames(child, ordered), references: undefined }
}
