import type { ValueRules } from "../../dialect.ts"
import { jsonText } from "../common/json.ts"
import { checkedText, isStorable } from "../common/text.ts"
import { exactSelection, isSelectedAs } from "./exact-selection.ts"
import { columnReference, comparison } from "./expressions.ts"
import { checkParsed, driverReader } from "./read-driver.ts"
import { textReader } from "./read-text.ts"
import { settingsCheck } from "./settings.ts"
import { dateText, fractionOf, secondDigits, timeText } from "./temporal.ts"
import { fits, identityOf, storesAsWritten, systemVersion } from "./types.ts"
import { textWriter } from "./write-text.ts"

/** Apart from the dialect, so that mapping rows with no unit needs none of its statements. */
export const postgresValues: ValueRules = {
  fits,
  textReader,
  numberReader: (_, type) => (value) => (isSelectedAs(value, type) ? value : undefined),
  isSelectedAs,
  driverReader,
  settingsCheck,
  checkParsed,
  textWriter,
  storesAsWritten,
  identityOf,
  comparison,
  isPlainText: ({ name }) => name === "text" || name === "varchar",
  ignoresKeyOrder: ({ name, isArray }) => name === "jsonb" && !isArray,
  isFinerThanDate: (text) => fractionOf(text).length > 3,
  isStorable,
  checkedText,
  jsonText,
  dateText,
  timeText,
  isCoarse: (type) => secondDigits(type) < 6,
  systemVersion,
  columnReference,
  exactSelection
}
