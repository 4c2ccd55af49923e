// Constants that travel with the catalog query, and show what the driver and the host's plugins do to values on their
// way to the server and back. What Rowbound can work around becomes a trait. For the rest, the driver is refused.

import * as Effect from "effect/Effect"
import type { HostTraits, Zone } from "../../base/catalog.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import type { Send } from "../../dialect.ts"
import { unfitDriver } from "../common/driver-errors.ts"
import { hidingCalls, hidingCallsFrom } from "./hidden-calls.ts"
import { isOdd, oddSettings } from "./settings.ts"

const uuid = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"

/** A type, a parameter, and the text that the server prints if that arrives intact. */
type Echo = readonly [type: string, value: unknown, printed: string]

const asText = (type: string, text: string): Echo => [type, text, text]

/** Rowbound's own statements bind these as they are. */
const required: ReadonlyArray<Echo> = [
  asText("text", ` {"a": 1} \\ ' `),
  asText("text", "2001-02-03T04:05:06.000Z"),
  asText("text", ""),
  ["text", null, "NULL"],
  asText("int4", "-7"),
  asText("int8", "9007199254740993"),
  asText("numeric", "12345678901234567890.10"),
  asText("text[]", '{"a,b","NULL"}'),
  asText("int8[]", "{9007199254740993,-1}"),
  asText("numeric[]", "{12345678901234567890.10}"),
  asText("float8[]", "{0.5,-0}"),
  asText("uuid[]", `{${uuid}}`),
  ["bytea", new Uint8Array([0, 255]), "00ff"]
]

/** A driver that converts a parameter by the type that the server infers spoils at least one of these. */
const convertible: ReadonlyArray<Echo> = [
  asText("bool", "true"),
  asText("jsonb", '{"a_b": 1}'),
  ["timestamp", "2001-02-03 04:05:06.123456", "06.123456"]
]

function printed([type, value]: Echo): Template {
  const parameter = sql`${value}::${raw(type)}`
  // The usual text of these two depends on the session's settings.
  if (type === "bytea") return sql`encode(${parameter}, 'hex')`
  return type === "timestamp" ? sql`to_char(${parameter}, 'SS.US')` : sql`coalesce(${parameter}::text, 'NULL')`
}

const echoes = [...required, ...convertible]

/** Types that need no cast to text if the driver gives this value for this literal. */
const plainResults: ReadonlyArray<readonly [type: string, literal: string, value: unknown]> = [
  ["int2", "7", 7],
  ["int4", "7", 7],
  ["int8", "1", "1"],
  ["numeric", "1.10", "1.10"],
  ["bool", "t", true],
  ["uuid", uuid, uuid],
  ["text", " a ", " a "],
  ["varchar", " a ", " a "],
  ["bpchar", " a ", " a "]
]

const results = [
  ...plainResults.map(([type, literal]) => `'${literal}'::${type} as ${type}`),
  "'2001-07-01 00:00:00'::timestamp as summer",
  "'2001-01-01 00:00:00'::timestamp as winter",
  "'2001-01-01 00:00:00.123456'::timestamp as fine",
  "'0001-02-03 00:00:00+00'::timestamptz as early",
  `'{"a_b": "[1]"}'::jsonb as document`,
  "'[1]'::text as plain",
  "''::text as empty",
  "null::text as nothing",
  "array[null]::text[] as holes",
  "1.1::float4 as single",
  "1 as snake_name",
  "case when current_setting('bytea_output') = 'escape' then decode('00ff', 'hex') end as escaped",
  `${oddSettings} as odd`,
  `${hidingCalls} as hiding`,
  "current_setting('default_transaction_isolation') as isolation"
]

/** A select list. */
export const probes: Template = sql`concat_ws('|', 'echo', ${join(echoes.map(printed), ", ")}) as echoes, ${raw(results.join(", "))}`

/** Throws a `DefinitionError` for a driver that Rowbound's own statements cannot trust. */
export function traitsFrom(row: Row | undefined, hostZone: Zone | undefined): HostTraits {
  if (typeof row?.echoes !== "string") throw unfitDriver("its rows are not objects with a property for each column")
  if (row.nothing !== null) throw unfitDriver("it does not give NULL as null")
  if (row.text !== " a " || row.empty !== "") throw unfitDriver("it alters the text of a result")
  const echoed = row.echoes.split("|").slice(1)
  const altered = echoes.filter(([, , text], index) => echoed[index] !== text)
  const types = new Set(altered.filter((echo) => required.includes(echo)).map(([type]) => type))
  if (types.size > 0) throw unfitDriver(`it alters parameters of type ${[...types].join(", ")}`)

  const atUtcMidnight = (value: unknown): boolean =>
    !(value instanceof Date) || value.getUTCHours() + value.getUTCMinutes() === 0
  const driverZone = atUtcMidnight(row.summer) && atUtcMidnight(row.winter) ? "utc" : "local"
  const { document, early, escaped, fine, holes, single } = row
  const misreadsBytes = escaped !== null && !(escaped instanceof Uint8Array && escaped.join() === "0,255")
  const convertsParameters = altered.length > 0
  // postgres.js 3 starts to parse arrays only once it has looked up their types.
  const fillsNullElements = Array.isArray(holes) ? holes[0] !== null : convertsParameters
  return {
    zone: hostZone ?? driverZone,
    driverZone,
    unparsed: [
      ...plainResults.filter(([type, , value]) => row[type] === value).map(([type]) => type),
      ...(fine === "2001-01-01 00:00:00.123456" ? ["timestamp"] : []),
      ...(typeof early === "string" && /^0001-02-0\d \d\d:\d\d:\d\d[+-]/.test(early) ? ["timestamptz"] : [])
    ],
    renamesColumns: !("snake_name" in row),
    renamesJsonKeys: typeof document === "object" && document !== null && !("a_b" in document),
    parsesJsonText: typeof row.plain !== "string",
    movesEarlyYears: early instanceof Date && early.getUTCFullYear() !== 1,
    convertsParameters,
    fillsNullElements,
    // No probe can show this. The two habits together are those of postgres.js 3 where no plugin can reach it.
    swapsConnections: fillsNullElements && convertsParameters,
    widensFloats: single === Math.fround(1.1),
    printsDates: typeof fine === "string" && fine.endsWith(".123Z"),
    oddSettings: [...String(row.odd).split(" ").filter(Boolean), ...(misreadsBytes ? ["bytea_output"] : [])],
    defaultsToSnapshot: row.isolation === "repeatable read" || row.isolation === "serializable",
    hidingCalls: hidingCallsFrom(row.hiding)
  }
}

/** Only ISO dates show how the driver reads a time. The style is changed for this one statement, and then put back. */
export const remeasured = Effect.fnUntraced(function* (traits: HostTraits, hostZone: Zone | undefined, send: Send) {
  if (!isOdd(traits, "DateStyle")) return traits
  const ask = (list: Template) => send({ kind: "raw", sql: sql`/* rowbound: catalog */ select ${list}` })
  const { rows } = yield* ask(
    sql`current_setting('DateStyle') as style, set_config('DateStyle', 'ISO', true) as iso, ${probes}`
  )
  yield* ask(sql`set_config('DateStyle', ${rows[0]?.style}::text, true)`)
  return { ...traitsFrom(rows[0], hostZone), oddSettings: traits.oddSettings }
})
