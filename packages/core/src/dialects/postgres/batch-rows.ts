import type { BatchColumn } from "../../base/batch.ts"
import type { WriteKind } from "../../base/catalog.ts"
import type { MappedColumn, MappedTable } from "../../base/mapped.ts"
import type { Returning } from "../../base/statement.ts"
import { HostExpression } from "../../base/statement.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import { expressionSql } from "../common/batches.ts"
import { selectList } from "../common/select.ts"
import { boundFor, type ListColumn, listCell, listTable } from "./expressions.ts"
import { plainType } from "./types.ts"

export const nameOf = (slot: MappedColumn): string => slot.column.name

/** What a statement that commits by itself has in addition. */
export interface Alone {
  /** Conditions that are tested before any row is locked. */
  readonly first: ReadonlyArray<string>
  /** Further entries of its RETURNING list, each with its comma. */
  readonly returned: string
}

/** A constant counts the rows, and needs no right to read them. Under some rules the server refuses even that. */
export function returningOf(
  part: MappedTable,
  kind: WriteKind,
  wanted: ReadonlyArray<MappedColumn>,
  more = ""
): Returning | undefined {
  if (part.table.interceptors.some(({ isSilent, kinds }) => isSilent && kinds.includes(kind))) return undefined
  const list = (slots: ReadonlyArray<MappedColumn>): string =>
    `${wanted.length === 0 ? '1 as "n"' : selectList(slots)}${more}`
  return { columns: list(wanted), all: () => list(part.slots) }
}

const flag = plainType("bool", "boolean")

/** Gathers a batch's parameters: plain ones for a single row, and one array per column for more. */
export class Rows {
  readonly #columns: Array<ListColumn> = []

  constructor(private readonly size: number) {}

  cell(column: ListColumn): Template {
    if (this.size === 1) return boundFor(column.type, column.texts[0] ?? null, column.cast)
    return raw(listCell(column, this.#columns.push(column) - 1))
  }

  value({ slot, values }: BatchColumn): Template {
    if (values instanceof HostExpression) return expressionSql(values)
    const { type } = slot.column
    const texts = values.includes(undefined) ? values.map((text) => text ?? null) : values
    return this.cell({ type, cast: type.cast, texts: texts as ReadonlyArray<string | null> })
  }

  /** `otherwise` is for the rows that leave the column out. */
  valueOr(column: BatchColumn, otherwise: string): Template {
    const { values } = column
    if (values instanceof HostExpression || !values.includes(undefined)) return this.value(column)
    const given = this.cell({
      type: flag,
      cast: flag.cast,
      texts: values.map((text) => (text === undefined ? "f" : "t"))
    })
    return sql`case when ${given} then ${this.value(column)} else ${raw(otherwise)} end`
  }

  table(): Template | undefined {
    return this.#columns.length === 0 ? undefined : listTable(this.#columns, false)
  }
}
