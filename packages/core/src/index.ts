export type {
  Change,
  Changes,
  FindFirstOptions,
  FindOneOptions,
  FindOptions,
  Forward,
  KeysetOptions,
  KeysetPage,
  LockOptions,
  Page,
  PageOptions,
  SaveOptions,
  UpsertOptions,
  WhereOptions
} from "./api/data-types.ts"
export { expand, type UnitOfWorkOptions, unitOfWork, verify } from "./api/effect-unit.ts"
export type { Expanded } from "./api/expansion-types.ts"
export type { EffectOrm, Orm } from "./api/orm.ts"
export type { PromiseUnit, UnitOptions } from "./api/promise-unit.ts"
export type { StreamOptions } from "./api/query-types.ts"
export { belongsTo, hasMany, hasOne, manyToMany } from "./api/relations.ts"
export { repository } from "./api/repository.ts"
export type { Repository, WritableRepository } from "./api/repository-types.ts"
export { Rowbound } from "./api/service.ts"
export { Sql } from "./api/sql.ts"
export { type SqlRepository, sqlRepository } from "./api/sql-repository.ts"
export {
  type BoundSql,
  type Call,
  type EffectUnit,
  type Pending,
  type Query,
  type Reference,
  type UnboundSql,
  UnitOfWork
} from "./api/unit.ts"
export * from "./base/errors.ts"
export type { RowboundOptions, StatementEvent } from "./base/orm-options.ts"
export type { JsonNull } from "./base/values.ts"
export { Pg } from "./dialects/postgres/schemas.ts"
export type { Computed } from "./entity/computed.ts"
export { Entity, Subclass } from "./entity/define.ts"
export { embedded } from "./entity/fields.ts"
export { type EntitySchemas, schemasOf } from "./entity/schemas.ts"
export type {
  AnyEntity,
  EntityClass,
  EntityType,
  FieldsOf,
  InsertOf,
  KeyOf,
  OrderBy,
  PatchOf,
  SubclassOf,
  TypesOf
} from "./entity/types.ts"
export { type Condition, type Filter, Where } from "./entity/where.ts"
export { type Mapping, mapped, type ResultOf, type Target, tree } from "./mapping/target.ts"
export type { VerifyOptions } from "./session/options.ts"
export type { Fragment } from "./sql/fragment.ts"
export { loadQueries } from "./sql/load-queries.ts"
export { parseQueries } from "./sql/query-file.ts"
export type { Queries } from "./sql/query-set.ts"
