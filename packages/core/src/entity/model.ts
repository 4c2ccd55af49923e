// Entity definitions, copies, relations and filters, as data that knows no database. An entity is frozen, holds columns
// only, and remembers where it came from.

import { checkSameCopy } from "../base/copies.ts"
import { DefinitionError } from "../base/errors.ts"
import type { TableSource } from "../base/statement.ts"
import { type Field, type HostColumn, type Leaf, leavesOf } from "./fields.ts"
import type { Managed } from "./managed.ts"
import type { EntityType } from "./types.ts"

export const definitionKey: unique symbol = Symbol("rowbound/definition")

/** What `Entity`, `Subclass` or `fromTable` was told. It does not know the user's class yet. */
export interface Definition extends Managed {
  readonly name: string | undefined
  /** Absent for a subclass that shares its parent's table. */
  readonly table: TableSource | undefined
  readonly parent: EntityType | undefined
  readonly fields: ReadonlyArray<Field>
  readonly key: ReadonlyArray<Leaf>
  /** The key's column names in a subclass's own table, where they differ from the parent's. */
  readonly keyColumns: Readonly<Record<string, string>>
  readonly generated: ReadonlySet<string>
  readonly version: Leaf | undefined
  readonly discriminator: Leaf | undefined
  readonly tag: string | number | undefined
  readonly readonly: boolean
  /** The host's definitions of the table's columns, those without a field included. */
  readonly hosts: Readonly<Record<string, HostColumn>> | undefined
}

let count = 0

/** A user's entity class with all that it inherits. */
export class Model {
  readonly id = ++count
  readonly name: string
  readonly root: Model
  readonly table: TableSource
  readonly fields: ReadonlyArray<Field>
  readonly leaves: ReadonlyArray<Leaf>
  readonly key: ReadonlyArray<Leaf>
  readonly version: Leaf | undefined
  readonly discriminator: Leaf | undefined
  readonly managed: Managed
  readonly generated: ReadonlySet<string>
  readonly positions: ReadonlyMap<string, number>

  constructor(
    readonly type: EntityType,
    readonly definition: Definition,
    readonly parent: Model | undefined
  ) {
    this.root = parent?.root ?? this
    this.table = definition.table ?? (parent as Model).table
    this.name = definition.name ?? (type.name || this.table.name)
    this.managed = parent?.managed ?? definition
    this.fields = [...(parent?.fields ?? []), ...definition.fields]
    this.leaves = leavesOf(this.fields)
    this.key = parent?.key ?? definition.key
    this.version = parent?.version ?? definition.version
    this.discriminator = parent?.discriminator ?? definition.discriminator
    this.generated = new Set([...(parent?.generated ?? []), ...definition.generated])
    this.positions = new Map(this.fields.map((field, position) => [field.name, position]))
    for (const { name } of this.fields) {
      if (name in type.prototype && (name === "constructor" || !(name in Object.prototype))) {
        throw this.misdefined(`the field "${name}" has the name of a method or getter. Rename it, and use \`columns\`.`)
      }
    }
  }

  field(name: string): Field | undefined {
    return this.fields[this.positions.get(name) ?? -1]
  }

  /** Whether no patch may change the field. */
  isFixed(field: Field): boolean {
    if (field === this.version || field === this.discriminator || this.key.includes(field as Leaf)) return true
    return field === this.managed.deleted || this.managed.scope.includes(field as Leaf)
  }

  extends(other: Model): boolean {
    return this === other || (this.parent?.extends(other) ?? false)
  }

  misdefined(problem: string): DefinitionError {
    return new DefinitionError({ subject: this.name, message: `${this.name}: ${problem}` })
  }
}

const models = new WeakMap<object, Model>()

export const isEntityType = (value: unknown): value is EntityType =>
  typeof value === "function" && definitionKey in value

export function modelOf(type: unknown): Model {
  const known = models.get(type as object)
  if (known !== undefined) return known
  if (!isEntityType(type)) {
    const subject = typeof type === "function" ? type.name : typeof type
    checkSameCopy(type, subject)
    throw new DefinitionError({
      subject,
      message: `Expected an entity, but got ${subject}. Use a class that extends Entity(...) or fromTable(...).`
    })
  }
  const definition = (type as unknown as { readonly [definitionKey]: Definition })[definitionKey]
  const model = new Model(type, definition, definition.parent && modelOf(definition.parent))
  models.set(type, model)
  return model
}

export const modelOfInstance = (entity: unknown): Model =>
  modelOf(
    typeof entity === "object" && entity !== null
      ? entity.constructor
      : entity === null
        ? undefined
        : `${typeof entity}`
  )

/** The root and all its subclasses, parents first. A class cannot see who extends it, so it lists them. */
export function hierarchyOf(model: Model): ReadonlyArray<Model> {
  const members = new Set([model.root])
  for (const member of members) {
    const listed = Object.hasOwn(member.type, "subclasses") ? Reflect.get(member.type, "subclasses") : []
    for (const type of listed as ReadonlyArray<unknown>) {
      const lineage: Array<Model> = []
      for (let step: Model | undefined = modelOf(type); step !== member; step = step.parent) {
        if (step === undefined)
          throw member.misdefined(`${lineage.at(0)?.name} is in \`subclasses\`, but is no subclass of it.`)
        lineage.unshift(step)
      }
      for (const step of lineage) members.add(step)
    }
  }
  if (!members.has(model)) {
    throw model.misdefined(`list it in its parent: static get subclasses() { return [${model.name}] }`)
  }
  const tagged = new Map<unknown, Model>()
  for (const member of members) {
    const { tag } = member.definition
    const other = tag === undefined ? undefined : tagged.get(tag)
    if (other !== undefined) throw member.misdefined(`${other.name} has the same tag.`)
    tagged.set(tag, member)
  }
  return [...members]
}
