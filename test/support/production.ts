import { createRole } from "./roles.ts"

/** The clients under test then have few rights and unusual settings. The observer, which checks them, stays as it is. */
export const isProduction = process.env.TEST_ENVIRONMENT === "production"

const role = "rowbound_production"

/** The options for a unit that needs all rights. */
export const asOwner = isProduction ? { settings: { role: "none" } } : {}

const oddSettings = {
  extra_float_digits: "0",
  DateStyle: "SQL, DMY",
  IntervalStyle: "sql_standard",
  TimeZone: "Asia/Kathmandu",
  bytea_output: "escape",
  array_nulls: "off",
  standard_conforming_strings: "off"
}

/** Lets a role that owns nothing use what the observer creates in the schema, and gives the client's settings. */
export async function toProduction(observer, schema: string) {
  await observer.query(createRole(role))
  const grant = (rights: string) => `alter default privileges in schema ${schema} grant ${rights} to ${role}`
  await observer.query(`grant usage on schema ${schema} to ${role};
    ${grant("select, insert, update, delete on tables")}; ${grant("usage on sequences")}`)
  return { role, search_path: `${schema},public`, ...oddSettings }
}
