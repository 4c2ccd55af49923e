// All that the dialect-free code in sql/ needs from PostgreSQL.

export { scan, spelling, type Token } from "../../sql/lexer.ts"
export {
  controlsTransaction,
  leadingWords,
  type ParsedText,
  type Placeholder,
  parseText,
  unsendableAt
} from "../../sql/placeholders.ts"
export { inArray, inList, trailingRow, tupleRows, writtenOutTuples } from "./list-membership.ts"
export { parseSqlType, type SqlType } from "./parameter-types.ts"
export { arrayDimensions, bound, boundAs, boundJson, cast, qualifiedName } from "./parameter-values.ts"
