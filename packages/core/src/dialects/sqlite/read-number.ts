import type { ColumnType } from "../../base/catalog.ts"
import type { Form } from "../../base/form.ts"
import type { NumberReader } from "../../dialect.ts"
import { holdsJson, own } from "./types.ts"

/** The most milliseconds, on either side of 1970, that a Date can hold. */
const dateRange = 8.64e15

/** Booleans and counted Dates arrive as numbers, and to spell those costs a tenth of a large read. */
export function numberReader(form: Form, given: ColumnType): NumberReader | undefined {
  const type = own(given)
  if (holdsJson(form, type)) return undefined
  if (form.kind === "boolean") return (value) => (value === 1 ? true : value === 0 ? false : undefined)
  if (form.kind !== "date" || (type.dates !== "seconds" && type.dates !== "milliseconds")) return undefined
  const unit = type.dates === "seconds" ? 1000 : 1
  return (value) =>
    Number.isInteger(value) && Math.abs(value * unit) <= dateRange ? new Date(value * unit) : undefined
}
