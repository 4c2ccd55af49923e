import type { ColumnInfo, HostTraits, TableInfo, Zone } from "../base/catalog.ts"
import type { Id, KeyTexts, MappedColumn } from "../base/mapped.ts"
import { Mismatch, placed, typeName } from "../base/mismatch.ts"
import type { Converter } from "../base/orm-options.ts"
import type { Shortcut } from "../base/specialize.ts"
import { isAnyString } from "../base/validator.ts"
import { sameValue } from "../base/values.ts"
import type { Dialect, TextWriter, ValueRules } from "../dialect.ts"
import { type Leaf, leafValue } from "../entity/fields.ts"
import { Cell, type CellReader, throughCustom } from "./cell.ts"

export interface SlotSetting {
  readonly dialect: Dialect
  readonly traits: HostTraits
  readonly converters: ReadonlyArray<Converter>
}

/** A field tied to its column in the live catalog. Values travel as text both ways; null is SQL NULL. */
export class Slot implements MappedColumn {
  readonly cell: Cell
  /** Equal for all fields, of any class, that map this column. */
  readonly columnId: string
  /** The qualified column. */
  readonly reference: string
  /** An expression that gives the value exactly. */
  readonly selection: string
  /** Reads what `selection` gives. */
  readonly read: CellReader
  /** Reads a text that is to be written. */
  readonly parse: CellReader
  /** Absent where the plain way would miss a step. */
  readonly shortcut: Omit<Shortcut, "key"> | undefined
  /** Reads the text that was written, where the column stores it as it is. */
  readonly echo: CellReader | undefined
  readonly identity: (text: string) => Id
  /** A key held in a Date, which would give two rows one identity if it cut their microseconds. */
  readonly isCutKey: boolean
  private readonly storedText: TextWriter
  private readonly comparedText: TextWriter
  private readonly guarded: boolean
  private readonly values: ValueRules
  private readonly zone: Zone
  /** The value is its own identity. */
  private readonly isOwnId: "number" | "string" | undefined

  constructor(
    readonly leaf: Leaf,
    /** Among the leaves of the entity. */
    readonly position: number,
    readonly table: TableInfo,
    readonly column: ColumnInfo,
    readonly alias: string,
    isKey: boolean,
    { dialect, traits, converters }: SlotSetting
  ) {
    const { values } = dialect
    this.values = values
    this.zone = traits.zone
    this.columnId = `${table.id}.${column.name}`
    const { type } = column
    this.cell = new Cell(leaf, type, { values, converters }, true)
    this.reference = values.columnReference(table.name, column)
    // A leading space keeps a plugin that parses JSON-like text away from the value.
    this.guarded = traits.parsesJsonText
    this.selection = values.exactSelection(this.reference, type, traits)
    const read = this.cell.exactReader(traits.zone)
    this.parse = read
    this.isCutKey = isKey && this.cell.form.kind === "date" && type.family !== "date"
    this.read = this.guarded || this.isCutKey ? (raw) => read(this.checkedText(raw)) : read
    this.identity = values.identityOf(type)
    this.storedText = values.textWriter(this.cell.form, type, traits.zone, true)
    this.comparedText = values.textWriter(this.cell.form, type, traits.zone, false)
    const { accepts } = this.cell.validator
    const isPlain = accepts !== undefined && leaf.host?.custom === undefined && !type.isArray
    this.shortcut =
      isPlain && this.read === read
        ? {
            parse: values.textReader(this.cell.form, type, traits.zone),
            parseNumber: values.numberReader?.(this.cell.form, type),
            accepts
          }
        : undefined
    this.echo = leaf.host?.custom === undefined && values.storesAsWritten(this.cell.form, type) ? read : undefined
    if (isPlain && type.family === "integer") this.isOwnId = "number"
    else if (isPlain && values.isPlainText(type)) this.isOwnId = "string"
  }

  /** The text of the value that is read in place of NULL. */
  get nullText(): string | null {
    return this.leaf.ifNull === undefined ? null : this.text(this.leaf.ifNull.value)
  }

  /** A value that was read is written as the same value again, with no encoding of the user's in between. */
  get keepsText(): boolean {
    return (
      !this.cell.validator.transforms &&
      this.leaf.ifNull === undefined &&
      this.leaf.host?.custom === undefined &&
      this.cell.form.hint !== "jsonText"
    )
  }

  /** The field is a string with no checks, which is null wherever the column can be. */
  get readsAnyText(): boolean {
    return (
      this.leaf.path.length === 1 &&
      this.shortcut !== undefined &&
      isAnyString(this.leaf.ast) &&
      (!this.column.nullable || this.canRead(null))
    )
  }

  get isTimestamp(): boolean {
    const { family, isArray } = this.column.type
    return !isArray && (family === "timestamp" || family === "timestamptz")
  }

  /** For a timestamp: the text of the time now, by this process's clock. */
  now(time = new Date()): string {
    return this.values.timeText(time, this.column.type, this.zone)
  }

