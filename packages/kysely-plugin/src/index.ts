export { type KyselySelect, rowbound } from "./rowbound.ts"
export { type EntitiesPlugin, toEntities } from "./to-entities.ts"
