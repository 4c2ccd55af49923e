import { endsOf, type ForeignKey, foreignKeysOf } from "./foreign-keys.ts"
import { isUnique } from "./keys.ts"
import { memberName, plural, reservedMembers, Scope, withoutId } from "./names.ts"
import type { Report } from "./report.ts"
import { type ClassPlan, fieldNames } from "./table.ts"

type Fields = ReadonlyArray<string>

export type Call = { readonly target: string } & (
  | {
      readonly kind: "belongsTo" | "hasOne" | "hasMany"
      readonly foreignKey: Fields
      readonly references: Fields | undefined
    }
  | { readonly kind: "manyToMany"; readonly through: string; readonly from: Fields; readonly to: Fields }
)

export type RelationPlan = Call & { readonly name: string }

/** A relation, with the words to name it by, best first. */
interface Draft {
  readonly owner: ClassPlan
  readonly call: Call
  readonly names: readonly [string, ...ReadonlyArray<string>]
}

/**
 * The getters of each entity: the `declared` ones, and one for each end of a foreign key that they do not cover. A link
 * table's ends get each other, in place of the link's rows.
 */
export function planRelations(
  entities: ReadonlyArray<ClassPlan>,
  report: Report,
  declared: ReadonlyMap<ClassPlan, ReadonlyArray<RelationPlan>> = new Map()
): ReadonlyMap<ClassPlan, ReadonlyArray<RelationPlan>> {
  const byTable = entities.map((entity) => foreignKeysOf(entity, entities, report))
  // Of two relations that want one name, the more direct comes first and gets it.
  const drafts = [
    ...byTable.flatMap((siblings) => siblings.map((foreignKey) => toParent(foreignKey, siblings))),
    ...byTable.flatMap((siblings) => (endsOf(siblings) ? [] : siblings.map((it) => toChildren(it, siblings)))),
    ...byTable.map(endsOf).flatMap((ends) => (ends ? [across(ends[0], ends[1]), across(ends[1], ends[0])] : []))
  ]
  return new Map(
    entities.map((entity) => {
      const members = new Scope([...reservedMembers, ...entity.fields.map((field) => field.name)])
      const given = (declared.get(entity) ?? []).map((it) => ({
        ...it,
        name: members.claim(it.name, `${it.name}Relation`)
      }))
      const covered = new Set(given.map(pathOf))
      const relations = drafts
        .filter(({ owner, call }) => owner === entity && !covered.has(pathOf(call)))
        .map(({ call, names: [best, ...others] }) => ({
          ...call,
          name: members.claim(memberName(best), ...others.map(memberName))
        }))
      return [entity, [...given, ...relations]]
    })
  )
}

/** Equal for calls that follow the same columns in the same direction. */
const pathOf = (call: Call): string =>
  JSON.stringify(
    call.kind === "manyToMany"
      ? [call.target, call.through, call.from, call.to]
      : [call.target, call.kind === "belongsTo", call.foreignKey, call.references]
  )

/** The parent's class alone would not say which relation is meant. */
const isAmbiguous = ({ child, parent }: ForeignKey, siblings: ReadonlyArray<ForeignKey>): boolean =>
  child === parent || siblings.filter((other) => other.parent === parent).length > 1

/** What the parent is to the child: `author` for `author_id`, and for `(tenant_id, author_id)`. */
function roleOf({ columns, parent, references }: ForeignKey): string {
  const renamed = columns.findLast((column, index) => column !== (references ?? parent.key)[index])
  return renamed === undefined || renamed.toLowerCase() === "id" ? parent.name : withoutId(renamed)
}

const fieldsOf = ({ child, parent, columns, references }: ForeignKey) => ({
  foreignKey: fieldNames(child, columns),
  references: references && fieldNames(parent, references)
})

function toParent(foreignKey: ForeignKey, siblings: ReadonlyArray<ForeignKey>): Draft {
  const { child, parent, columns } = foreignKey
  const isClear = !isAmbiguous(foreignKey, siblings)
  const role = isClear && columns.length > 1 ? parent.name : roleOf(foreignKey)
  return {
    owner: child,
    call: { kind: "belongsTo", target: parent.name, ...fieldsOf(foreignKey) },
    names: [role, memberName(role) === memberName(parent.name) ? `related ${role}` : `${role} ${parent.name}`]
  }
}

function toChildren(foreignKey: ForeignKey, siblings: ReadonlyArray<ForeignKey>): Draft {
  const { child, parent, columns } = foreignKey
  const kind = isUnique(child.table, columns) ? "hasOne" : "hasMany"
  const short = kind === "hasOne" ? child.name : plural(child.name)
  const long = `${short} by ${roleOf(foreignKey)}`
  return {
    owner: parent,
    call: { kind, target: child.name, ...fieldsOf(foreignKey) },
    names: isAmbiguous(foreignKey, siblings) ? [long] : [short, long]
  }
}

function across(near: ForeignKey, far: ForeignKey): Draft {
  const link = near.child
  const short = plural(near.parent === far.parent ? roleOf(far) : far.parent.name)
  const [from, to] = [fieldNames(link, near.columns), fieldNames(link, far.columns)]
  return {
    owner: near.parent,
    call: { kind: "manyToMany", target: far.parent.name, through: link.name, from, to },
    names: [short, `${short} via ${link.name}`]
  }
}
