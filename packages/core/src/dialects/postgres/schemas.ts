import * as Schema from "effect/Schema"
import { type Hint, hintKey } from "../../base/form.ts"
import { type JsonNull, jsonNull } from "../../base/values.ts"
import { isDecimal } from "../common/numbers.ts"
import { hasOffset, isCalendarText } from "./temporal.ts"

const text = (hint: Hint, expected: string, test: (value: string) => boolean): Schema.String =>
  Schema.String.annotate({ [hintKey]: hint }).check(Schema.makeFilter(test, { expected }))

const hasTime = (value: string): boolean => value.includes(":") || value.endsWith("infinity")

// Apart from `Pg`, so that a bundle with `fromTable` gets only these.
export const numericSchema: Schema.String = text("numeric", "a decimal number", isDecimal)
export const uuidSchema: Schema.String = text("uuid", "a UUID", (value) =>
  /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value)
)
export const dateSchema: Schema.String = text(
  "date",
  "a day such as 2024-05-06",
  (value) => isCalendarText(value) && !value.includes(":")
)

// Named, because the compiler prints an inferred union in an order that varies from build to build.
type JsonValue = Exclude<Schema.Json, null> | JsonNull

/** Ready Schemas for the PostgreSQL types that no JavaScript primitive holds exactly. */
export const Pg = {
  /** `bigint`, as a `bigint`. */
  BigInt: Schema.BigInt as Schema.BigInt,
  /** `numeric`, as a string with every digit, or `"NaN"`, `"Infinity"` or `"-Infinity"`. */
  Numeric: numericSchema,
  /** `real` and `double precision`, NaN and the infinities included. */
  Float: Schema.Number as Schema.Number,
  /** `uuid`, as a string. The database gives it in lower case. */
  Uuid: uuidSchema,
  /** `date`, as `"2024-05-06"`: the same day in every time zone. */
  Date: dateSchema,
  /** `time` and `timetz`, as `"07:08:09.123456"`. */
  Time: text("other", "a time such as 07:08:09", (value) =>
    /^\d\d:\d\d(:\d\d(\.\d{1,6})?)?([+-]\d\d(:\d\d){0,2})?$/.test(value)
  ),
  /** `timestamp`, as `"2024-05-06 07:08:09.123456"`: to the microsecond, and in no zone. */
  Timestamp: text(
    "timestamp",
    "a timestamp with no offset",
    (value) => isCalendarText(value) && hasTime(value) && !hasOffset(value)
  ),
  /** `timestamptz`, as `"2024-05-06T07:08:09.123456Z"`: to the microsecond, and read in UTC. */
  Timestamptz: text(
    "timestamptz",
    "a timestamp with an offset",
    (value) => hasOffset(value) || /^-?infinity$/.test(value)
  ),
  /** `interval`, as the server prints it: `"1 year 2 mons 03:04:05"`. */
  Interval: text("other", "an interval", (value) => value !== ""),
  /** `bytea`, as a `Uint8Array`. */
  Bytes: Schema.Uint8Array as Schema.Uint8Array,
  /** `json` and `jsonb`, with JSON `null` as `Pg.jsonNull`. Wrap it in `Schema.NullOr` for SQL NULL. */
  Json: Schema.declare(
    (value): value is JsonValue => value === jsonNull || (value !== null && Schema.is(Schema.Json)(value)),
    { [hintKey]: "json", expected: "a JSON value or Pg.jsonNull" }
  ) as Schema.declare<JsonValue>,
  /** `json` and `jsonb` as unparsed text, for numbers that a JavaScript number cannot hold. */
  JsonText: Schema.String.annotate({ [hintKey]: "jsonText" }) as Schema.String,
  /** JSON `null`, as opposed to SQL NULL. */
  jsonNull
} as const
