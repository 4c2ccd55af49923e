// In Drizzle 1.0 a column's own `mapFromDriverValue` gets what the driver's codec has made of the value, and the codecs
// are not public. These do the same for the text that Rowbound reads.

import { DefinitionError } from "@rowbound/core"
import type { Column } from "drizzle-orm"

type Normalize = (text: string) => unknown

const numbersIn = (text: string): Array<number> => text.slice(1, -1).split(",").map(Number)

const named =
  (...names: ReadonlyArray<string>): Normalize =>
  (text) =>
    Object.fromEntries(numbersIn(text).map((value, index) => [names[index], value]))

const normalizers: Readonly<Record<string, Normalize>> = {
  point: named("x", "y"),
  "point:tuple": numbersIn,
  line: named("a", "b", "c"),
  "line:tuple": numbersIn,
  vector: numbersIn,
  halfvec: numbersIn,
  bigint: BigInt,
  bigserial: BigInt,
  "numeric:bigint": BigInt
}

/** These leave a value in the form in which Rowbound reads a column of their type. */
const unchanging =
  /^(bool|bytea|char|cidr|enum|float[48]|inet|int|interval|jsonb?|macaddr8?|numeric|(small)?serial|smallint|text|time(tz)?|uuid|varchar|bit|sparsevec|\w+:string)$/

const codecName = (column: Column): string | undefined => (column as { readonly codec?: string }).codec

/** What the column's codec would do to a value. Undefined if Rowbound cannot do the same. */
export function codecOf(column: Column): ((value: unknown) => unknown) | undefined {
  const codec = codecName(column)
  if (codec === undefined || unchanging.test(codec)) return (value) => value
  const normalize = normalizers[codec]
  if (normalize === undefined) return undefined
  const apply = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(apply)
    return value === null ? null : normalize(String(value))
  }
  return apply
}

export const unknownCodec = (column: Column): DefinitionError =>
  new DefinitionError({
    subject: column.name,
    message: `The column "${column.name}" has the codec "${codecName(column)}", which only Drizzle can apply. Leave it out with \`omit\`, or give it a customType that names no codec.`
  })
