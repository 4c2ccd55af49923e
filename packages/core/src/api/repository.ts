import { modelOf } from "../entity/model.ts"
import type { AnyEntity, EntityType, WritableEntity } from "../entity/types.ts"
import { contextual } from "./effect-unit.ts"
import type { Operations } from "./operations.ts"
import type { RepositoryOf, WritableRepository } from "./repository-types.ts"
import type { Api } from "./unit.ts"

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
    count: (options) => uow.count(type, options),
    exists: (options) => uow.exists(type, options),
    page: (options) => uow.page(type, options),
    keyset: (options) => uow.keyset(type, options),
    stream: (options) => uow.stream(type, options),
    insert: (values) => uow.insert(type, values),
    insertMany: (rows) => uow.insertMany(type, rows),
    add: (values) => uow.add(type, values),
    addMany: (rows) => uow.addMany(type, rows),
    upsert: (values, options) => uow.upsert(type, values, options),
    upsertMany: (rows, options) => uow.upsertMany(type, rows, options),
    update: (entity, patch, options) => uow.update(entity, patch, options),
    updateMany: (entities, patch) => uow.updateMany(entities, patch),
    save: (copy) => uow.save(copy),
    saveMany: (copies) => uow.saveMany(copies),
    remove: (entity) => uow.remove(entity),
    removeMany: (entities) => uow.removeMany(entities),
    removeByKey: (key, options) => uow.removeByKey(type, key, options),
    removeByKeys: (keys) => uow.removeByKeys(type, keys)
  }
}

/**
 * The unit's operations bound to one entity, as Effects that need a `UnitOfWork`. Spread it into a service of your own.
 */
export const repository = <E extends AnyEntity>(type: EntityType<E>): RepositoryOf<"service", E> =>
  bindRepository(type, contextual) as unknown as RepositoryOf<"service", E>
