import type { ColumnType, Passage, Zone } from "../base/catalog.ts"
import { admitsNull, describeForm, type Form, formOf } from "../base/form.ts"
import { Damaged, Mismatch, typeName } from "../base/mismatch.ts"
import { type Validator, validatorOf } from "../base/validator.ts"
import { copyDeep, freezeDeep, frozenCopy, jsonNull } from "../base/values.ts"
import type { Leaf } from "../entity/fields.ts"
import type { Conversion } from "./converters.ts"
import { withConverter } from "./converters.ts"

export type CellReader = (raw: unknown) => unknown

/** The field's Schema with any converter that its column needs, and the form of what that encodes. */
export function storedAs(
  { ast: own, host }: Leaf,
  type: ColumnType | undefined,
  conversion: Conversion
): { readonly ast: Leaf["ast"]; readonly form: Form } {
  const ast = host?.custom === undefined ? withConverter(own, type, conversion) : own
  // A custom type takes what the driver gives, whatever the Schema on top of it says.
  const form: Form = host?.custom === undefined ? formOf(ast) : { kind: "unknown" }
  return { ast, form: host?.storage === undefined ? form : { ...form, storage: host.storage } }
}

/** A field's Schema, made ready for one column. `type` is unknown for a result that comes from no table. */
export class Cell {
  readonly form: Form
  readonly validator: Validator
  readonly admitsNull: boolean

  /** `savable`: the value belongs to an entity, so it is frozen and none of its JSON keys may be dropped. */
  constructor(
    readonly leaf: Leaf,
    readonly type: ColumnType | undefined,
    private readonly setting: Conversion,
    readonly savable: boolean
  ) {
    const { ast, form } = storedAs(leaf, type, setting)
    this.form = form
    this.validator = validatorOf(ast, savable)
    this.admitsNull = admitsNull(ast)
  }

  /**
   * For text straight from the server. Drivers still parse the few types that they cannot get wrong. Any other parsed
   * value shows that a migration has changed the column's type.
   */
  exactReader(zone: Zone): CellReader {
    const { values } = this.setting
    const fromText = values.textReader(this.form, this.type, zone)
    const { form, type } = this
    const fromParsed = (raw: unknown): unknown => {
      if (type !== undefined && values.isSelectedAs?.(raw, type) === false)
        throw new Mismatch(`a value of type ${type.declared}`, typeName(raw))
      return typeof raw === form.kind ? raw : fromText(String(raw))
    }
    return this.#finished((raw) => (typeof raw === "string" ? fromText(raw) : fromParsed(raw)), true)
  }

  driverReader(passage: Passage): CellReader {
    const read = this.#parsedReader(passage)
    const check = this.setting.values.settingsCheck(this.form, this.type, passage)
    if (check === undefined) return read
    return (raw) => {
      check(raw)
      return read(raw)
    }
  }

  #parsedReader(passage: Passage): CellReader {
    if (passage.decoded && this.leaf.host?.custom !== undefined) {
      return this.#finished((value) => {
        if (passage.viaJson && passage.recoverable) throw new Damaged("a custom type's value", "one made from JSON")
        return frozenCopy(value)
      }, false)
    }
    const parse = this.setting.values.driverReader(this.form, this.type, passage)
    // What an entity or an embedded object holds is frozen, and the rows of `toEntities` stay the caller's.
    const isCopied = !passage.recoverable && (this.savable || this.leaf.path.length > 1)
    const read = this.#finished(isCopied ? (raw) => copyDeep(parse(raw)) : parse, true)
    if (this.form.hint !== "json" && !(this.form.hint === "jsonText" && this.type !== undefined)) return read
    return (raw) => {
      if (raw !== null) return read(raw)
      if (!this.admitsNull && this.form.hint === "json" && !passage.recoverable) return read(jsonNull)
      throw new Damaged("JSON null or SQL NULL", "a null that could be either", "Use the select helper.")
    }
  }

  #finished(parse: CellReader, throughHost: boolean): CellReader {
    const { accepts, decode } = this.validator
    const custom = throughHost ? this.leaf.host?.custom : undefined
    const finish = this.savable ? (encoded: unknown) => freezeDeep(decode(encoded)) : decode
    const { ifNull } = this.leaf
    const whenNull = (): unknown => {
      if (ifNull !== undefined) return frozenCopy(ifNull.value)
      if (this.admitsNull) return finish(null)
      throw new Mismatch(describeForm(this.form), "NULL", "Use Schema.NullOr, or give the field a default in `ifNull`.")
    }
    if (custom !== undefined)
      return (raw) => (raw === null ? whenNull() : finish(throughCustom("fromDriver", custom.decode, parse(raw))))
    if (accepts === undefined) return (raw) => (raw === null ? whenNull() : finish(parse(raw)))
    return (raw) => {
      if (raw === null) return whenNull()
      const encoded = parse(raw)
      return accepts(encoded) ? encoded : decode(encoded)
    }
  }
}

export function throughCustom(name: string, convert: (value: unknown) => unknown, value: unknown): unknown {
  try {
    return convert(value)
  } catch (error) {
    if (error instanceof Mismatch) throw error
    throw new Mismatch(`a value that the custom type's ${name} accepts`, "one on which it throws")
  }
}
