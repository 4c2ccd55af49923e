import { Damaged, Mismatch } from "../base/mismatch.ts"
import { looseName, type WantedName } from "../base/names.ts"
import { rowReaderOf } from "../base/specialize.ts"
import { frozenCopy, type Row } from "../base/values.ts"
import type { Leaf } from "../entity/fields.ts"
import { type Instance, makerOf, partial } from "../entity/instance.ts"
import { hierarchyOf, type Model } from "../entity/model.ts"
import type { Binding } from "./binding.ts"
import { Cell } from "./cell.ts"
import { fieldReader, type Source } from "./field-reader.ts"
import { fieldNames, missingField, passageOf, type Reader, type Run, type Setting } from "./reader.ts"
import type { Scope } from "./scope.ts"
import { cutKey, type Slot } from "./slot.ts"
import type { Node } from "./target.ts"

/** The name under which the select helper selects a slot. */
export const exactAlias = (path: string, slot: Slot): string => `${path}#${slot.alias.slice(1)}`

type Build = (row: Row, run: Run) => Instance

/** Reads one entity of a user's query: from the select helper's exact columns, or from whatever the host gave. */
export class EntityReader implements Reader {
  readonly keys: ReadonlyArray<string>
  readonly #binding: Binding | undefined
  readonly #members: ReadonlyArray<Model>
  readonly #tracked: boolean
  readonly #readKey: ReadonlyArray<(row: Row) => unknown>
  readonly #readTag: ((row: Row) => unknown) | undefined
  readonly #builds = [new Map<Model, Build>(), new Map<Model, Build>()] as const

