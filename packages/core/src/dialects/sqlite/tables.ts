// Makes a `TableInfo` of what the catalog's statements gave.

import type { ColumnInfo, ForeignKeyInfo, Interceptor, TableInfo, TableName, UniqueInfo } from "../../base/catalog.ts"
import {
  defaultExpression,
  indexDefinition,
  namesIn,
  type TableDefinition,
  tableDefinition,
  triggerDefinition
} from "./definitions.ts"
import { declaredType, foldedName, own } from "./types.ts"

export interface SqliteTable extends TableInfo {
  /** The schema that holds it, whether or not its name says so. */
  readonly database: string
  /** The name of its rowid: a column's, or a hidden one. Undefined if it has none. */
  readonly rowid: string | undefined
  /** The SQL of each column's default. */
  readonly defaults: ReadonlyMap<string, string>
  /** A view or a virtual table, whose writes do not tell what they stored. */
  readonly isIndirect: boolean
  /** It points at itself, with ON DELETE RESTRICT or CASCADE. */
  readonly deletesInOrder: boolean
}

/** Core hands back the tables that this dialect made. */
export const ownTable = (table: TableInfo): SqliteTable => table as SqliteTable

export interface Located {
  readonly database: string
  readonly name: string
  readonly type: string
  readonly withoutRowid: number
  readonly strict: number
}

export interface RawTable {
  readonly fingerprint: string
  readonly columns: ReadonlyArray<{
    readonly name: string
    readonly type: string
    readonly required: number
    readonly default: string | null
    readonly keyPosition: number
    /** 1 in a virtual table, and 2 or 3 for a generated column. */
    readonly hidden: number
  }>
  readonly uniques: ReadonlyArray<{
    readonly name: string
    readonly origin: string
    /** In any order. An expression has no name. */
    readonly parts: ReadonlyArray<readonly [position: number, name: string | null, collation: string]>
  }>
}

/** One column of a foreign key. */
export interface RawReference {
  readonly child: string
  readonly id: number
  readonly position: number
  readonly parent: string
  readonly from: string
  readonly to: string | null
  readonly onUpdate: string
  readonly onDelete: string
}

export interface RawSchema {
  readonly objects: ReadonlyArray<{
    readonly type: string
    readonly name: string
    readonly table: string
    readonly sql: string
  }>
  readonly references: ReadonlyArray<RawReference>
  readonly enforcesKeys: number
}

const acts = (action: string): boolean => action !== "NO ACTION" && action !== "RESTRICT"

function reachable(start: string, next: (name: string) => Iterable<string>): ReadonlySet<string> {
  const found = new Set([start])
  for (const name of found) for (const other of next(name)) found.add(other)
  return found
}

function byName<A>(items: ReadonlyArray<A>, nameOf: (item: A) => string): (name: string) => ReadonlyArray<A> {
  const groups = new Map<string, Array<A>>()
  for (const item of items) {
    const name = foldedName(nameOf(item))
    groups.set(name, [...(groups.get(name) ?? []), item])
  }
  return (name) => groups.get(foldedName(name)) ?? []
}

/** For the tables of one schema. */
export function describer(schema: RawSchema): (asked: TableName, located: Located, raw: RawTable) => SqliteTable {
  const objectsOf = byName(schema.objects, ({ table }) => table)
  const outgoing = byName(schema.references, ({ child }) => child)
  const incoming = byName(schema.enforcesKeys ? schema.references : [], ({ parent }) => parent)
  const sqlOf = (table: string, type: string): string => objectsOf(table).find((it) => it.type === type)?.sql ?? ""
  const behind = (view: string): Array<string> =>
    [...namesIn(sqlOf(view, "view"))].filter((name) => objectsOf(name).length > 0)

  return (asked, located, raw) => {
    const { database, name, type } = located
    const idOf = (table: string): string => JSON.stringify([database, foldedName(table)])
    const isView = type === "view"
    const isIndirect = isView || type === "virtual"
    const definition = tableDefinition(isIndirect ? "" : sqlOf(name, "table"))
    const keyColumns = raw.columns.filter((it) => it.keyPosition > 0)
    const hasRowid = !isIndirect && !located.withoutRowid
    // Any other primary key has an index.
    const alias = hasRowid && !raw.uniques.some(({ origin }) => origin === "pk") ? keyColumns[0]?.name : undefined
    const columns = columnsOf(raw, located, definition, alias)
    const named = (names: ReadonlyArray<string>): Array<string> =>
      columns.flatMap((column) => (names.includes(foldedName(column.name)) ? column.name : []))
    const bases = [...reachable(foldedName(name), behind)]
    const triggers = bases.flatMap(objectsOf).filter((it) => it.type === "trigger")
    const ownTriggers = triggers.filter((it) => foldedName(it.table) === foldedName(name))
    const foreignKeys = foreignKeysOf(outgoing(name), definition, idOf, schema.enforcesKeys > 0)
    const hiddenRowid = ["_rowid_", "rowid", "oid"].find((it) => named([it]).length === 0)
    const cascadesFrom = (child: string) =>
      outgoing(child).flatMap((it) => (acts(it.onDelete) ? foldedName(it.parent) : []))
    return {
      schema: asked.schema,
      name: asked.name,
      database,
      id: idOf(name),
      rootName: name,
      fingerprint: raw.fingerprint,
      rowid: hasRowid ? (alias ?? hiddenRowid) : undefined,
      defaults: new Map(
        raw.columns.flatMap((it) => (it.default === null ? [] : [[it.name, defaultExpression(it.default)]]))
      ),
      isIndirect,
      deletesInOrder: incoming(name).some((it) => it.child === name && /^(RESTRICT|CASCADE)$/.test(it.onDelete)),
      isView,
      isPartitioned: false,
      bases: bases.map(idOf),
      references: [...new Set(bases.flatMap(outgoing).map(({ parent }) => idOf(parent)))],
      cascadeDepth: reachable(foldedName(name), cascadesFrom).size - 1,
      columns,
      uniques: uniquesOf(raw, columns, alias, named, (index) => objectsOf(name).find((it) => it.name === index)?.sql),
      foreignKeys,
      hasTriggers: triggers.length > 0 || type === "virtual" || definition.conflictActions.has("replace"),
      triggerWords: new Set(triggers.flatMap(({ sql }) => sql.toLowerCase().match(/[\p{L}\d_]+/gu) ?? [])),
      hasDeferredChecks: foreignKeys.some(({ deferred }) => deferred),
      cascadesDelete: bases.flatMap(incoming).some(({ onDelete }) => acts(onDelete)),
      cascadingColumns: incoming(name).flatMap(({ to, onUpdate }) => (to !== null && acts(onUpdate) ? to : [])),
      watchedColumns: named(triggers.flatMap(({ sql }) => triggerDefinition(sql).watched)),
      interceptors: interceptorsOf(ownTriggers, type, definition),
      hasPolicies: false,
      hasStatementTriggers: false,
      hidesRows: false,
      unreadable: [],
      canUpdate: true,
      canLock: true,
      unlockedColumns: []
    }
  }
}

