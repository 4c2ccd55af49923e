import { Context, Effect } from "effect"
import type { Kysely } from "kysely"
import { rowbound, toEntities } from "rowbound/kysely"
import { Book, committed, shelf } from "./domain.js"

export interface Tables {
  author: { id: number; name: string }
  book: { id: number; author_id: number; kind: string; price: string; version: number }
}

declare const db: Kysely<Tables>

export class Database extends Context.Service<Database, Kysely<Tables>>()("Database") {}

export const orm = rowbound(db)
export const layered = rowbound(Database)
export const plugin = toEntities(Book)
export const allBooks = db.selectFrom("book").selectAll().$call(plugin)
export const query = layered.query((db, select) => db.selectFrom("author").select(select(shelf)))
export const inUnit = () => orm.unit(async (uow) => ({ uow, books: await uow.find(Book) }))
export const provided = Effect.provide(committed(1), orm.layer)
