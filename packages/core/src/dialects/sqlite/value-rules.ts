import type { ColumnInfo, ColumnType, TableName } from "../../base/catalog.ts"
import { DefinitionError } from "../../base/errors.ts"
import type { Form } from "../../base/form.ts"
import { Mismatch } from "../../base/mismatch.ts"
import type { ValueRules } from "../../dialect.ts"
import { quote } from "../common/identifiers.ts"
import { jsonText } from "../common/json.ts"
import { checkedText, isStorable } from "../common/text.ts"
import { exactSelection } from "./exact-selection.ts"
import { checkDateOptions, type DateOptions, type DateStorage, isDateStorage } from "./options.ts"
import { checkParsed, driverReader } from "./read-driver.ts"
import { numberReader } from "./read-number.ts"
import { textReader } from "./read-text.ts"
import { dateText, isFinerThanDate, unknownStorage } from "./times.ts"
import { fits, foldedName, identityOf, isTextual, own, type SqliteType, typeFor } from "./types.ts"
import { fitted, textWriter } from "./write-text.ts"

/** A string field is stored as it is. If it holds a time, this is how Rowbound spells one of its own there. */
function spellingOf(
  { hint }: Form,
  isTime: boolean,
  named?: DateStorage,
  usual?: DateStorage
): DateStorage | undefined {
  if (hint === "timestamptz" || hint === "timestamp") return hint === "timestamp" ? "datetime" : "iso"
  if (isTextual(named)) return named
  return isTime ? (isTextual(usual) ? usual : "datetime") : undefined
}

/** The text of a blob is hexadecimal, and that of an untyped value has a prefix. */
function spellAlike(a: ColumnType, b: ColumnType): boolean {
  const codeOf = ({ storage }: SqliteType): string => (storage === "blob" || storage === "any" ? storage : "plain")
  const [from, to] = [own(a), own(b)]
  return codeOf(from) === codeOf(to) && (from.dates === to.dates || from.dates === undefined || to.dates === undefined)
}

/** Core tells the columns of a table apart by identity, so fields that store one alike get the same object. */
const variants = new WeakMap<ColumnInfo, Map<string, ColumnInfo>>()

function variantOf(column: ColumnInfo, type: ColumnType): ColumnInfo {
  const known = variants.get(column) ?? new Map<string, ColumnInfo>()
  const key = JSON.stringify(type)
  const variant = known.get(key) ?? { ...column, type }
  variants.set(column, known.set(key, variant))
  return variant
}

/** Apart from the dialect, so that mapping rows with no unit needs none of its statements. */
export function sqliteValues(options: DateOptions): ValueRules {
  checkDateOptions(options)
  const { dates, dateColumns = {} } = options
  const byColumn = new Map(Object.entries(dateColumns).map(([name, storage]) => [foldedName(name), storage]))

  function columnFor(form: Form, column: ColumnInfo, table: TableName, mustBeTime: boolean): ColumnInfo {
    if (!fits(form, column.type)) return column
    const named = byColumn.get(foldedName(`${table.name}.${column.name}`))
    const forDate = isDateStorage(form.storage) ? form.storage : (named ?? dates)
    if (form.kind === "date" && forDate === undefined) throw unknownStorage()
    const isTime = mustBeTime || own(column.type).declaredFamily === "timestamp"
    const storage = form.kind === "date" ? forDate : spellingOf(form, isTime, named, dates)
    const type = typeFor(form, own(column.type), storage)
    if (type !== undefined) return variantOf(column, type)
    const remedy = "Name the column in `dateColumns`, with the way in which it holds a Date."
    throw new Mismatch(`a column that can hold "${storage}"`, column.type.declared, remedy)
  }

  return {
    fits,
    columnFor,
    textReader: (form, type) => textReader(form, type, dates),
    numberReader,
    driverReader: (form, type, passage) => driverReader(form, type, passage, dates),
    settingsCheck: () => undefined,
    checkParsed,
    textWriter: (form, type, _zone, storing) => textWriter(form, type, storing),
    fitted,
    spellAlike,
    // Only the database's own triggers and defaults can give a row another value than the writers let through.
    storesAsWritten: ({ kind }) => kind !== "unknown",
    identityOf,
    comparison(reference, ownType, key) {
      if (!spellAlike(ownType, key)) {
        const message = `${reference} stores its values in another way than the key at which it points. Give both fields one Schema, and both columns one type.`
        throw new DefinitionError({ subject: reference, message })
      }
      const [from, to] = [own(ownType).collation, own(key).collation]
      if (from === to || to === undefined || !(ownType.looseEquality || key.looseEquality)) return undefined
      return { reference: `(${reference} collate ${quote(to)})`, convert: (text) => text }
    },
    isPlainText: (type) => type.family === "text" && own(type).storage === "text" && !type.looseEquality,
    ignoresKeyOrder: () => false,
    isFinerThanDate: (text, type) => isFinerThanDate(text, own(type).dates),
    isStorable,
    checkedText,
    jsonText,
    dateText: (date) => dateText(date, dates),
    timeText(date, type) {
      const storage = own(type).dates
      return dateText(storage === "seconds" ? new Date(date.getTime() - date.getUTCMilliseconds()) : date, storage)
    },
    systemVersion: () => undefined,
    columnReference: (table, { name }) => `${quote(table)}.${quote(name)}`,
    exactSelection
  }
}

const plainRules = new Map<DateStorage | undefined, ValueRules>()

/** For rows that come with no unit. Their mappers are kept for each set of rules, so there is one for each storage. */
export function valuesWithoutCatalog(dates: DateStorage | undefined): ValueRules {
  const rules = plainRules.get(dates) ?? sqliteValues(dates === undefined ? {} : { dates })
  plainRules.set(dates, rules)
  return rules
}
