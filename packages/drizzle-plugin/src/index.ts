export { fromTable } from "./postgres/from-table.ts"
export { rowbound } from "./postgres/rowbound.ts"
export { toEntities } from "./postgres/to-entities.ts"
export type { DrizzleSelect } from "./selection.ts"
