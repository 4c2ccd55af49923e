import type { ColumnInfo, TableInfo } from "../base/catalog.ts"
import { SchemaMismatch, type SchemaProblem } from "../base/errors.ts"
import { describeForm, formOf } from "../base/form.ts"
import { Mismatch } from "../base/mismatch.ts"
import { matches, type WantedName } from "../base/names.ts"
import type { TableSource } from "../base/statement.ts"
import { type Leaf, leavesOf, own, typeSide } from "../entity/fields.ts"
import type { Model } from "../entity/model.ts"
import { Binding, type Part } from "./binding.ts"
import { storedAs } from "./cell.ts"
import type { SlotSetting } from "./slot.ts"
import { Slot } from "./slot.ts"

export interface Environment extends SlotSetting {
  tableOf(source: TableSource): TableInfo | undefined
}

export interface Bound {
  /** Every slot that found its column, with the class that declares it. */
  readonly slots: ReadonlyArray<readonly [Model, Slot]>
  readonly problems: ReadonlyArray<SchemaProblem>
  /** Empty if there are problems. */
  readonly bindings: ReadonlyArray<Binding>
}

export const mismatchOf = (problems: ReadonlyArray<SchemaProblem>): SchemaMismatch =>
  new SchemaMismatch({ problems, message: problems.map((problem) => problem.message).join("\n") })

export function problemOf(
  kind: SchemaProblem["kind"],
  model: Model,
  text: string,
  field?: string,
  column?: string
): SchemaProblem {
  const message = `${model.name}${field === undefined ? "" : `.${field}`}: ${text}`
  return { kind, entity: model.name, table: model.table.name, field, column, message }
}

/** Ties a hierarchy, parents first, to the catalog, and gathers every problem rather than stopping at the first. */
export function bind(hierarchy: ReadonlyArray<Model>, environment: Environment): Bound {
  const problems: Array<SchemaProblem> = []
  const slots: Array<readonly [Model, Slot]> = []
  const bindings = new Map<Model | undefined, Binding>()

  const slotFor = (model: Model, table: TableInfo, leaf: Leaf, wanted: WantedName): Array<Slot> => {
    const found = matches(
      wanted,
      table.columns.map(({ name }) => name)
    )
    const column =
      table.columns.find(({ name }) => name === found[0]) ??
      (leaf === model.version ? environment.dialect.values.systemVersion(wanted.name, table) : undefined)
    const report = (kind: SchemaProblem["kind"], text: string): Array<Slot> => {
      problems.push(problemOf(kind, model, text, leaf.name, column?.name ?? wanted.name))
      return []
    }
    if (column === undefined) {
      return report(
        "missing column",
        `"${table.name}" has no column "${wanted.name}". Add it, or name the right one in \`columns\`.`
      )
    }
    if (found.length > 1)
      return report("ambiguous column", `it matches "${found.join('" and "')}". Name one in \`columns\`.`)
    const twin = slots.find(
      ([owner, slot]) => slot.table === table && slot.column.name === column.name && model.extends(owner)
    )
    if (twin !== undefined)
      return report("ambiguous column", `"${column.name}" is already the column of ${twin[1].leaf.name}.`)
    const position = model.leaves.indexOf(leaf)
    const { deleted, created, updated } = model.managed
    const isManagedTime = [deleted, created, updated].includes(leaf)
    const stored = columnFor(leaf, column, table, isManagedTime || leaf === model.version, environment)
    if (stored instanceof Mismatch) return report("type", stored.explanation)
    const slot = new Slot(leaf, position, table, stored, `c${slots.length}`, model.key.includes(leaf), environment)
    const { form } = slot.cell
    if (isManagedTime && !slot.isTimestamp)
      return report("type", `it must be a timestamp, but "${column.name}" is ${column.type.declared}.`)
    if (!environment.dialect.values.fits(form, column.type) || (leaf === model.version && !canBeVersion(slot))) {
      const field = `${describeForm(form)}${form.hint === undefined ? "" : ` (${form.hint})`}`
      return report(
        "type",
        `a field of ${field} cannot hold the ${column.type.declared} column "${column.name}". Change its Schema.`
      )
    }
    slots.push([model, slot])
    return [slot]
  }

  for (const model of hierarchy) {
    checkHooks(model, hierarchy)
    const { definition } = model
    const table = environment.tableOf(model.table)
    if (table === undefined) {
      const text = `there is no table "${model.table.name}". Check its name and schema, and run the migrations.`
      if (definition.table !== undefined) problems.push(problemOf("missing table", model, text))
      continue
    }
    const joinKey = (model.parent && definition.table ? model.key : []).flatMap((leaf) => {
      const name = own(definition.keyColumns, leaf.name)
      return slotFor(model, table, leaf, name === undefined ? leaf.column : { name, exact: false })
    })
    const added = leavesOf(definition.fields).flatMap((leaf) => slotFor(model, table, leaf, leaf.column))
    if (problems.length > 0) continue
    const parent = bindings.get(model.parent)
    const inherited = parent?.parts ?? []
    const shared = definition.table === undefined ? inherited.at(-1) : undefined
    const key = parent === undefined ? model.key.flatMap((leaf) => added.filter((slot) => slot.leaf === leaf)) : joinKey
    const part: Part = {
      source: model.table,
      table,
      key: shared?.key ?? key,
      slots: [...(shared?.slots ?? joinKey), ...added]
    }
    const parts = [...inherited.filter((it) => it !== shared), part] as unknown as Binding["parts"]
    bindings.set(model, new Binding(environment.dialect, model, parent, [...(parent?.slots ?? []), ...added], parts))
  }
  return { slots, problems, bindings: problems.length > 0 ? [] : [...bindings.values()] }
}

function columnFor(
  leaf: Leaf,
  column: ColumnInfo,
  table: TableInfo,
  mustBeTime: boolean,
  { dialect: { values }, converters }: Environment
): ColumnInfo | Mismatch {
  try {
    return (
      values.columnFor?.(storedAs(leaf, column.type, { values, converters }).form, column, table, mustBeTime) ?? column
    )
  } catch (error) {
    if (error instanceof Mismatch) return error
    throw error
  }
}

const canBeVersion = ({ leaf, column, isTimestamp }: Slot): boolean =>
  formOf(typeSide(leaf)).kind === "string" ? isTimestamp : ["integer", "numeric"].includes(column.type.family)

/** A hook runs for a field, so one on a column that no class maps would be skipped without a word. */
function checkHooks(model: Model, hierarchy: ReadonlyArray<Model>): void {
  const { hosts = {}, readonly, table } = model.definition
  const mapped = new Set(hierarchy.flatMap(({ leaves }) => leaves.map(({ host }) => host)))
  const skipped = Object.values(hosts).find(
    (host) => (host.onInsert ?? host.onUpdate) !== undefined && !mapped.has(host)
  )
  if (skipped === undefined || readonly || table === undefined) return
  throw model.misdefined(`"${skipped.key}" has $defaultFn or $onUpdate, so it cannot be omitted. Give it a field.`)
}
