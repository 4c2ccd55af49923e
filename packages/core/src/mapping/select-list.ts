import { DefinitionError } from "../base/errors.ts"
import { own } from "../entity/fields.ts"
import type { Model } from "../entity/model.ts"
import type { SelectedColumn } from "../store.ts"
import type { Binding } from "./binding.ts"
import { exactAlias } from "./entity-reader.ts"
import { type Mapping, nodeOf } from "./target.ts"

/** The alias that a query gives the target's table, or those of a tree's tables by path, with `root` for the top one. */
export type TableAliases<T> =
  string | { readonly [Path in "root" | (T extends Mapping<unknown, infer Paths> ? Paths : never)]?: string }

/** Every column of every entity in a target, selected exactly and named so that the mapper finds it. */
export function selectListOf(
  target: unknown,
  aliases: string | Readonly<Record<string, string | undefined>> | undefined,
  bindingOf: (model: Model) => Binding
): ReadonlyArray<SelectedColumn> {
  const root = nodeOf(target)
  const named = typeof aliases === "string" ? { root: aliases } : aliases
  const columns = [...root.walk()].flatMap(([path, { base }]) => {
    if (base.kind !== "entity") return []
    const binding = bindingOf(base.model)
    const tables = binding.parts.map((part) => part.table)
    const slots = new Set(
      binding.members.flatMap((member) => member.slots).filter((slot) => tables.includes(slot.table))
    )
    return [...slots].map((slot) => {
      const table = (slot.table === tables[0] && own(named, path === "" ? "root" : path)) || slot.table.name
      const alias = exactAlias(path, slot)
      if (!binding.dialect.queries.fitsIdentifier(alias)) {
        throw new DefinitionError({
          subject: root.name,
          message: `The path "${path}" is too long for a column's name. Shorten it.`
        })
      }
      return {
        expression: slot.selection.replaceAll(slot.reference, () =>
          binding.dialect.values.columnReference(table, slot.column)
        ),
        alias
      }
    })
  })
  if (columns.length > 0) return columns
  throw new DefinitionError({
    subject: root.name,
    message: `${root.name} has no entity whose columns could be selected.`
  })
}
