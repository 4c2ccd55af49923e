import type { TableName } from "@rowbound/core/plugin"

export type Report = (message: string) => void

/** A table's name as `Entity` takes it. */
export const fullName = ({ schema, name }: TableName): string => (schema === undefined ? name : `${schema}.${name}`)

/** Says that a table, or one `part` of it, is left out. */
export const skipped = (table: TableName, reason: string, part?: string): string =>
  `Skipped ${part === undefined ? "" : `${part} of `}${JSON.stringify(fullName(table))}: ${reason}`
