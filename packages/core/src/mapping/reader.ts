import type { Passage } from "../base/catalog.ts"
import { describeForm, formOf } from "../base/form.ts"
import type { KeyTexts } from "../base/mapped.ts"
import { Mismatch, placed } from "../base/mismatch.ts"
import { type WantedName, wantedName } from "../base/names.ts"
import { defaultOf } from "../base/validator.ts"
import { copyDeep, type Row } from "../base/values.ts"
import type { Leaf } from "../entity/fields.ts"
import { own } from "../entity/fields.ts"
import type { Instance } from "../entity/instance.ts"
import type { Model } from "../entity/model.ts"
import type { Binding } from "./binding.ts"
import type { Conversion } from "./converters.ts"
import type { Node } from "./target.ts"

/** What a reader is prepared with. It is the same for every run of one query. */
export interface Setting extends Conversion {
  readonly passage: Omit<Passage, "recoverable" | "savable">
  readonly parsedJson?: ReadonlyArray<string> | undefined
  /** Absent where there is no catalog, and so no identity map either. */
  readonly bindingOf: ((model: Model) => Binding) | undefined
}

/** One run of a reader. */
export interface Run {
  track(binding: Binding, entity: Instance): Instance
  /** Throws for an entity that the unit may not have. */
  admit(binding: Binding, entity: Instance): Instance
  /**
   * For a row that the host may have altered: the entity as read again by key, null if the row is gone, or undefined
   * if it has not been read yet, in which case the run is repeated once it has.
   */
  recover(binding: Binding, key: KeyTexts): Instance | null | undefined
  warn(message: string): void
}

export interface Reader {
  /** The row keys that tell one object from another. */
  readonly keys: ReadonlyArray<string>
  read(row: Row, index: number, run: Run): unknown
}

export const fieldNames = (leaf: Leaf, node: Node): ReadonlyArray<WantedName> => {
  const { naming, columns } = node.options
  const override = own(columns, leaf.name)
  if (override !== undefined) return [{ name: override, exact: true }]
  const wanted = naming === undefined || leaf.path.length > 1 ? leaf.column : wantedName(leaf.name, naming)
  return leaf.path.length > 1 ? [wanted, { name: leaf.name, exact: false }] : [wanted]
}

/** The way that the value under this key came. */
export const passageOf = ({ passage, parsedJson }: Setting, key: string): Setting["passage"] =>
  !passage.viaJson && parsedJson?.includes(key) ? { ...passage, isParsedJson: true } : passage

/** For a target that takes the driver's values as they are. */
export function checkColumns(row: Row, keys: ReadonlyArray<string>, { values, passage }: Setting): void {
  for (const key of passage.viaJson ? [] : keys) {
    try {
      values.checkParsed(row[key], passage.traits)
    } catch (error) {
      throw placed(error, undefined, key)
    }
  }
}

const warned = new WeakMap<object, Set<string>>()

/** Logs once for each target and field. */
export function warnMissing(
  { subject, name, options }: Node,
  field: string,
  column: string | undefined,
  run: Run
): void {
  const { ignore, quiet } = options
  const top = field.split(".")[0] as string
  if (quiet === true || ignore?.includes(top) || (Array.isArray(quiet) && quiet.includes(top))) return
  const logged = warned.get(subject) ?? new Set()
  if (logged.has(field)) return
  warned.set(subject, logged.add(field))
  run.warn(`${name}.${field}: the result has no column "${column}". List the field in \`quiet\` if that is meant.`)
}

/** Gives the value of a field that has no column, or throws if the mapping does not allow for that. */
export function missingField(node: Node, leaf: Leaf, fallback?: () => unknown): (run: Run) => unknown {
  const { defaults = {}, ignore, lenient } = node.options
  const given = Object.hasOwn(defaults, leaf.name)
    ? () => copyDeep(defaults[leaf.name])
    : (defaultOf(leaf.ast) ?? fallback)
  const column = fieldNames(leaf, node)[0]?.name
  if (given === undefined && !lenient && !ignore?.includes(leaf.path[0] as string)) {
    const remedy = "Select it, name it in `columns`, or give the field a default."
    throw new Mismatch(describeForm(formOf(leaf.ast)), "no such column", remedy).at(leaf.name, column, node.name)
  }
  return (run) => {
    warnMissing(node, leaf.name, column, run)
    return given?.()
  }
}
