import { modelOf } from "../entity/model.ts"
import type { AnyEntity, EntityType, WritableEntity } from "../entity/types.ts"
import type { SaveOptions, VersionOptions } from "./data-types.ts"
import { contextual } from "./effect-unit.ts"
import type { Operations } from "./operations.ts"
import type { RepositoryOf, WritableRepository } from "./repository-types.ts"
import type { Api } from "./unit.ts"

/** One function serves several signatures, and only the one without options has the narrower error type. */
const narrow = (outcome: unknown): never => outcome as never

/** Plain functions, so that a user's service can spread them into its own object. A read-only entity refuses the writes. */
export function bindRepository<M extends Api, Db, Select>(
  entityType: EntityType,
  uow: Operations<M, Db, Select>
): WritableRepository<M, WritableEntity> {
  const type = modelOf(entityType).type as EntityType<WritableEntity>
  return {
    get: (key, options) => uow.get(type, key, options),
    getOrNull: (key, options) => uow.getOrNull(type, key, options),
    getMany: (keys, options) => uow.getMany(type, keys, options),
    find: (options) => uow.find(type, options),
    findOne: (options) => uow.findOne(type, options),
    findFirst: (options) => uow.findFirst(type, options),
    count: (options) => uow.count(type, options),
    exists: (options) => uow.exists(type, options),
    page: (options) => uow.page(type, options),
    keyset: (options) => uow.keyset(type, options),
    stream: (options) => uow.stream(type, options),
    insert: (values) => uow.insert(type, values),
    insertMany: (rows) => uow.insertMany(type, rows),
    insertIfAbsent: (values, options) => uow.insertIfAbsent(type, values, options),
    insertManyIfAbsent: (rows, options) => uow.insertManyIfAbsent(type, rows, options),
    add: (values) => uow.add(type, values),
    addMany: (rows) => uow.addMany(type, rows),
    upsert: (values, options) => uow.upsert(type, values, options),
    upsertMany: (rows, options) => uow.upsertMany(type, rows, options),
    update: (entity, patch, options) => uow.update(entity, patch, options as VersionOptions),
    updateMany: (entities, patch, options?: SaveOptions) => narrow(uow.updateMany(entities, patch, options)),
    updateWhere: (where, patch) => uow.updateWhere(type, where, patch),
    touch: (entity) => uow.touch(entity),
    save: (copy, options?: SaveOptions) => narrow(uow.save(copy, options as SaveOptions)),
    saveMany: (copies, options?: SaveOptions) => narrow(uow.saveMany(copies, options as SaveOptions)),
    remove: (entity) => uow.remove(entity),
    removeMany: (entities) => uow.removeMany(entities),
    removeByKey: (key, options) => uow.removeByKey(type, key, options),
    removeByKeys: (keys) => uow.removeByKeys(type, keys),
    removeWhere: (where) => uow.removeWhere(type, where),
    restore: (entity) => uow.restore(entity),
    purge: (entity) => uow.purge(entity),
    purgeWhere: (where) => uow.purgeWhere(type, where)
  }
}

/**
 * The unit's operations bound to one entity, as Effects that need a `UnitOfWork`. Spread it into a service of your own.
 */
export const repository = <E extends AnyEntity>(type: EntityType<E>): RepositoryOf<"service", E> =>
  bindRepository(type, contextual) as unknown as RepositoryOf<"service", E>
