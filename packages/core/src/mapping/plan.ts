import { Mismatch, placed } from "../base/mismatch.ts"
import { looseName } from "../base/names.ts"
import type { Row } from "../base/values.ts"
import { EntityReader } from "./entity-reader.ts"
import { checkColumns, type Reader, type Setting } from "./reader.ts"
import { Columns, Scope } from "./scope.ts"
import { standardReader } from "./standard-reader.ts"
import type { Child, Node } from "./target.ts"
import { classReader, scalarReader, structReader } from "./value-reader.ts"

/** A target tied to the columns of one result. */
export interface Plan {
  readonly node: Node
  readonly reader: Reader
  /** The row keys that tell its objects apart. */
  readonly keys: ReadonlyArray<string>
  /** Rows with equal values are one object, because they have a key or because the join repeats them. */
  readonly distinct: boolean
  readonly branches: ReadonlyArray<Branch>
}

export type Branch = Child &
  (
    | { readonly plan: Plan; readonly nested?: undefined }
    /** The child's rows are inside one column, as an object or an array, or the JSON text of one. */
    | { readonly nested: string; planFor(row: Row): Plan; parse(json: string): unknown }
  )

export function planOf(node: Node, columns: Columns, setting: Setting): Plan {
  const lists = [...node.walk()].flatMap(([path, { children }]) =>
    children.flatMap(({ name, many }) => (many ? [path === "" ? name : `${path}.${name}`] : []))
  )
  const plan = planAt(node, "", columns, setting, lists)
  const extra = node.options.strict ? columns.keys.find((key) => !columns.taken.has(key)) : undefined
  if (extra === undefined) return plan
  throw new Mismatch("a field for every column", "an extra column", "Leave it out of the query.").at(
    undefined,
    extra,
    node.name
  )
}

function scopeFor(node: Node, path: string, columns: Columns): Scope {
  const { base, options } = node
  const name = path.split(".").at(-1) as string
  const table = base.kind === "entity" ? [`${base.model.table.name}.`] : []
  const guesses = path === "" ? [...table, ""] : [`${path}.`, `${name}.`, ...table, path.replaceAll(".", "_"), name]
  const prefixes = options.prefix === undefined ? (base.kind === "scalar" ? [""] : guesses) : [options.prefix]
  for (const prefix of prefixes) {
    const scope = columns.scope(prefix)
    if (scope !== undefined) return scope
  }
  return new Scope(columns, new Map())
}

function readerFor(node: Node, path: string, scope: Scope, setting: Setting): Reader {
  const { base } = node
  switch (base.kind) {
    case "entity":
      return new EntityReader(node, base.model, path, scope, setting)
    case "struct":
      return structReader(node, base.schema, scope, setting)
    case "scalar": {
      const spellings = [path, path.replaceAll(".", "_"), path.split(".").at(-1) as string]
      const name = spellings.find((it) => scope.columns.keys.some((key) => looseName(key) === looseName(it))) ?? path
      return scalarReader(node, base.schema, path === "" ? undefined : name, scope, setting)
    }
    case "standard":
      return standardReader(node, base.schema, scope, setting)
    case "class":
      return classReader(node, base.type, scope, setting)
    case "function": {
      const pairs = [...scope.keys].map(([name, key]) => [name, scope.claim(key)] as const)
      const isWholeRow = path === "" && node.options.prefix === undefined
      const pick = (row: Row): Row =>
        isWholeRow ? row : Object.fromEntries(pairs.map(([name, key]) => [name, row[key]]))
      const keys = pairs.map(([, key]) => key)
      const read = (row: Row, index: number): unknown => {
        checkColumns(row, keys, setting)
        return base.call(pick(row), index)
      }
      return { keys, read }
    }
  }
}

function planAt(node: Node, path: string, columns: Columns, setting: Setting, lists: ReadonlyArray<string>): Plan {
  try {
    const scope = scopeFor(node, path, columns)
    const takenBefore = new Set(columns.taken)
    const branches = node.children.map((child) => branchOf(child, path, scope, setting, lists))
    const below = new Set([...columns.taken].filter((key) => !takenBefore.has(key)))
    // A target that takes whatever it finds is not told apart by its children's columns.
    const takesAll = node.base.kind === "function" || node.base.kind === "standard" || node.base.kind === "class"
    const reader = readerFor(node, path, scope, setting)
    const declared = [node.options.key ?? []].flat().map((name) => {
      const key = scope.take({ name, exact: false })
      if (key === undefined) throw new Mismatch("the key's column", "no such column").at(undefined, name)
      return key
    })
    const keys = declared.length > 0 ? declared : reader.keys.filter((key) => !(takesAll && below.has(key)))
    const isRepeated = lists.some((list) => list !== path && !path.startsWith(`${list}.`))
    return { node, reader, keys, distinct: declared.length > 0 || node.base.kind === "entity" || isRepeated, branches }
  } catch (error) {
    throw placed(error, undefined, undefined, node.name)
  }
}

function branchOf(
  child: Child,
  parentPath: string,
  scope: Scope,
  setting: Setting,
  lists: ReadonlyArray<string>
): Branch {
  const { name, node } = child
  const nested = node.base.kind === "scalar" ? undefined : scope.take({ name, exact: false })
  if (nested === undefined) {
    const path = parentPath === "" ? name : `${parentPath}.${name}`
    return { ...child, plan: planAt(node, path, scope.columns, setting, lists) }
  }
  let plan: Plan | undefined
  const inner: Setting = { ...setting, passage: { ...setting.passage, viaJson: true } }
  const planFor = (row: Row): Plan => {
    plan ??= planOf(node, new Columns(Object.keys(row), new Set(), scope.columns.renamed), inner)
    return plan
  }
  return { ...child, nested, planFor, parse: setting.values.textReader({ kind: "json", open: true }, undefined, "utc") }
}
