import { Array as Arrays, Effect } from "effect"
import type { BatchColumn, InsertOptions, KeyedBatch, LinkRemoval, RowBatch } from "../../base/batch.ts"
import type { ColumnType, WriteKind } from "../../base/catalog.ts"
import type { Work } from "../../base/failure.ts"
import type { MappedColumn, MappedEntity, MappedTable } from "../../base/mapped.ts"
import type { Returning, Statement } from "../../base/statement.ts"
import { HostExpression } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import type { Send, Writes } from "../../dialect.ts"
import {
  amongKeys,
  bound,
  boundFor,
  comparedAs,
  keyColumns,
  type ListColumn,
  listCell,
  listTable
} from "./expressions.ts"
import { isUnchanged, orFail } from "./fingerprint.ts"
import { qualified, quote } from "./literals.ts"
import { scopeOf, selectList } from "./select.ts"

const nameOf = (slot: MappedColumn): string => slot.column.name

/** A constant counts the rows, and needs no right to read them. Under some rules the server refuses even that. */
function returningOf(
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

const flag: ColumnType = {
  family: "boolean",
  name: "bool",
  isArray: false,
  cast: "bool",
  conversion: null,
  declared: "boolean",
  modifier: -1,
  looseEquality: false,
  looseCollation: null,
  isCompound: false,
  labels: null
}

/** Gathers a batch's parameters: plain ones for a single row, and one array per column for more. */
class Rows {
  private readonly columns: Array<ListColumn> = []

  constructor(private readonly size: number) {}

  cell(column: ListColumn): Template {
    if (this.size === 1) return boundFor(column.type, column.texts[0] ?? null, column.cast)
    return raw(listCell(column, this.columns.push(column) - 1))
  }

  value({ slot, values }: BatchColumn): Template {
    if (values instanceof HostExpression) return sql`${values}`
    const { type } = slot.column
    return this.cell({ type, cast: type.cast, texts: values.map((text) => (text ?? null) as string | null) })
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
    return this.columns.length === 0 ? undefined : listTable(this.columns, false)
  }
}

function insertRows({ part, size, columns, wanted }: RowBatch, options: InsertOptions): Statement {
  const rows = new Rows(size)
  const values = columns.map((column) => {
    const { hasDefault, nextDefault, type } = column.slot.column
    return hasDefault ? rows.valueOr(column, `(${nextDefault})::${type.cast}`) : rows.value(column)
  })
  const source = rows.table() ?? (size === 1 ? undefined : sql`generate_series(1, ${bound(String(size), "int4")})`)
  const clauses = [sql`${raw(options.drawnKeys ? "overriding system value " : "")}select ${join(values, ", ")}`]
  if (source !== undefined) clauses.push(sql`from ${source}`)
  clauses.push(raw(`where ${isUnchanged(part.table)}`))
  const { unlessExisting } = options
  if (unlessExisting !== undefined && hasArbiter(part, unlessExisting)) {
    clauses.push(raw(`on conflict (${unlessExisting.map(({ column }) => quote(column.name)).join(", ")}) do nothing`))
  } else if (unlessExisting !== undefined) {
    const same = unlessExisting.map(
      (slot) => sql`${raw(slot.reference)} = ${values[columns.findIndex((it) => it.slot === slot)]}`
    )
    clauses.push(sql`and not exists (select from ${raw(qualified(part.table))} where ${join(same, " and ")})`)
  }
  const names = columns.map(({ slot }) => nameOf(slot))
  return {
    kind: "insert",
    table: part.source,
    columns: names,
    rows: join(clauses, " "),
    returning: returningOf(part, "insert", wanted)
  }
}

/** An array of values cannot hold an expression, nor ask for a default that the catalog does not spell out, as a view's. */
const isUniform = ({ part, columns }: RowBatch): boolean =>
  columns.every(({ slot, values }) => {
    const { hasDefault, nextDefault, type } = slot.column
    const needsKeyword = part.table.isView || (hasDefault && (nextDefault === null || type.conversion !== null))
    return (
      values instanceof HostExpression ||
      !values.some((value) => (value === undefined ? needsKeyword : value instanceof HostExpression))
    )
  })

/** Leaves room under the limit on parameters for those inside expressions. */
const cellsInList = 30_000

/** Rows of different shapes are spelt out, which keeps them in order and in one statement. */
function insertLists(
  { part, size, columns, wanted }: RowBatch,
  { drawnKeys }: InsertOptions
): ReadonlyArray<Statement> {
  const rowAt = (index: number): Template => {
    const cells = columns.map(({ slot, values }) => {
      const value = values instanceof HostExpression ? values : values[index]
      if (value === undefined) return raw("default")
      return value instanceof HostExpression ? sql`${value}` : boundFor(slot.column.type, value, slot.column.type.cast)
    })
    return sql`(${join(cells, ", ")})`
  }
  const rows = Array.from({ length: size }, (_, index) => rowAt(index))
  return Arrays.chunksOf(rows, Math.ceil(cellsInList / columns.length)).map((chunk) => ({
    kind: "insert",
    table: part.source,
    columns: columns.map(({ slot }) => nameOf(slot)),
    rows: sql`${raw(drawnKeys ? "overriding system value " : "")}values ${join(chunk, ", ")}`,
    // Such a list has no place for a condition.
    returning: returningOf(part, "insert", wanted, `, ${orFail(isUnchanged(part.table))} as "unaltered"`)
  }))
}

const rowOf = (batch: RowBatch, index: number): RowBatch => ({
  ...batch,
  size: 1,
  columns: batch.columns.flatMap(({ slot, values }) => {
    const value = values instanceof HostExpression ? values : values[index]
    return value === undefined ? [] : { slot, values: value instanceof HostExpression ? value : [value] }
  })
})

const hasArbiter = (part: MappedTable, slots: ReadonlyArray<MappedColumn>): boolean =>
  part.table.uniques.some(
    ({ plain, deferrable, columns }) =>
      plain &&
      !deferrable &&
      columns.length === slots.length &&
      slots.every(({ column }) => columns.includes(column.name))
  )

function matching(batch: KeyedBatch, rows: Rows, lock: string): Template {
  const { part, keys, version } = batch
  const conditions = keyColumns(part.key, keys).map(
    (column, index) => sql`${raw(`${part.key[index]?.reference}`)} = ${rows.cell(column)}`
  )
  if (version !== undefined) {
    const { type } = version.slot.column
    conditions.push(
      sql`${raw(version.slot.reference)} = ${rows.cell({ type, cast: comparedAs(type), texts: version.expected })}`
    )
  }
  conditions.push(raw(isUnchanged(part.table)))
  if (batch.size > 1 && !part.table.isView && part.table.canLock) {
    // The planner may visit rows in any order. This subquery runs first, and takes the locks in the order of the key.
    const order = part.key.map((slot) => slot.reference).join(", ")
    const locked = sql`select from ${raw(qualified(part.table))} where ${amongKeys(part.key, keys)} order by ${raw(`${order} for ${lock}`)}`
    conditions.push(sql`(select count(*) from (${locked}) as "locked") >= 0`)
  }
  return join(conditions, " and ")
}

function updateRows(batch: KeyedBatch): Statement {
  const rows = new Rows(batch.size)
  const set = batch.columns.map((column): [string, Template] => [
    nameOf(column.slot),
    rows.valueOr(column, column.slot.reference)
  ])
  if (batch.version?.raise) set.push([nameOf(batch.version.slot), raw(`${batch.version.slot.reference} + 1`)])
  const where = matching(batch, rows, "no key update")
  return {
    kind: "update",
    table: batch.part.source,
    set,
    from: rows.table(),
    where,
    returning: returningOf(batch.part, "update", batch.wanted)
  }
}

function deleteRows(batch: KeyedBatch): Statement {
  const rows = new Rows(batch.size)
  const where = matching(batch, rows, "update")
  return {
    kind: "delete",
    table: batch.part.source,
    using: rows.table(),
    where,
    returning: returningOf(batch.part, "delete", batch.wanted)
  }
}

function linksIn(link: MappedEntity, { from, to, pairs, cleared, kept, spared }: LinkRemoval): Template {
  const both = [...from, ...to]
  const cases = pairs.length === 0 ? [] : [amongKeys(both, pairs)]
  if (cleared.length > 0) {
    const columns = keyColumns(both, kept)
    const same = columns.map((column, index) => `${both[index]?.reference} = ${listCell(column, index)}`).join(" and ")
    const unkept =
      kept.length === 0 ? raw("") : sql` and not exists (select from ${listTable(columns, false)} where ${raw(same)})`
    cases.push(sql`${amongKeys(from, cleared)}${unkept}`)
  }
  return join(
    [
      ...scopeOf(link),
      sql`(${join(cases, " or ")})`,
      ...spared.map(({ slots, keys }) => sql`(${amongKeys(slots, keys)}) is not true`)
    ],
    " and "
  )
}

function deleteLinks(link: MappedEntity, removal: LinkRemoval): Statement {
  const [part] = link.parts
  const returning = returningOf(part, "delete", part.slots)
  return { kind: "delete", table: part.source, using: undefined, where: linksIn(link, removal), returning }
}

const anyLink = (link: MappedEntity, removal: LinkRemoval): Statement => ({
  kind: "select",
  table: link.parts[0].source,
  columns: '1 as "n"',
  joins: [],
  where: linksIn(link, removal),
  tail: raw("limit 1")
})

/** Draws the values that the slots' defaults would give to `count` new rows. */
function drawDefaults(slots: ReadonlyArray<MappedColumn>, count: number): Template {
  const list = slots.map(({ column, alias }) => `(${column.nextDefault})::text as "${alias}"`).join(", ")
  return sql`select ${raw(list)} from generate_series(1, ${bound(String(count), "int4")})`
}

const rowsOf = (send: Send, statement: Statement): Work<ReadonlyArray<Row>> =>
  Effect.map(send(statement), ({ rows }) => rows)

/** RETURNING gives inserted rows in the order in which the statement lists them. */
export const writes: Writes = {
  insert(batch, options, send) {
    if (isUniform(batch)) return rowsOf(send, insertRows(batch, options))
    const statements =
      options.unlessExisting === undefined
        ? insertLists(batch, options)
        : Array.from({ length: batch.size }, (_, index) => insertRows(rowOf(batch, index), options))
    return Effect.map(
      Effect.forEach(statements, (statement) => rowsOf(send, statement)),
      (lists) => lists.flat()
    )
  },
  update: (batch, send) => rowsOf(send, updateRows(batch)),
  delete: (batch, send) => rowsOf(send, deleteRows(batch)),
  deleteLinks: (link, removal, send) => rowsOf(send, deleteLinks(link, removal)),
  hasLinks: (link, removal, send) => Effect.map(send(anyLink(link, removal)), ({ rows }) => rows.length > 0),
  drawDefaults: (slots, count, send) => rowsOf(send, { kind: "raw", sql: drawDefaults(slots, count) }),
  canMatchOn: hasArbiter
}
