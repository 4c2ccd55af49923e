// Many rows as one JSON parameter, so that no size meets the limit on parameters.

import type { KeyTexts, MappedColumn } from "../../base/mapped.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import { boundFor, boundReal, type Cell, cellFor } from "./cells.ts"
import { own } from "./types.ts"

export type Cells = ReadonlyArray<Cell | null>

const bits = new DataView(new ArrayBuffer(8))

/** Arithmetic on exponents is not sure to be exact, so this is put together from its bits. */
function powerOfTwo(exponent: number): number {
  bits.setBigUint64(0, exponent >= -1022 ? BigInt(exponent + 1023) << 52n : 1n << BigInt(exponent + 1074))
  return bits.getFloat64(0)
}

/** SQLite can shift a 1 by this much, so only every 32nd power of two needs a parameter. */
const shifts = 32

/** SQLite's JSON parser misreads some doubles, so they travel as `whole * 2 ** shift * power`. */
function factorsOf(value: number): readonly [whole: number, shift: number, power: number] {
  if (Number.isSafeInteger(value)) return [value, 0, 1]
  if (!Number.isFinite(value)) return [1, 0, value]
  bits.setFloat64(0, value)
  const steps = Math.max((bits.getUint16(0) >> 4) & 0x7ff, 1) - 1
  const [shift, power] = [steps % shifts, powerOfTwo(steps - (steps % shifts) - 1074)]
  return [value / power / ((1 << shift) >>> 0), shift, power]
}

const blobTag = String(-shifts)

/** The JSON of each cell, with a tag after it if any needs one, and the SQL that makes a value of the two. */
function encoded(
  cells: Cells,
  at: (offset: number) => string
): { texts: Array<string>; value: Template; width: number } {
  const plain = (cell: Cell | null): string =>
    cell === null ? "null" : cell.kind === "integer" ? cell.text : JSON.stringify(cell.text)
  if (!needsTags(cells)) return { texts: cells.map(plain), value: raw(at(0)), width: 1 }
  const powers = new Map<number, number>()
  const texts = cells.map((cell) => {
    if (cell?.kind !== "real") return `${plain(cell)},${cell?.kind === "blob" ? blobTag : "null"}`
    const [whole, shift, power] = factorsOf(Number(cell.text))
    if (!powers.has(power)) powers.set(power, powers.size)
    return `${whole},${(powers.get(power) as number) * shifts + shift}`
  })
  const reals = [...powers].map(
    ([power, tag]) =>
      sql`${raw(`when ${tag} then 1.0 * (${at(0)}) * (1 << (${at(1)}) % ${shifts})`)} * ${boundReal(power)} `
  )
  const rest = `when -1 then unhex(${at(0)}) else ${at(0)} end`
  return { texts, value: sql`case ${raw(`(${at(1)}) / ${shifts}`)} ${join(reals, "")}${raw(rest)}`, width: 2 }
}

const needsTags = (cells: Cells): boolean => cells.some((cell) => cell?.kind === "real" || cell?.kind === "blob")

interface Unpacked {
  readonly values: ReadonlyArray<Template>
  readonly source: Template
}

function unpacked(columns: ReadonlyArray<Cells>): Unpacked {
  const [first = []] = columns
  const isFlat = columns.length === 1 && !needsTags(first)
  let width = 0
  const parts = columns.map((cells) => {
    const start = width
    const part = encoded(cells, (offset) => (isFlat ? "+value" : `value ->> ${start + offset}`))
    width += part.width
    return part
  })
  const rows = isFlat ? parts[0]?.texts : first.map((_, row) => `[${parts.map(({ texts }) => texts[row]).join()}]`)
  return { values: parts.map(({ value }) => value), source: sql`json_each(${`[${rows?.join()}]`})` }
}

/** A query that gives the rows, for the right side of `in`. */
export function rowsQuery(columns: ReadonlyArray<Cells>): Template {
  const { values, source } = unpacked(columns)
  return sql`select ${join(values, ", ")} from ${source}`
}

const alias = '"rowbound rows"'

/** Counts the rows of a `ListTable` from 1. */
export const rowNumber = `${alias}."rowbound n"`

/** Rows to join. */
export class ListTable {
  readonly #columns: Array<Cells> = []
  readonly #casts: Array<string | undefined> = []

  /** Gives the reference to the new column. */
  add(cells: Cells, cast?: string): string {
    this.#casts.push(cast)
    return `${alias}."rowbound ${this.#columns.push(cells) - 1}"`
  }

  /** The condition that the columns hold a row's key. The column stands on the left, so its collation counts. */
  matching(slots: ReadonlyArray<MappedColumn>, keys: ReadonlyArray<KeyTexts>): string {
    const tests = keyCells(slots, keys).map((cells, index) => {
      const { reference, column } = slots[index] as MappedColumn
      const { storage, affinity } = own(column.type)
      // With the column's affinity, SQLite can index the list where the table has no index.
      const isAlike = storage === affinity && cells.every((cell) => cell?.kind === storage)
      return `${reference} = ${this.add(cells, isAlike ? storage : undefined)}`
    })
    return tests.join(" and ")
  }

  /** The limit keeps the list from being merged into a join, which could then parse it again for each row. */
  source(size: number): Template {
    const { values, source } = unpacked(this.#columns.length > 0 ? this.#columns : [new Array(size).fill(null)])
    const named = values.map((value, index) => {
      const cast = this.#casts[index]
      return sql`${cast === undefined ? value : sql`cast(${value} as ${raw(cast)})`} as ${raw(`"rowbound ${index}"`)}`
    })
    return sql`(select key + 1 as "rowbound n", ${join(named, ", ")} from ${source} limit -1) as ${raw(alias)}`
  }
}

const keyCells = (slots: ReadonlyArray<MappedColumn>, keys: ReadonlyArray<KeyTexts>): ReadonlyArray<Cells> =>
  slots.map(({ column }, index) => keys.map((key) => cellFor(column.type, key[index])))

export function amongKeys(slots: ReadonlyArray<MappedColumn>, keys: ReadonlyArray<KeyTexts>): Template {
  const [key] = keys
  if (keys.length === 1 && key !== undefined) {
    const tests = slots.map(({ reference, column }, at) => sql`${raw(reference)} = ${boundFor(column.type, key[at])}`)
    return join(tests, " and ")
  }
  return sql`(${raw(slots.map(({ reference }) => reference).join(", "))}) in (${rowsQuery(keyCells(slots, keys))})`
}
