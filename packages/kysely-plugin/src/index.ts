export type { EntitiesPlugin } from "./entities-plugin.ts"
export { rowbound } from "./postgres/rowbound.ts"
export { toEntities } from "./postgres/to-entities.ts"
export type { KyselySelect } from "./select.ts"
