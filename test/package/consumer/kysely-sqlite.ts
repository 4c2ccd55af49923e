import { Context, Effect } from "effect"
import type { Kysely } from "kysely"
import { rowbound, toEntities } from "rowbound/kysely/sqlite"
import { Book, committed, shelf } from "./domain.js"
import type { Tables } from "./kysely.js"

declare const db: Kysely<Tables>

export class Database extends Context.Service<Database, Kysely<Tables>>()("Database") {}

export const orm = rowbound(db, { dates: "iso", dateColumns: { "book.at": "seconds" }, busyTimeout: "1 second" })
export const layered = rowbound(Database)
export const plugin = toEntities(Book, { dates: "iso" })
export const allBooks = db.selectFrom("book").selectAll().$call(plugin)
export const query = layered.query((db, select) => db.selectFrom("author").select(select(shelf)))
export const inUnit = () => orm.unit(async (uow) => ({ uow, books: await uow.find(Book) }))
export const provided = Effect.provide(committed(1), orm.layer)
