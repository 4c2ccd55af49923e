// All that the dialect-free code in sql/ needs from PostgreSQL.
export {
  controlsTransaction,
  leadingWords,
  type ParsedText,
  type Placeholder,
  parseText,
  unsendableAt
} from "./handwritten-text.ts"
export { scan, spelling, type Token } from "./lexer.ts"
export { inArray, inList, trailingRow, tupleRows, writtenOutTuples } from "./list-membership.ts"
export { parseSqlType, type SqlType } from "./parameter-types.ts"
export { arrayDimensions, bound, boundAs, boundJson, cast, qualifiedName } from "./parameter-values.ts"
