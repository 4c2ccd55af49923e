import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { type RowboundOptions, unitOfWork, verify } from "rowbound"
import { Database, type DatabaseServer } from "./database/database.ts"
import { type HostName, ormOn } from "./database/hosts.ts"
import { seed } from "./database/seed.ts"
import { Catalog } from "./domain/catalog.ts"
import { entities } from "./domain/entities.ts"
import { Inventory } from "./domain/inventory.ts"
import { databaseLock, Locking, rowLocks } from "./domain/locking.ts"
import { Orders } from "./domain/orders.ts"
import { Reports } from "./domain/reports.ts"

const services = Layer.mergeAll(Catalog.layer, Orders.layer, Reports.layer).pipe(Layer.provide(Inventory.layer))

const startUp = Layer.effectDiscard(Effect.andThen(verify(entities), unitOfWork(seed)))

/** The whole shop, stocked and ready. Only the last three layers depend on the host or the database. */
export const bookshop = (server: DatabaseServer, host: HostName, options?: RowboundOptions) =>
  Layer.merge(services, startUp).pipe(
    Layer.provideMerge(Layer.succeed(Locking, server === "sqlite" ? databaseLock : rowLocks)),
    Layer.provideMerge(Layer.unwrap(Effect.map(Database, (client) => ormOn(host, client, options).layer))),
    Layer.provideMerge(Database.layer(server))
  )
