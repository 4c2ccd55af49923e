import type { SchemaProblem } from "../base/errors.ts"
import type { Model } from "../entity/model.ts"
import { bind, type Environment, problemOf } from "./bind.ts"
import type { Slot } from "./slot.ts"

/** Besides what makes an entity unusable, this finds what would fail only for some rows or writes. */
export function problemsOf(hierarchy: ReadonlyArray<Model>, environment: Environment): ReadonlyArray<SchemaProblem> {
  const { slots, problems } = bind(hierarchy, environment)
  const more = slots.flatMap(([model, slot]) => slotProblems(model, slot))
  for (const model of hierarchy) {
    const table = model.definition.table && environment.tableOf(model.table)
    if (table === undefined || table.isView) continue
    const key = slots.flatMap(([owner, slot]) =>
      owner === model && model.key.includes(slot.leaf) ? [slot.column.name] : []
    )
    const isUnique = table.uniques.some(({ plain, columns }) => plain && columns.every((name) => key.includes(name)))
    if (key.length === model.key.length && !isUnique) {
      more.push(
        problemOf("key", model, `no primary key or unique constraint of "${table.name}" covers (${key.join(", ")}).`)
      )
    }
    const mapped = new Set(slots.flatMap(([, slot]) => (slot.table === table ? [slot.column.name] : [])))
    for (const column of model.definition.readonly || table.hasTriggers ? [] : table.columns) {
      const isReported = problems.some((problem) => problem.column === column.name)
      if (column.nullable || column.hasDefault || mapped.has(column.name) || isReported) continue
      const text = `no field maps the required column "${column.name}", so every insert would fail.`
      more.push(problemOf("nullability", model, text, undefined, column.name))
    }
  }
  return [...problems, ...more]
}

function slotProblems(model: Model, { leaf, column, table, cell }: Slot): Array<SchemaProblem> {
  const problem = (kind: SchemaProblem["kind"], text: string) => [problemOf(kind, model, text, leaf.name, column.name)]
  const missing = column.type.isArray
    ? undefined
    : column.type.labels?.find((label) => cell.validator.accepts?.(label) === false)
  if (missing !== undefined)
    return problem("type", `its Schema refuses "${missing}", a label of ${column.type.declared}.`)
  // The catalog calls every column of a view nullable.
  if (table.isView) return []
  const sharesTable = model.definition.table === undefined
  if (
    column.nullable &&
    !cell.admitsNull &&
    leaf.ifNull === undefined &&
    !leaf.inNullable &&
    !sharesTable &&
    !column.computed
  ) {
    return problem(
      "nullability",
      `"${column.name}" can be NULL, but the field cannot. Use Schema.NullOr, or make it NOT NULL.`
    )
  }
  // Drizzle takes a column of a table-level primary key for nullable, unless it says `notNull` as well.
  const isImplied =
    leaf.host !== undefined && table.uniques.some(({ primary, columns }) => primary && columns.includes(column.name))
  const meansSqlNull = !isImplied && cell.admitsNull && column.type.family !== "json" && cell.form.kind !== "unknown"
  if (!column.nullable && (meansSqlNull || leaf.inNullable)) {
    return problem("nullability", `the field can be null, but "${column.name}" is NOT NULL.`)
  }
  return []
}
