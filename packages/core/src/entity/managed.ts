// The fields that Rowbound fills: a scope, the mark of soft deletion, and timestamps.

import { admitsNull } from "../base/form.ts"
import { isPlainObject } from "../base/values.ts"
import type { Field, Leaf } from "./fields.ts"

export interface Managed {
  readonly scope: ReadonlyArray<Leaf>
  readonly deleted: Leaf | undefined
  readonly created: Leaf | undefined
  readonly updated: Leaf | undefined
}

interface Options {
  readonly scopedBy?: ReadonlyArray<string>
  readonly softDelete?: string
  readonly timestamps?: { readonly created?: string; readonly updated?: string }
}

/** The rest of the definition. */
interface Context {
  readonly isRoot: boolean
  readonly key: ReadonlyArray<Leaf>
  readonly version: Leaf | undefined
  readonly discriminator: Leaf | undefined
  named(role: string, name: string): Field
  refuse(problem: string): never
}

export function managedFields({ scopedBy, softDelete, timestamps }: Options, context: Context): Managed {
  const { isRoot, key, version, discriminator, named, refuse } = context
  if (!isRoot && (scopedBy ?? softDelete ?? timestamps) !== undefined)
    refuse("`scopedBy`, `softDelete` and `timestamps` belong on the root class.")
  if (scopedBy !== undefined && !(Array.isArray(scopedBy) && scopedBy.length > 0))
    refuse("`scopedBy` must list at least one field.")
  const isKnown = (name: string): boolean => name === "created" || name === "updated"
  if (timestamps !== undefined && !(isPlainObject(timestamps) && Object.keys(timestamps).every(isKnown)))
    refuse("`timestamps` takes the fields `created` and `updated`.")
  const taken = new Set([version, discriminator])
  const claimed = (role: string, name: string): Leaf => {
    const field = named(role, name)
    if (field.kind !== "leaf" || field.ifNull !== undefined)
      return refuse(`the ${role} "${name}" must be one column, without \`ifNull\`.`)
    // The time of the last update can serve as the version.
    if (taken.has(field) && !(field === version && name === timestamps?.updated))
      refuse(`the ${role} "${name}" already has another role.`)
    taken.add(field)
    return field
  }
  const scope = (scopedBy ?? []).map((name) => claimed("scope", name))
  const created = timestamps?.created === undefined ? undefined : claimed("timestamp", timestamps.created)
  for (const leaf of key) taken.add(leaf)
  const updated = timestamps?.updated === undefined ? undefined : claimed("timestamp", timestamps.updated)
  const deleted = softDelete === undefined ? undefined : claimed("softDelete field", softDelete)
  if (deleted !== undefined && !admitsNull(deleted.ast))
    refuse(`the softDelete field "${deleted.name}" must be nullable.`)
  return { scope, deleted, created, updated }
}
