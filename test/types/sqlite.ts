import { drizzle as drizzleOnBetterSqlite } from "drizzle-orm/better-sqlite3"
import { drizzle } from "drizzle-orm/libsql"
import { blob, integer, sqliteTable, text } from "drizzle-orm/sqlite-core"
import type { Kysely } from "kysely"
import * as onDrizzle from "rowbound/drizzle/sqlite"
import * as onKysely from "rowbound/kysely/sqlite"
import { expectTypeOf } from "vitest"

const notes = sqliteTable("note", {
  id: integer().primaryKey(),
  due: integer({ mode: "timestamp" }).notNull(),
  done: integer({ mode: "boolean" }).notNull().default(false),
  tags: text({ mode: "json" }).$type<string[]>(),
  total: blob({ mode: "bigint" }),
  version: integer().notNull()
})

class Note extends onDrizzle.fromTable(notes, { version: "version" }) {}

declare const note: Note
expectTypeOf(note.due).toEqualTypeOf<Date>()
expectTypeOf(note.done).toEqualTypeOf<boolean>()
expectTypeOf(note.tags).toEqualTypeOf<string[] | null>()
expectTypeOf(note.total).toEqualTypeOf<bigint | null>()

onDrizzle.rowbound(drizzle(":memory:")).unit(async (uow) => {
  expectTypeOf(await uow.insert(Note, { due: new Date() })).toEqualTypeOf<Note>()
  expectTypeOf(await uow.query((db) => db.select().from(notes)).all(Note)).toEqualTypeOf<Note[]>()
  // @ts-expect-error A timestamp is a Date.
  await uow.insert(Note, { due: 0 })
  // @ts-expect-error The key is a number.
  await uow.get(Note, "1")
})

onDrizzle.rowbound(drizzleOnBetterSqlite(":memory:"), { ownConnection: true }).unit(async (uow) => {
  expectTypeOf(await uow.query((db) => db.select().from(notes)).all(Note)).toEqualTypeOf<Note[]>()
  expectTypeOf(await uow.withDb((db) => db.select({ id: notes.id }).from(notes).all())).toEqualTypeOf<
    { id: number }[]
  >()
})

declare const db: Kysely<{ note: { id: number } }>
onKysely.rowbound(db, { dates: "iso", dateColumns: { "note.due": "seconds" }, busyTimeout: "1 second" })
expectTypeOf(
  db
    .selectFrom("note")
    .selectAll()
    .$call(onKysely.toEntities(Note, { dates: "seconds" }))
    .execute()
).toEqualTypeOf<Promise<Note[]>>()
// @ts-expect-error There is no such storage.
onKysely.rowbound(db, { dates: "unix" })
// @ts-expect-error Kysely keeps other queries out by itself.
onKysely.rowbound(db, { ownConnection: true })
