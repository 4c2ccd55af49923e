// In Drizzle 1.0 a column's own `mapFromDriverValue` gets what the driver's codec has made of the value, and the codecs
// are not public. These do the same for the text that Rowbound reads.

import { Mismatch } from "@rowbound/core/plugin"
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

/** What the column's codec would do to a value. It throws for a codec whose result cannot be had exactly. */
export function codecOf(column: Column): (value: unknown) => unknown {
  const { codec } = column as { readonly codec?: string }
  if (codec === undefined || unchanging.test(codec)) return (value) => value
  const normalize = normalizers[codec]
  const apply = (value: unknown): unknown => {
    if (normalize === undefined) {
      const remedy = "Leave the column out with `omit`, or give it a customType that names no codec."
      throw new Mismatch("a column that Rowbound can read as Drizzle does", `one with the codec "${codec}"`, remedy)
    }
    return Array.isArray(value) ? value.map(apply) : value === null ? null : normalize(String(value))
  }
  return apply
}
