import * as Effect from "effect/Effect"
import type { FilteredWrite, KeyedBatch, LinkRemoval, VersionRaise } from "../../base/batch.ts"
import type { Work } from "../../base/failure.ts"
import type { KeyTexts, MappedEntity } from "../../base/mapped.ts"
import { idInRow } from "../../base/mapped.ts"
import { blameCatalog, changedMeanwhile } from "../../base/outdated.ts"
import { HostExpression, type Statement } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Send, Writes } from "../../dialect.ts"
import { arbiters } from "../common/batches.ts"
import { anyLink, linksIn } from "../common/links.ts"
import { conditionOf, frameOf } from "../common/select.ts"
import { afterTriggers, keysOf, listFor, newValue, type Rows, returningOf, rowsOf, selecting } from "./batch-rows.ts"
import { computations, raised } from "./computations.ts"
import { ifUnchanged, isUnchanged } from "./fingerprint.ts"
import { insert } from "./inserts.ts"
import { amongKeys, type ListTable } from "./lists.ts"
import { phrases } from "./select.ts"
import { ownTable } from "./tables.ts"

type Assignment = readonly [string, Template]

function matching({ part, keys, version, where }: KeyedBatch, list: ListTable | undefined): Template {
  const slots = version === undefined ? part.key : [...part.key, version.slot]
  const wanted =
    version === undefined ? keys : keys.map((key, index): KeyTexts => [...key, version.expected[index] ?? ""])
  const rows = list === undefined ? amongKeys(slots, wanted) : raw(list.matching(slots, wanted))
  return where === undefined ? rows : sql`${rows} and ${conditionOf(where, phrases)}`
}

const versionSet = (raise: VersionRaise | undefined): Array<Assignment> =>
  raise === undefined ? [] : [[raise.slot.column.name, raised(raise)]]

function updateRows(batch: KeyedBatch): Statement {
  const { part, size, columns, wanted, raise } = batch
  const list = listFor(size)
  const set = columns.map((it): Assignment => [it.slot.column.name, newValue(it, list, it.slot.reference)])
  const where = matching(batch, list)
  return {
    kind: "update",
    table: part.source,
    set: [...set, ...versionSet(raise)],
    from: list?.source(size),
    where,
    returning: returningOf(part, wanted)
  }
}

/**
 * SQLite works out all new values first, and then runs triggers and the actions of foreign keys row by row. A row that
 * leaves a column alone would get its old value back after those had changed it, so such rows are sent apart.
 */
function inSafeParts(batch: KeyedBatch): ReadonlyArray<KeyedBatch> {
  const { part, size, columns, keys, version } = batch
  const { hasTriggers, foreignKeys, id } = part.table
  if (size === 1 || !(hasTriggers || foreignKeys.some((key) => key.target === id && key.actsOnUpdate))) return [batch]
  const isSet = ({ values }: KeyedBatch["columns"][number], row: number): boolean =>
    values instanceof HostExpression || values[row] !== undefined
  const shapes = new Map<string, Array<number>>()
  for (let row = 0; row < size; row++) {
    const shape = columns.map((column) => isSet(column, row)).join()
    if (shapes.get(shape)?.push(row) === undefined) shapes.set(shape, [row])
  }
  return [...shapes.values()].map((rows) => {
    const picked = <A>(all: ReadonlyArray<A>): Array<A> => rows.map((row) => all[row] as A)
    return {
      ...batch,
      size: rows.length,
      keys: picked(keys),
      version: version && { ...version, expected: picked(version.expected) },
      columns: columns
        .filter((column) => isSet(column, rows[0] as number))
        .map(({ slot, values }) => ({ slot, values: values instanceof HostExpression ? values : picked(values) }))
    }
  })
}

const matchedRows = (batch: KeyedBatch, send: Send): Work<Rows> =>
  rowsOf(send, selecting(batch.part, batch.part.key, matching(batch, undefined)))

