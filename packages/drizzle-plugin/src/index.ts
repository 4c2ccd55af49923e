export { fromTable } from "./from-table.ts"
export { type DrizzleSelect, rowbound } from "./rowbound.ts"
export { toEntities } from "./to-entities.ts"
