// The session's settings belong to the user, so Rowbound changes none. Its own statements work under any of them.

import * as Effect from "effect/Effect"
import type { ColumnType, HostTraits, Passage } from "../../base/catalog.ts"
import { ParameterError } from "../../base/errors.ts"
import type { Form } from "../../base/form.ts"
import { elementOf } from "../../base/form.ts"
import { Damaged } from "../../base/mismatch.ts"
import { raw, type Template } from "../../base/template.ts"
import type { Catalog, ValueRules } from "../../dialect.ts"
import { holdsNull } from "./array-nulls.ts"
import { isTemporal } from "./types.ts"

export const printsWholeFloats = "current_setting('extra_float_digits')::int > 0"

export const printsIsoDates = "current_setting('DateStyle') like 'ISO%'"

/** The condition under which each setting is as drivers and handwritten SQL expect it. */
const usual = {
  extra_float_digits: printsWholeFloats,
  DateStyle: printsIsoDates,
  array_nulls: "current_setting('array_nulls')::bool",
  standard_conforming_strings: "current_setting('standard_conforming_strings')::bool"
}

export const isOdd = ({ oddSettings }: HostTraits, setting: keyof typeof usual): boolean =>
  oddSettings.includes(setting)

/** An expression that lists the odd ones, with spaces between. */
export const oddSettings = `concat_ws(' ', ${Object.entries(usual)
  .map(([name, condition]) => `case when not ${condition} then '${name}' end`)
  .join(", ")})`

const placeSettings = ["search_path", "role", "session_authorization", "row_security", ...Object.keys(usual)].map(
  (name) => name.toLowerCase()
)

export const placeOf: Catalog["placeOf"] = (settings) =>
  Object.entries(settings)
    .filter(([name]) => placeSettings.includes(name.toLowerCase()))
    .map((entry) => JSON.stringify(entry))
    .join()

const placeQuery = raw(
  `/* rowbound: place */ select concat_ws('/', 'at', current_user, current_schemas(true), ${oddSettings}) as place`
)

export const askPlace: Catalog["askPlace"] = (send) =>
  Effect.map(send({ kind: "raw", sql: placeQuery }), ({ rows }) => String(rows[0]?.place))

export const changesPlace = (text: string): boolean => /^\s*(re)?set\b|\bset_config\b/i.test(text)

/** The setting that may have spoilt a value which came through the driver's own parser. */
function culpritOf(form: Form, type: ColumnType | undefined, { traits, viaJson }: Passage): string | undefined {
  const { kind, hint } = form.kind === "array" ? elementOf(form) : form
  const isTime = kind === "date" || hint === "date" || hint?.startsWith("timestamp") === true
  if (isOdd(traits, "extra_float_digits") && (type?.family === "float" || type?.isCompound)) return "extra_float_digits"
  if (viaJson) return undefined
  if (isOdd(traits, "DateStyle") && (isTime || (type && (isTemporal(type) || type.isCompound)))) return "DateStyle"
  return traits.oddSettings.includes("bytea_output") && (kind === "bytes" || type?.family === "bytes")
    ? "bytea_output"
    : undefined
}

export const settingsCheck: ValueRules["settingsCheck"] = (form, type, passage) => {
  const setting = passage.traits.oddSettings.length === 0 ? undefined : culpritOf(form, type, passage)
  if (setting === undefined) return undefined
  return (raw) => {
    // Text shows its own style. pg gives null for a date that it cannot parse.
    const isSound = setting === "DateStyle" ? typeof raw === "string" && !type?.isCompound : raw === null
    if (isSound) return
    const remedy = `Let the select helper write the select list, or give the unit the usual ${setting} as a setting.`
    throw new Damaged("a value as stored", `one that ${setting} may have altered`, remedy)
  }
}

/** A string with no prefix in which a backslash comes before a quote. */
const ambiguousString = /(?<![\w&'])'(?:[^'\\]|''|\\[^'])*\\'/

export function checkSettings({ strings, values }: Template, traits: HostTraits): void {
  if (isOdd(traits, "array_nulls") && values.some((value) => typeof value === "string" && holdsNull(value))) {
    throw new ParameterError({
      message:
        "With array_nulls off, the server would not read the null in a list as NULL. Give the unit the setting array_nulls: 'on'."
    })
  }
  if (isOdd(traits, "standard_conforming_strings") && strings.some((text) => ambiguousString.test(text))) {
    throw new ParameterError({
      message:
        "With standard_conforming_strings off, a backslash before a quote hides where a string ends. Write the string as E'...', or bind it."
    })
  }
}