function columnsOf(
  raw: RawTable,
  located: Located,
  { collations }: TableDefinition,
  alias?: string
): Array<ColumnInfo> {
  return raw.columns
    .filter(({ hidden }) => hidden !== 1)
    .map((column) => {
      const collation = located.type === "view" ? undefined : (collations.get(foldedName(column.name)) ?? "binary")
      const computed = column.hidden > 1
      return {
        name: column.name,
        type: declaredType(column.type, collation, located.strict > 0),
        // SQLite lets most primary keys be NULL, but such a row is no entity.
        nullable: !column.required && column.keyPosition === 0,
        hasDefault: computed || column.name === alias || (column.default !== null && !/^null$/i.test(column.default)),
        nextDefault: null,
        defaultSamples: null,
        computed
      }
    })
}

function uniquesOf(
  raw: RawTable,
  columns: ReadonlyArray<ColumnInfo>,
  alias: string | undefined,
  named: (folded: ReadonlyArray<string>) => Array<string>,
  sqlOf: (index: string) => string | undefined
): Array<UniqueInfo> {
  const fixed = { conditions: [], partial: null, overlapping: false, deferrable: false }
  const indexes = raw.uniques.map(({ name, origin, parts }): UniqueInfo => {
    const { names, condition, conditionNames } = indexDefinition(sqlOf(name) ?? "")
    const listed = parts.toSorted(([a], [b]) => a - b).flatMap(([, column]) => column ?? [])
    const comparesAlike = parts.every(([, part, collation]) =>
      columns.some((column) => column.name === part && own(column.type).collation === foldedName(collation))
    )
    const isOnColumns = comparesAlike || origin === "pk"
    return {
      ...fixed,
      name,
      columns: listed.length === parts.length ? listed : named(names),
      conditions: named(conditionNames),
      plain: isOnColumns && condition === undefined,
      partial: isOnColumns && condition !== undefined ? `${condition}\n` : null,
      primary: origin === "pk"
    }
  })
  return alias === undefined
    ? indexes
    : [{ ...fixed, name: "", columns: [alias], plain: true, primary: true }, ...indexes]
}

function foreignKeysOf(
  references: ReadonlyArray<RawReference>,
  definition: TableDefinition,
  idOf: (table: string) => string,
  isEnforced: boolean
): Array<ForeignKeyInfo> {
  return references
    .filter(({ position }) => position === 0)
    .map(({ id, parent, onUpdate, onDelete }) => {
      const parts = references.filter((it) => it.id === id).sort((a, b) => a.position - b.position)
      // The pragma numbers them from the last.
      const declared = definition.foreignKeys.at(-1 - id)
      return {
        name: declared?.name ?? `foreign key ${id}`,
        columns: parts.map(({ from }) => from),
        target: idOf(parent),
        targetColumns: parts.map(({ to }) => to ?? ""),
        deferred: !isEnforced || declared?.deferred === true,
        followsKey: isEnforced && onUpdate === "CASCADE",
        actsOnDelete: isEnforced && acts(onDelete),
        actsOnUpdate: isEnforced && acts(onUpdate),
        // By `pragma defer_foreign_keys`.
        deferrable: true
      }
    })
}

function interceptorsOf(
  triggers: RawSchema["objects"],
  type: string,
  { conflictActions }: TableDefinition
): Array<Interceptor> {
  const found = triggers.flatMap(({ name, sql }): Interceptor | [] => {
    const { timing, kind } = triggerDefinition(sql)
    const isInstead = timing === "instead"
    // RAISE(IGNORE) keeps a row out of RETURNING even after it was written.
    if (timing === "after" && !/\bignore\b/i.test(sql)) return []
    return { name: `the trigger "${name}"`, kinds: [kind], isInstead, isSilent: isInstead }
  })
  if (type === "virtual")
    found.push({ name: "its module", kinds: ["insert", "update", "delete"], isInstead: true, isSilent: true })
  if (conflictActions.has("ignore"))
    found.push({ name: "ON CONFLICT IGNORE", kinds: ["insert", "update"], isInstead: false, isSilent: false })
  return found
}