const update = Effect.fnUntraced(function* (batch: KeyedBatch, send: Send) {
  let parts = inSafeParts(batch)
  // One part's triggers can raise the versions of the next, so all are checked first. The lock keeps them as they are.
  if (parts.length > 1 && batch.version !== undefined && (yield* matchedRows(batch, send)).length === batch.size)
    parts = parts.map((part) => ({ ...part, version: undefined }))
  const lists = yield* Effect.forEach(parts, (part) => rowsOf(send, updateRows(part)))
  return yield* afterTriggers(batch.part, lists.flat(), send)
})

/** SQLite applies RESTRICT and CASCADE row by row, in an order of its own. The batch has children before their parents. */
const inOrder = (batch: KeyedBatch): ReadonlyArray<KeyedBatch> =>
  batch.keys.map((key, index) => ({
    ...batch,
    size: 1,
    keys: [key],
    version: batch.version && { ...batch.version, expected: batch.version.expected.slice(index, index + 1) }
  }))

/** A row that goes along with an earlier one of the same statement is not given back, although it matched. */
const deleteRows = Effect.fnUntraced(function* (batch: KeyedBatch, send: Send) {
  const { part, size, wanted } = batch
  const { hasTriggers, cascadesDelete, isIndirect, deletesInOrder } = ownTable(part.table)
  const mayGoAlong = size > 1 && !isIndirect && (hasTriggers || cascadesDelete)
  const matched = mayGoAlong ? yield* matchedRows(batch, send) : []
  const returning = returningOf(part, wanted)
  const lists = yield* Effect.forEach(deletesInOrder ? inOrder(batch) : [batch], (rows) =>
    rowsOf(send, { kind: "delete", table: part.source, using: undefined, where: matching(rows, undefined), returning })
  )
  const deleted = lists.flat()
  if (deleted.length >= matched.length) return deleted
  const left = yield* rowsOf(send, selecting(part, part.key, amongKeys(part.key, keysOf(part, matched))))
  const leftIds = new Set(left.map((row) => idInRow(part.key, row)))
  return matched.filter((row) => !leftIds.has(idInRow(part.key, row)))
})

function filtered({ entity, where: filter, columns, raise }: FilteredWrite, send: Send): Work<number> {
  const [part] = entity.parts
  const { source: table } = part
  const where = join([...frameOf(entity, phrases).scope, conditionOf(filter, phrases)], " and ")
  const set = columns?.map((it): Assignment => [it.slot.column.name, newValue(it, undefined, undefined)])
  const statement: Statement =
    set === undefined
      ? { kind: "delete", table, using: undefined, where, returning: undefined }
      : { kind: "update", table, set: [...set, ...versionSet(raise)], from: undefined, where, returning: undefined }
  if (!part.table.isView) return Effect.map(send(statement), ({ affected }) => affected)
  // SQLite counts no changes for a view.
  const counting = { ...selecting(part, [], where), columns: 'count(*) as "n"' } as Statement
  return Effect.flatMap(rowsOf(send, counting), ([row]) => Effect.as(send(statement), Number(row?.n)))
}

function deleteLinks(link: MappedEntity, removal: LinkRemoval): Statement {
  const [part] = link.parts
  const where = linksIn(link, removal, phrases)
  return { kind: "delete", table: part.source, using: undefined, where, returning: returningOf(part, part.slots) }
}

const none: Rows = []

export const writes: Writes = {
  insert: (batch, options, send) => ifUnchanged(batch.part.table, send, none, () => insert(batch, options, send)),
  update: (batch, send) => ifUnchanged(batch.part.table, send, none, () => update(batch, send)),
  delete: (batch, send) => ifUnchanged(batch.part.table, send, none, () => deleteRows(batch, send)),
  filtered: (write, send) => ifUnchanged(write.entity.parts[0].table, send, 0, () => filtered(write, send)),
  // The transaction holds the whole database, so to read first loses nothing.
  updateFound: () => undefined,
  deleteLinks: (link, removal, send) =>
    Effect.flatMap(isUnchanged(link.parts[0].table, send), (isSame) =>
      isSame ? rowsOf(send, deleteLinks(link, removal)) : Effect.fail(blameCatalog(changedMeanwhile(undefined)))
    ),
  hasLinks: (link, removal, send) =>
    Effect.map(rowsOf(send, anyLink(link, linksIn(link, removal, phrases))), (rows) => rows.length > 0),
  arbiters,
  computations
}
