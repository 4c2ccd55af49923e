import { HostExpression, type Template } from "@rowbound/core/plugin"
import { type SQL, sql } from "drizzle-orm"

/**
 * Drizzle's table builders would send Rowbound's reads to a replica or a cache, and its batches one parameter for
 * each value. So these go through its `sql` builder and `db.execute`, which always ask the primary.
 */
export const toSql = ({ strings, values }: Template, parameter: (value: unknown) => unknown): SQL =>
  sql(
    strings as TemplateStringsArray,
    ...values.map((value) => (value instanceof HostExpression ? value.native : sql.param(parameter(value))))
  )