  constructor(
    private readonly node: Node,
    private readonly model: Model,
    private readonly path: string,
    private readonly scope: Scope,
    private readonly setting: Setting
  ) {
    this.#binding = setting.bindingOf?.(model)
    this.#members = hierarchyOf(model).filter((member) => member.extends(model))
    // Every member's columns are claimed now, so that a strict mapping does not call them extra.
    for (const member of this.#members) for (const leaf of member.leaves) this.#keyOf(member, leaf)
    const isWhole = model.leaves.every(
      (leaf) => this.#keyOf(model, leaf) !== undefined || this.#isElsewhere(model, leaf)
    )
    // A value that this mapping invents for NULL must not pass for the stored one.
    this.#tracked = this.#binding !== undefined && node.options.tracked !== false && isWhole && !node.options.ifNull
    const readerOf = (leaf: Leaf) => fieldReader(leaf, () => this.#sourceOf(model, leaf, false) ?? absent)
    const keys = model.key.flatMap((leaf) => this.#keyOf(model, leaf) ?? [])
    this.keys = keys.length === model.key.length ? keys : model.leaves.flatMap((leaf) => this.#keyOf(model, leaf) ?? [])
    this.#readKey = model.key.map(readerOf)
    const { discriminator } = model
    this.#readTag =
      discriminator && this.#keyOf(model, discriminator) !== undefined ? readerOf(discriminator) : undefined
    this.#buildFor(model, this.#tracked)
  }

  read(row: Row, _index: number, run: Run): unknown {
    const binding = this.#binding
    if (!this.#tracked || binding === undefined) return this.#buildFor(this.#memberFor(row), false)(row, run)
    try {
      return run.track(binding, this.#buildFor(this.#memberFor(row), true)(row, run))
    } catch (error) {
      if (!(error instanceof Damaged)) throw error
    }
    const key = binding.key.map((slot, index) => slot.text(this.#readKey[index]?.(row)) ?? "")
    const recovered = run.recover(binding, key)
    if (recovered !== null) return recovered
    const cut = binding.key.find((slot) => slot.isCutKey)
    if (cut !== undefined) throw cutKey().at(cut.leaf.name, cut.column.name)
    return run.admit(binding, this.#buildFor(this.#memberFor(row), false)(row, run))
  }

  #memberFor(row: Row): Model {
    const members = this.#members
    const readTag = this.#readTag
    const { model } = this
    if (readTag !== undefined) {
      const tag = readTag(row)
      const member = members.find(({ definition }) => definition.tag === tag)
      if (member !== undefined) return member
      throw new Mismatch(`the tag of ${model.name} or a subclass`, "another value").at(
        model.discriminator?.name,
        undefined
      )
    }
    if (members.length === 1) return model
    throw new Damaged(
      "a row that tells its subclass",
      "one that does not",
      "Select the discriminator, or map it tracked."
    )
  }

  #slotOf(member: Model, leaf: Leaf): Slot | undefined {
    return this.setting.bindingOf?.(member).slotOf(leaf)
  }

  /** A query on the root's table cannot be expected to have the columns of a subclass, or a system column. */
  #isElsewhere(member: Model, leaf: Leaf): boolean {
    if (this.#binding === undefined || this.node.options.tracked === false) return false
    const slot = this.#slotOf(member, leaf)
    return (
      !this.model.leaves.includes(leaf) || slot?.table !== this.#binding.parts[0].table || slot.column.isSystem === true
    )
  }

  #exactKeyOf(slot: Slot | undefined): string | undefined {
    const alias = slot && looseName(exactAlias(this.path, slot))
    return this.scope.columns.keys.find((key) => key.includes("#") && looseName(key) === alias)
  }

  #keyOf(member: Model, leaf: Leaf): string | undefined {
    const { node, scope } = this
    if (node.options.ignore?.includes(leaf.path[0] as string)) return undefined
    const slot = this.#slotOf(member, leaf)
    const exact = this.#exactKeyOf(slot)
    if (exact !== undefined) return scope.claim(exact)
    const wanted = fieldNames(leaf, node)
    if (wanted[0] !== leaf.column) return scope.take(...wanted)
    const byColumn: ReadonlyArray<WantedName> =
      slot === undefined ? wanted : [{ name: slot.column.name, exact: true }, ...wanted]
    // A query may give a column the field's name, unless the table has another column that is called so.
    const isRival = slot?.table.columns.some(
      (it) => it.name !== slot.column.name && looseName(it.name) === looseName(leaf.name)
    )
    const loosely = [
      { name: (slot?.column ?? leaf.column).name, exact: false },
      ...(isRival ? [] : [{ name: leaf.name, exact: false }])
    ]
    const hostName = this.setting.passage.decoded ? leaf.host?.key : undefined
    return scope.take(...(hostName === undefined ? [] : [{ name: hostName, exact: true }]), ...byColumn, ...loosely)
  }

  #sourceOf(member: Model, leaf: Leaf, recoverable: boolean): Source | undefined {
    const key = this.#keyOf(member, leaf)
    if (key === undefined) return undefined
    const slot = this.#slotOf(member, leaf)
    const column = slot?.column.name ?? key
    if (slot !== undefined && key === this.#exactKeyOf(slot))
      return { key, column, read: slot.read, shortcut: slot.shortcut && { ...slot.shortcut, key } }
    if (recoverable && (slot?.isCutKey || slot?.column.isSystem)) return { key, column, read: needsRereading }
    const cell = slot?.cell ?? new Cell(leaf, undefined, this.setting, true)
    const read = cell.driverReader({ ...passageOf(this.setting, key), recoverable, savable: true })
    const { ifNull = {} } = this.node.options
    if (!Object.hasOwn(ifNull, leaf.name)) return { key, column, read }
    return { key, column, read: (raw) => (raw === null ? frozenCopy(ifNull[leaf.name]) : read(raw)) }
  }

  #buildFor(member: Model, recoverable: boolean): Build {
    const builds = this.#builds[recoverable ? 1 : 0]
    let build = builds.get(member)
    if (build === undefined) {
      build = this.#prepare(member, recoverable)
      builds.set(member, build)
    }
    return build
  }

  #prepare(member: Model, recoverable: boolean): Build {
    let currentRun: Run
    let isPartial = false
    const sources = new Map(
      member.leaves.map((leaf): [Leaf, Source] => {
        const source = this.#sourceOf(member, leaf, recoverable)
        if (source !== undefined) return [leaf, source]
        if (recoverable) return [leaf, { ...absent, read: needsRereading }]
        isPartial = true
        const fallback = missingField(this.node, leaf)
        return [leaf, { ...absent, read: () => frozenCopy(fallback(currentRun)) }]
      })
    )
    const readers = member.fields.map((field) => fieldReader(field, (leaf) => sources.get(leaf) as Source))
    const shortcuts = member.fields.map((field) => (field.kind === "leaf" ? sources.get(field)?.shortcut : undefined))
    const readRow = rowReaderOf(readers, shortcuts)
    const { make } = makerOf(member)
    const trace = isPartial ? partial : undefined
    return (row, run) => {
      currentRun = run
      return make(readRow(row), trace)
    }
  }
}

const absent: Source = { key: undefined, column: undefined, read: () => undefined }

function needsRereading(): never {
  throw new Damaged("the whole row", "a part of it")
}
