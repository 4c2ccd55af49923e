import { isUnique, sameColumns } from "./keys.ts"
import { type Report, skipped } from "./report.ts"
import type { ClassPlan, Table } from "./table.ts"

/** A foreign key between two entities. */
export interface ForeignKey {
  readonly child: ClassPlan
  readonly parent: ClassPlan
  /** In the order of `references`, or else of the parent's key. */
  readonly columns: ReadonlyArray<string>
  /** The parent's columns, unless they are its key. */
  readonly references: ReadonlyArray<string> | undefined
}

/** In the order of their columns. A constraint that repeats another counts once. */
export function foreignKeysOf(
  child: ClassPlan,
  entities: ReadonlyArray<ClassPlan>,
  report: Report
): ReadonlyArray<ForeignKey> {
  const found = new Map<string, ForeignKey>()
  for (const { name, target, columns, targetColumns } of child.table.foreignKeys) {
    const parent = entities.find(({ table }) => table.id === target)
    if (parent === undefined || !isUnique(parent.table, targetColumns)) {
      const reason = parent === undefined ? "the table it refers to has no entity here." : notUnique(parent.table)
      report(skipped(child.table, reason, `the foreign key ${JSON.stringify(name)}`))
      continue
    }
    const references = sameColumns(targetColumns, parent.key) ? undefined : targetColumns
    const ordered = (references ?? parent.key).flatMap((column) => columns[targetColumns.indexOf(column)] ?? [])
    found.set(JSON.stringify([target, ordered, references]), { child, parent, columns: ordered, references })
  }
  const position = ({ columns }: ForeignKey): number =>
    child.fields.findLastIndex((field) => columns.includes(field.column))
  return [...found.values()].sort((a, b) => position(a) - position(b))
}

/** PostgreSQL allows that only in a temporal foreign key. SQLite allows it until a row is written. */
const notUnique = ({ columns }: Table): string =>
  columns.some(({ type }) => type.affinity !== undefined)
    ? "the columns it refers to are not unique."
    : "it matches on a period."

/** The two ends of a pure link table: one whose key is two foreign keys, and which holds nothing else. */
export function endsOf(foreignKeys: ReadonlyArray<ForeignKey>): readonly [ForeignKey, ForeignKey] | undefined {
  const [left, right, ...more] = foreignKeys
  if (left === undefined || right === undefined || more.length > 0) return undefined
  const { table, key } = left.child
  const isPure = key.length === table.columns.length && sameColumns(key, [...left.columns, ...right.columns])
  const isToMany = ({ columns, references }: ForeignKey) => references === undefined && !isUnique(table, columns)
  return isPure && isToMany(left) && isToMany(right) ? [left, right] : undefined
}
