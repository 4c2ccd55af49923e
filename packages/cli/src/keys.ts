import type { Table } from "./table.ts"

type Columns = ReadonlyArray<string>

export const within = (some: Columns, all: Columns): boolean => some.every((name) => all.includes(name))

export const sameColumns = (left: Columns, right: Columns): boolean => within(left, right) && within(right, left)

/** Whether at most one row can have given values in these columns. */
export const isUnique = (table: Table, columns: Columns): boolean =>
  table.uniques.some((unique) => unique.plain && within(unique.columns, columns))

export const noKey = "it has no primary key, and no unique constraint on NOT NULL columns."

/** The primary key, or else the narrowest unique constraint on NOT NULL columns. */
export function keyOf(table: Table): Columns | undefined {
  const required = table.columns.filter((column) => !column.nullable).map((column) => column.name)
  const [best] = table.uniques
    .filter((unique) => unique.plain && within(unique.columns, required))
    .sort(
      (a, b) =>
        Number(b.primary) - Number(a.primary) || a.columns.length - b.columns.length || (a.name < b.name ? -1 : 1)
    )
  return best && [...new Set(best.columns)]
}

/** The columns of each table, by its id, that are at either end of a foreign key. */
export function linkedColumns(tables: ReadonlyArray<Table>): ReadonlyMap<string, Columns> {
  const linked = new Map<string, Columns>()
  const add = (id: string, columns: Columns) => linked.set(id, [...(linked.get(id) ?? []), ...columns])
  for (const table of tables) {
    for (const foreignKey of table.foreignKeys) {
      add(table.id, foreignKey.columns)
      add(foreignKey.target, foreignKey.targetColumns)
    }
  }
  return linked
}
