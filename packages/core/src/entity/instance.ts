import { ValidationError } from "../base/errors.ts"
import { Mismatch, placed, typeName, Unfit } from "../base/mismatch.ts"
import { blameCatalog } from "../base/outdated.ts"
import { type Filler, fillerOf, pickerOf } from "../base/specialize.ts"
import { validatorOf } from "../base/validator.ts"
import { blanks, frozenCopy, type Row, sameValue } from "../base/values.ts"
import { type Field, typeSide } from "./fields.ts"
import { type Model, modelOf } from "./model.ts"

/** One assignment to a field, by `with`. A unit knows it by its identity. */
export interface Edit {
  readonly previous: Edit | undefined
  readonly value: unknown
  /** What the user passed, of which `value` is a copy. */
  readonly given: unknown
  /** The patch held every field, key included, as a spread of an entity does. */
  readonly isSpread: boolean
  /** Free for the first unit that applies the edit, which spares it a slow entry in a WeakMap. */
  note: object | undefined
}

/** By field position. */
export type Edits = ReadonlyArray<Edit | undefined>

/** Where an instance came from. A unit stamps the rows that it has changed, and any other row has no trace. */
export type Trace =
  | { readonly kind: "copy"; readonly origin: Instance; readonly edits: Edits }
  | { readonly kind: "rebuilt" | "partial" | "stamp" }

/** The user's own object behind each value of a patch that an operation has copied. */
export const givenAs = new WeakMap<object, object>()

const rebuilt: Trace = { kind: "rebuilt" }
export const partial: Trace = { kind: "partial" }

// Hands trusted values past the user's class to the base constructor, which takes them at once.
let nextFiller: Filler | undefined
let nextTrace: Trace | undefined

export class Instance {
  readonly [field: string]: unknown
  readonly #trace: Trace | undefined

  constructor(source: unknown) {
    const fill = nextFiller
    nextFiller = undefined
    if (fill === undefined) {
      const model = modelOf(new.target)
      this.#trace = rebuilt
      makerOf(model).fill(this, checkedFields(model, source))
    } else {
      this.#trace = nextTrace
      nextTrace = undefined
      fill(this, source as ReadonlyArray<unknown>)
    }
    Object.freeze(this)
  }

  static traceOf(entity: Instance): Trace | undefined {
    return entity.#trace
  }

  with(patch: unknown): Instance {
    const model = modelOf(this.constructor)
    const trace = this.#trace
    const { pick, make } = makerOf(model)
    const values = pick(this)
    const edits: Array<Edit | undefined> = trace?.kind === "copy" ? trace.edits.slice() : blanks(values.length)
    const isSpread = model.fields.every(({ name }) => (patch as Row | null | undefined)?.[name] !== undefined)
    forEachGiven(model, patch, (field, position, value) => {
      if (model.isFixed(field)) {
        if (!sameValue(value, values[position])) throw fixedField()
        return
      }
      values[position] = frozenCopy(value)
      const given = typeof value === "object" && value !== null ? (givenAs.get(value) ?? value) : value
      edits[position] = { previous: edits[position], value: values[position], given, isSpread, note: undefined }
    })
    return make(values, { kind: "copy", origin: originOf(this), edits })
  }
}

/** The instance that was read, rebuilt or given by a unit, from which `with` made this one. */
export function originOf(entity: Instance): Instance {
  const trace = Instance.traceOf(entity)
  return trace?.kind === "copy" ? trace.origin : entity
}

export function editsOf(entity: Instance): Edits {
  const trace = Instance.traceOf(entity)
  return trace?.kind === "copy" ? trace.edits : []
}

export const isRebuilt = (entity: Instance): boolean => Instance.traceOf(originOf(entity))?.kind === "rebuilt"

export interface Maker {
  readonly fill: Filler
  pick(entity: Instance): Array<unknown>
  /** `values` are by field position, valid and frozen. */
  make(values: ReadonlyArray<unknown>, trace: Trace | undefined): Instance
}

const makers = new WeakMap<Model, Maker>()

export function makerOf(model: Model): Maker {
  let maker = makers.get(model)
  if (maker === undefined) {
    const names = model.fields.map((field) => field.name)
    const fill = fillerOf(names)
    const type = model.type as unknown as typeof Instance
    const make: Maker["make"] = (values, trace) => {
      nextFiller = fill
      nextTrace = trace
      try {
        return new type(values)
      } catch (error) {
        nextFiller = undefined
        if (!(error instanceof TypeError)) throw error
        throw model.misdefined(
          `an entity is frozen and holds columns only, so use getters, not properties (${error.message}).`
        )
      }
    }
    maker = { fill, pick: pickerOf(names), make }
    makers.set(model, maker)
  }
  return maker
}

export function invalid(model: Model, mismatch: Mismatch): ValidationError {
  const { field, column } = mismatch
  const place = `${model.name}${field === undefined ? "" : `.${field}`}${column === undefined ? "" : ` (column ${column})`}`
  const error = new ValidationError({ entity: model.name, field, column, message: `${place}: ${mismatch.explanation}` })
  return mismatch instanceof Unfit ? blameCatalog(error) : error
}

/** For `catch` blocks around a user's input. */
export const refused = (model: Model, error: unknown): unknown =>
  error instanceof Mismatch ? invalid(model, error) : error

export const fixedField = (): Mismatch =>
  new Mismatch(
    "no change",
    "another value",
    "A key, version, discriminator, scope or softDelete field cannot be patched."
  )

export const unknownField = (names: Iterable<string>): Mismatch =>
  new Mismatch(`one of the fields ${[...names].join(", ")}`, "an unknown field")

/** Visits the defined values of a patch or of a new row, and refuses unknown fields. */
export function forEachGiven(
  model: Model,
  given: unknown,
  visit: (field: Field, position: number, value: unknown) => void
): void {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw invalid(model, new Mismatch("an object of fields", typeName(given)))
  }
  for (const name of Object.keys(given)) {
    const position = model.positions.get(name)
    const value = (given as Row)[name]
    try {
      if (position === undefined) throw unknownField(model.positions.keys())
      if (value !== undefined) visit(model.fields[position] as Field, position, value)
    } catch (error) {
      throw refused(model, placed(error, name))
    }
  }
}

const checkers = new WeakMap<Field, (value: unknown) => unknown>()

/** Validates a whole field on the side of the domain type, and throws `Mismatch`. */
export function checkField(field: Field, value: unknown): void {
  let check = checkers.get(field)
  if (check === undefined) {
    check = validatorOf(typeSide(field), true).encode
    checkers.set(field, check)
  }
  check(value)
}

function checkedFields(model: Model, given: unknown): ReadonlyArray<unknown> {
  const values: Array<unknown> = []
  forEachGiven(model, given, (field, position, value) => {
    values[position] = frozenCopy(value)
    checkField(field, values[position])
  })
  const missing = model.fields.find((_, position) => values[position] === undefined)
  if (missing !== undefined) {
    throw invalid(
      model,
      new Mismatch("a value", "none", "To store a new row, use add or insert.").at(missing.name, undefined)
    )
  }
  return values
}

export function keyOf(model: Model, entity: Readonly<Row>): unknown {
  const [first] = model.key
  if (model.key.length === 1 && first !== undefined) return entity[first.name]
  return Object.fromEntries(model.key.map(({ name }) => [name, entity[name]]))
}
