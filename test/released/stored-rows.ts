// Moves the samples' rows into and out of a database, in the form that stored-data.json holds them.
import { BigDecimal, DateTime } from "effect"
import { Pg } from "rowbound"
import { types } from "./samples.ts"

/** A value as one line, with all that JSON would lose: its class, -0, NaN and bigints. */
export function spell(value) {
  if (value === Pg.jsonNull) return "Pg.jsonNull"
  if (Object.is(value, -0)) return "-0"
  if (typeof value === "bigint") return `${value}n`
  if (typeof value === "string") return `'${JSON.stringify(value).slice(1, -1)}'`
  if (typeof value !== "object" || value === null) return String(value)
  if (Array.isArray(value)) return `[${value.map(spell).join(", ")}]`
  if (value instanceof Date) return `Date(${value.toISOString()})`
  if (value instanceof Uint8Array) return `Bytes(${value.join(", ")})`
  if (BigDecimal.isBigDecimal(value)) return `BigDecimal(${BigDecimal.format(value)})`
  if (DateTime.isDateTime(value)) return `DateTime(${DateTime.formatIso(value)})`
  const fields = Object.keys(value)
    .sort()
    .map((key) => `${key}: ${spell(value[key])}`)
  return `${value.constructor === Object ? "" : `${value.constructor.name} `}{ ${fields.join(", ")} }`
}

const tablesOf = (samples) => Object.values(samples).flatMap(({ tables }) => Object.entries(tables))

export const ddlOf = (samples) =>
  [types, ...tablesOf(samples).map(([table, columns]) => `create table ${table} (${columns})`)].join(";\n")

/** By sample, the result of `work` on it. An error names the sample, since many share a class name. */
export async function forEachSample(samples, work) {
  const results = {}
  for (const [name, sample] of Object.entries(samples)) {
    try {
      results[name] = await work(sample)
    } catch (cause) {
      throw new Error(`Sample ${name}: ${cause.message}`, { cause })
    }
  }
  return results
}

export const readValues = (orm, samples) =>
  forEachSample(samples, async ({ type }) =>
    (await orm.unit((uow) => uow.find(type, { orderBy: { id: "asc" } }))).map(spell)
  )

export const insertSingly = (orm, samples) =>
  forEachSample(samples, ({ rows }) =>
    orm.unit(async (uow) => {
      for (const [type, values] of rows) await uow.insert(type, values)
    })
  )

/** Each column as the server prints it, past Rowbound and past the driver's parsers. `query` gives rows. */
export async function storedText(query, samples) {
  const catalog =
    await query(`select relname::text as table, string_agg(attname || '::text', ', ' order by attnum) as list
    from pg_attribute join pg_class on pg_class.oid = attrelid
    where relnamespace = current_schema()::regnamespace and relkind = 'r' and attnum > 0 group by 1`)
  const lists = new Map(catalog.map(({ table, list }) => [table, list]))
  return forEachSample(samples, async ({ tables }) => {
    const stored = {}
    for (const table of Object.keys(tables)) {
      stored[table] = await query(`select ${lists.get(table)} from ${table} order by ${table}.id`)
    }
    return stored
  })
}

const literal = (text) => (text === null ? "null" : `'${text.replaceAll("'", "''")}'`)

/** Plain SQL that puts back what `storedText` gave. */
export const seedOf = (stored) =>
  Object.values(stored)
    .flatMap(Object.entries)
    .flatMap(([table, rows]) =>
      rows.map((row) => `insert into ${table} (${Object.keys(row)}) values (${Object.values(row).map(literal)})`)
    )
    .join(";\n")
