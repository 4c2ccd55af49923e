// Reads the relations that a schema declares, with `relations` or with the `defineRelations` of Drizzle 1.0.

import { isPlainObject } from "@rowbound/core/plugin"
import type { Table } from "drizzle-orm"
import type { Drizzle } from "./dialects.ts"
import { type Exported, isKind } from "./exports.ts"
import { idOf, namesOf } from "./tables.ts"

type Columns = ReadonlyArray<string>

/** Tables are given by their ids. */
export interface Declaration {
  readonly name: string
  readonly source: string
  readonly target: string
  readonly isMany: boolean
  /** The source's columns and the target's. Undefined if neither side names them. */
  readonly columns: readonly [Columns, Columns] | undefined
  readonly through?: { readonly table: string; readonly from: Columns; readonly to: Columns } | undefined
  readonly isFiltered?: boolean
}

export const declarationsAmong = (drizzle: Drizzle, exports: ReadonlyArray<Exported>): ReadonlyArray<Declaration> => {
  const values = exports.map(({ value }) => value)
  return [...byRelations(drizzle, values), ...byDefineRelations(drizzle, values)]
}

/** A view, or a table for another database, has none. */
const idIn = (drizzle: Drizzle, table: unknown): string =>
  isKind(table, drizzle.tableKind) ? idOf(drizzle, table as Table) : ""

interface Config {
  readonly fields?: ReadonlyArray<object>
  readonly references?: ReadonlyArray<object>
  readonly relationName?: string
}

interface Relations {
  readonly table: Table
  config(helpers: object): Record<string, { target: Table; isMany: boolean; config: Config }>
}

function byRelations(drizzle: Drizzle, values: ReadonlyArray<unknown>): ReadonlyArray<Declaration> {
  // Drizzle 1.0 moved its own helpers, and these need only record their arguments.
  const helper =
    (isMany: boolean) =>
    (target: Table, config: Config = {}) => ({ withFieldName: () => ({ target, isMany, config }) })
  const declared = values.filter((value) => isKind(value, "Relations")) as Array<Relations>
  const all = declared.flatMap(({ table, config }) =>
    Object.entries(config({ one: helper(false), many: helper(true) })).map(([name, { target, isMany, config }]) => ({
      name,
      source: idIn(drizzle, table),
      target: idIn(drizzle, target),
      isMany,
      pairing: config.relationName,
      columns: config.fields && config.references && ([namesOf(config.fields), namesOf(config.references)] as const)
    }))
  )
  return all.map((own): Declaration => {
    if (own.columns !== undefined) return own
    const opposites = all.filter(
      ({ source, target, columns }) => source === own.target && target === own.source && columns
    )
    // As in Drizzle, a side with no `relationName` also pairs with the only opposite.
    const named = opposites.filter(({ pairing }) => pairing === own.pairing)
    const [opposite, second] = named.length > 0 || own.pairing !== undefined ? named : opposites
    return {
      ...own,
      columns: second === undefined ? opposite?.columns && [opposite.columns[1], opposite.columns[0]] : undefined
    }
  })
}

type BuilderColumns = ReadonlyArray<{ readonly _: { readonly column: object } }>

interface DefinedRelation {
  readonly relationType: "one" | "many"
  readonly sourceTable: unknown
  readonly targetTable: unknown
  readonly sourceColumns: BuilderColumns
  readonly targetColumns: BuilderColumns
  readonly throughTable: unknown
  readonly through: { readonly source: BuilderColumns; readonly target: BuilderColumns } | undefined
  readonly where: unknown
}

function byDefineRelations(drizzle: Drizzle, values: ReadonlyArray<unknown>): ReadonlyArray<Declaration> {
  const id = (table: unknown): string => idIn(drizzle, table)
  const names = (columns: BuilderColumns): Columns => namesOf(columns.map(({ _ }) => _.column))
  return values
    .flatMap((value) => (isPlainObject(value) && isPlainObject(value.relations) ? Object.entries(value.relations) : []))
    .filter((entry): entry is [string, DefinedRelation] => isKind(entry[1], "RelationV2"))
    .map(([name, { through, ...relation }]) => ({
      name,
      source: id(relation.sourceTable),
      target: id(relation.targetTable),
      isMany: relation.relationType === "many",
      columns: [names(relation.sourceColumns), names(relation.targetColumns)],
      through: through && { table: id(relation.throughTable), from: names(through.source), to: names(through.target) },
      isFiltered: typeof relation.where === "object"
    }))
}