  /** This foreign key as the database compares it with `key`. It still reads and writes as itself. */
  comparedWith(key: Slot): Slot {
    const comparison = this.values.comparison(this.reference, this.column.type, key.column.type)
    if (comparison === undefined) return this
    const { reference, convert } = comparison
    const overrides: Partial<Slot> = {
      reference,
      column: { ...this.column, type: { ...key.column.type, looseEquality: true } },
      identity: (text) => key.identity(convert(text)),
      textIn: (entity) => {
        const text = this.textIn(entity)
        return text === null ? null : convert(text)
      }
    }
    // Such a copy could not reach a `#` member, so this class has none.
    return Object.assign(Object.create(this), overrides, { isOwnId: undefined })
  }

  /** Whether it takes the session's time zone to tell which value of `key` this foreign key means. */
  isZonedAgainst(key: Slot): boolean {
    return this.values.comparison(this.reference, this.column.type, key.column.type)?.isZoned === true
  }

  /** Refuses another column's text if this one would round or cut it. */
  fitted(text: string | null): string | null {
    try {
      if (text === null || this.column.type.family === "json") return text
      return this.values.fitted?.(text, this.column.type) ?? this.storedText(text)
    } catch (error) {
      throw placed(error, this.leaf.name, this.column.name)
    }
  }

  /** The text of what `selection` gave. */
  rawText(raw: unknown): string | null {
    if (raw === null) return null
    return this.guarded && typeof raw === "string" ? raw.slice(1) : String(raw)
  }

  /** What `selection` would give for this text. */
  asRaw(text: string | null): string | null {
    return this.guarded && text !== null ? ` ${text}` : text
  }

  canRead(text: string | null): boolean {
    try {
      this.read(this.asRaw(text))
      return true
    } catch {
      return false
    }
  }

  private checkedText(raw: unknown): string | null {
    const text = this.rawText(raw)
    if (this.isCutKey && text !== null && this.values.isFinerThanDate(text, this.column.type)) throw cutKey()
    return text
  }

  /** The id of what `selection` gave. */
  rawId(raw: unknown): Id {
    return typeof raw === "number" && this.isOwnId === "number" ? raw : this.identity(this.rawText(raw) ?? "")
  }

  /** Validates a value that is to be stored. */
  write(value: unknown): string | null {
    try {
      return this.writeEncoded(this.cell.validator.encode(value))
    } catch (error) {
      throw placed(error, this.leaf.name, this.column.name)
    }
  }

  /** For a value that is already on the database side of the field's Schema. */
  writeEncoded(encoded: unknown): string | null {
    return this.toText(encoded, this.storedText)
  }

  /** For a key or a filter: the value must have the field's type, but need not be one that could be stored. */
  text(value: unknown): string | null {
    if (value === null) return null
    try {
      if (value === undefined) throw new Mismatch("a value", "undefined", "Leave the field out, or pass null.")
      return this.toText(this.cell.validator.encodeUnchecked(value), this.comparedText)
    } catch (error) {
      throw placed(error, this.leaf.name, this.column.name)
    }
  }

  textIn(entity: object): string | null {
    const value = leafValue(entity, this.leaf)
    return this.isOwnId === "number" && Number.isSafeInteger(value) ? String(value) : this.text(value)
  }

  /** Whether two texts would leave the column with the same value. */
  isSame(a: string | null, b: string | null): boolean {
    if (a === b || a === null || b === null) return a === b
    const isParsedJson = this.cell.form.hint !== "jsonText" && this.leaf.host?.custom === undefined
    return isParsedJson && this.values.ignoresKeyOrder(this.column.type) && sameValue(JSON.parse(a), JSON.parse(b))
  }

  /** For a value that is valid and not null. */
  id(value: unknown): Id {
    return typeof value === this.isOwnId ? (value as Id) : this.identity(this.text(value) ?? "")
  }

  private toText(encoded: unknown, write: TextWriter): string | null {
    const { type, nullable } = this.column
    // A column that cannot be NULL can only mean JSON's null.
    if (encoded === null) return type.family === "json" && !type.isArray && !nullable ? "null" : null
    if (encoded === undefined) throw new Mismatch("a value or null", typeName(encoded))
    const custom = this.leaf.host?.custom
    if (custom === undefined) return write(encoded)
    const driverValue = throughCustom("toDriver", custom.encode, encoded)
    if (driverValue === null) return null
    // As with a driver, a string from a custom type is the value's text, even for JSON.
    return typeof driverValue === "string" && type.family === "json"
      ? this.values.checkedText(driverValue)
      : write(driverValue)
  }
}

export const cutKey = (): Mismatch =>
  new Mismatch("a key that a Date holds exactly", "microseconds", "Map the column with Pg.Timestamp or Pg.Timestamptz.")

export function idIn(slots: ReadonlyArray<Slot>, entity: object): Id {
  if (slots.length === 1) return (slots[0] as Slot).id(leafValue(entity, (slots[0] as Slot).leaf))
  return JSON.stringify(slots.map((slot) => slot.id(leafValue(entity, slot.leaf))))
}

/** Undefined if any of the values is null. */
export function textsIn(slots: ReadonlyArray<Slot>, entity: object): KeyTexts | undefined {
  const texts = slots.map((slot) => slot.textIn(entity))
  return texts.includes(null) ? undefined : (texts as KeyTexts)
}
