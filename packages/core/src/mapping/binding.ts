// Rows to objects, and values to text. It is pure. A `Binding` ties an entity class to the live catalog, with a `Slot` for
// each column. A value maps exactly or throws `Mismatch`; one that a driver may have altered throws `Damaged`.

import type { TableInfo } from "../base/catalog.ts"
import type { MappedEntity, MappedTable } from "../base/mapped.ts"
import { Mismatch } from "../base/mismatch.ts"
import { pickerOf, rowReaderOf } from "../base/specialize.ts"
import type { Row } from "../base/values.ts"
import type { Dialect } from "../dialect.ts"
import type { Leaf } from "../entity/fields.ts"
import { type Instance, makerOf, type Trace } from "../entity/instance.ts"
import type { Model } from "../entity/model.ts"
import { type FieldReader, fieldReader } from "./field-reader.ts"
import type { Slot } from "./slot.ts"

/** One of the tables in which an entity is stored. Only a joined subclass has several. */
export interface Part extends MappedTable {
  /** This table's own key columns. */
  readonly key: ReadonlyArray<Slot>
  /** With the key. */
  readonly slots: ReadonlyArray<Slot>
}

/** An entity class tied to the live catalog of one database. */
export class Binding implements MappedEntity {
  readonly root: Binding
  /** This class and its subclasses, parents first. */
  readonly members: Array<Binding> = [this]
  readonly key: ReadonlyArray<Slot>
  readonly version: Slot | undefined
  readonly discriminator: Slot | undefined
  /** A later version has a greater value, which is not so for `xmin` or a timestamp that others set. */
  readonly hasCounter: boolean
  readonly scope: ReadonlyArray<Slot>
  /** The column that marks a row as soft-deleted. */
  readonly deleted: Slot | undefined
  /** The slots of each field, by field position. */
  readonly fieldSlots: ReadonlyArray<ReadonlyArray<Slot>>
  /** The discriminator's text for this class. */
  readonly tag: string | undefined
  readonly readers: ReadonlyArray<FieldReader>
  readonly #readRow: (row: Row) => Array<unknown>
  readonly make: (values: ReadonlyArray<unknown>, trace: Trace | undefined) => Instance
  readonly pick: (entity: Instance) => Array<unknown>
  /** Each field's first column in a row, which is undefined if the row lacks it. */
  readonly pickReturned: (row: Row) => Array<unknown>

  constructor(
    readonly dialect: Dialect,
    readonly model: Model,
    readonly parent: Binding | undefined,
    /** By leaf position. */
    readonly slots: ReadonlyArray<Slot>,
    /** The root's table first. */
    readonly parts: readonly [Part, ...ReadonlyArray<Part>]
  ) {
    this.root = parent?.root ?? this
    for (let ancestor = parent; ancestor !== undefined; ancestor = ancestor.parent) ancestor.members.push(this)
    this.key = model.key.map((leaf) => this.slotOf(leaf))
    this.version = model.version && this.slotOf(model.version)
    this.discriminator = model.discriminator && this.slotOf(model.discriminator)
    this.hasCounter = this.version !== undefined && !this.version.isTimestamp && !this.version.column.isSystem
    this.scope = model.managed.scope.map((leaf) => this.slotOf(leaf))
    this.deleted = model.managed.deleted && this.slotOf(model.managed.deleted)
    this.fieldSlots = model.fields.map((field) => slots.filter((slot) => slot.leaf.path[0] === field.name))
    const { tag } = model.definition
    this.tag = tag === undefined ? undefined : (this.discriminator?.text(tag) ?? undefined)
    this.readers = model.fields.map((field) =>
      fieldReader(field, (leaf) => {
        const slot = this.slotOf(leaf)
        return { key: slot.alias, column: slot.column.name, read: slot.read }
      })
    )
    const shortcuts = model.fields.map((field) => {
      const slot = field.kind === "leaf" ? this.slotOf(field) : undefined
      return slot?.shortcut && { ...slot.shortcut, key: slot.alias }
    })
    this.#readRow = rowReaderOf(this.readers, shortcuts)
    this.make = makerOf(model).make
    this.pick = makerOf(model).pick
    this.pickReturned = pickerOf(this.fieldSlots.map(([slot]) => (slot as Slot).alias))
  }

  slotOf(leaf: Leaf): Slot {
    return this.slots[this.model.leaves.indexOf(leaf)] as Slot
  }

  /** This class's field for the same column, which may have been mapped by another class. */
  slotLike({ columnId }: Slot): Slot | undefined {
    return this.slots.find((slot) => slot.columnId === columnId)
  }

  /** Whether a row of this class or a subclass has a part in the table. */
  isStoredIn(table: TableInfo): boolean {
    return this.members.some(({ parts }) => parts.some((part) => part.table.id === table.id))
  }

  isDeleted(entity: Instance): boolean {
    return this.deleted !== undefined && this.deleted.textIn(entity) !== null
  }

  get isView(): boolean {
    return this.members.some(({ parts }) => parts.some(({ table }) => table.isView))
  }

  /** The instance for a row of one of Rowbound's own statements, when it is known to be of this very class. */
  build(row: Row, trace: Trace | undefined): Instance {
    return this.make(this.#readRow(row), trace)
  }

  /** The class to which a row of this class's select belongs. */
  memberFor(row: Row): Binding {
    const { discriminator, members } = this
    if (discriminator !== undefined)
      return whole(this.#memberTagged(discriminator.rawText(row[discriminator.alias])), row)
    if (members.length === 1) return this
    const present = members.filter((member) => row[member.parts.at(-1)?.key[0]?.alias ?? ""] !== null)
    const deepest = present.at(-1) ?? this
    if (present.every((member) => deepest.model.extends(member.model))) return whole(deepest, row)
    throw new Mismatch(
      "a row in the table of one subclass",
      `rows for ${present.map((it) => it.model.name).join(" and ")}`
    )
  }

  #memberTagged(text: string | null): Binding {
    const slot = this.discriminator as Slot
    const id = text === null ? undefined : slot.identity(text)
    const member = this.members.find(({ tag }) => tag !== undefined && slot.identity(tag) === id)
    if (member !== undefined) return member
    const remedy = "Give a subclass that tag, and list it in `subclasses`."
    throw new Mismatch(`the tag of ${this.model.name} or a subclass`, "another value", remedy).at(
      slot.leaf.name,
      slot.column.name
    )
  }

  /** The binding of an instance's own class. */
  memberOf(entity: Instance): Binding {
    const { members } = this.root
    return members.length === 1 ? this : (members.find(({ model }) => model.type === entity.constructor) ?? this)
  }
}

/** A left join gives NULLs for a subclass's missing row, which must not pass for its values. */
function whole(member: Binding, row: Row): Binding {
  if (member.parts.length === 1) return member
  const missing = member.parts.find(({ key }) => row[(key[0] as Slot).alias] === null)
  if (missing === undefined) return member
  throw new Mismatch(
    `a row of ${member.model.name} in "${missing.table.name}"`,
    "none",
    "Add it, or correct the row's class."
  )
}
