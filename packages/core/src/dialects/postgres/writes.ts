import * as Effect from "effect/Effect"
import type { FilteredWrite, KeyedBatch, LinkRemoval, VersionRaise } from "../../base/batch.ts"
import type { TableInfo } from "../../base/catalog.ts"
import type { Work } from "../../base/failure.ts"
import type { MappedColumn, MappedEntity } from "../../base/mapped.ts"
import type { Statement } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import type { Send, Writes } from "../../dialect.ts"
import { arbiters } from "../common/batches.ts"
import { anyLink, linksIn, type Unlisted } from "../common/links.ts"
import { frameOf } from "../common/select.ts"
import { type Alone, nameOf, Rows, returningOf } from "./batch-rows.ts"
import { computations, raised } from "./computations.ts"
import { amongKeys, bound, comparedAs, keyColumns, listCell, listTable } from "./expressions.ts"
import { hasNoNewObstacle, isUnchanged, orFail } from "./fingerprint.ts"
import { insert } from "./inserts.ts"
import { type LockMode, lockAllOrNone, lockInOrder } from "./row-locks.ts"
import { condition, phrases } from "./select.ts"
import { updateFound } from "./update-found.ts"

function matching(batch: KeyedBatch, rows: Rows, lock: LockMode, alone: Alone | undefined): Template {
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
  const filter = batch.where === undefined ? [] : [condition(batch.where)]
  const first = alone?.first.map(raw) ?? []
  conditions.push(...filter, raw(isUnchanged(part.table)))
  if (batch.size === 1 || part.table.isView || !part.table.canLock) return join([...conditions, ...first], " and ")
  const locking = alone === undefined ? lockInOrder : lockAllOrNone
  return join([...conditions, locking(batch, lock, [...first, ...filter])], " and ")
}

function versionSet(raise: VersionRaise | undefined): Array<[string, Template]> {
  const value = raise && raised(raise)
  return raise === undefined || value === undefined ? [] : [[nameOf(raise.slot), value]]
}

function filtered({ entity, where: filter, keys, columns, raise }: FilteredWrite): Statement {
  const [{ source: table, table: info }] = entity.parts
  const among = keys === undefined ? [] : [amongKeys(entity.key, keys)]
  const where = join([...frameOf(entity, phrases).scope, condition(filter), ...among, raw(isUnchanged(info))], " and ")
  if (columns === undefined) return { kind: "delete", table, using: undefined, where, returning: undefined }
  const set = columns.map((column): [string, Template] => [nameOf(column.slot), new Rows(1).value(column)])
  return { kind: "update", table, set: [...set, ...versionSet(raise)], from: undefined, where, returning: undefined }
}

export function updateRows(batch: KeyedBatch, alone?: Alone): Statement {
  const rows = new Rows(batch.size)
  const set = batch.columns.map((column): [string, Template] => [
    nameOf(column.slot),
    rows.valueOr(column, column.slot.reference)
  ])
  set.push(...versionSet(batch.raise))
  // A write that is only to move `xmin` must still set something.
  const idle = batch.part.slots.findLast(({ column }) => !column.computed)
  if (set.length === 0 && idle !== undefined) set.push([nameOf(idle), raw(idle.reference)])
  const where = matching(batch, rows, "no key update", alone)
  return {
    kind: "update",
    table: batch.part.source,
    set,
    from: rows.table(),
    where,
    returning: returningOf(batch.part, "update", batch.wanted, alone?.returned)
  }
}

export function deleteRows(batch: KeyedBatch, alone?: Alone): Statement {
  const rows = new Rows(batch.size)
  const where = matching(batch, rows, "update", alone)
  return {
    kind: "delete",
    table: batch.part.source,
    using: rows.table(),
    where,
    returning: returningOf(batch.part, "delete", batch.wanted)
  }
}

/** The planner makes an anti-join of this, and would run NOT IN again for each row of a long list. */
const unlisted: Unlisted = (slots, keys) => {
  const columns = keyColumns(slots, keys)
  const same = columns.map((column, index) => `${slots[index]?.reference} = ${listCell(column, index)}`).join(" and ")
  return sql`not exists (select from ${listTable(columns, false)} where ${raw(same)})`
}

function deleteLinks(link: MappedEntity, removal: LinkRemoval): Statement {
  const [part] = link.parts
  const returning = returningOf(part, "delete", part.slots)
  return {
    kind: "delete",
    table: part.source,
    using: undefined,
    // To find no link is usual, so a migration must show as an error.
    where: sql`${linksIn(link, removal, phrases, unlisted)} and ${raw(orFail(hasNoNewObstacle(part.table)))}`,
    returning
  }
}

/** Draws the values that the slots' defaults would give to `count` new rows. */
function drawDefaults(table: TableInfo, slots: ReadonlyArray<MappedColumn>, count: number): Template {
  const list = slots.map(({ column, alias }) => `(${column.nextDefault})::text as "${alias}"`).join(", ")
  return sql`select ${raw(list)} from generate_series(1, ${bound(String(count), "int4")}) where ${raw(isUnchanged(table))}`
}

const rowsOf = (send: Send, statement: Statement): Work<ReadonlyArray<Row>> =>
  Effect.map(send(statement), ({ rows }) => rows)

export const writes: Writes = {
  insert,
  update: (batch, send) => rowsOf(send, updateRows(batch)),
  delete: (batch, send) => rowsOf(send, deleteRows(batch)),
  updateFound,
  deleteLinks: (link, removal, send) => rowsOf(send, deleteLinks(link, removal)),
  hasLinks: (link, removal, send) =>
    Effect.map(send(anyLink(link, linksIn(link, removal, phrases, unlisted))), ({ rows }) => rows.length > 0),
  drawDefaults: (table, slots, count, send) => rowsOf(send, { kind: "raw", sql: drawDefaults(table, slots, count) }),
  filtered: (write, send) => Effect.map(send(filtered(write)), ({ affected }) => affected),
  arbiters,
  computations
}
