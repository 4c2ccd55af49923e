import { eq } from "drizzle-orm"
import type { Orm } from "rowbound"
import * as forDrizzle from "rowbound/drizzle"
import * as forDrizzleSqlite from "rowbound/drizzle/sqlite"
import * as forKysely from "rowbound/kysely"
import * as forKyselySqlite from "rowbound/kysely/sqlite"
import type { Client } from "../database/database.ts"
import { books, drizzleOn } from "../database/drizzle.ts"
import { drizzleOnSqlite, sqliteBooks } from "../database/drizzle-sqlite.ts"
import type { HostName } from "../database/hosts.ts"
import { kyselyOn } from "../database/kysely.ts"
import { SqliteFile } from "../database/sqlite-file.ts"
import { Book } from "../domain/entities.ts"
import { money, type Transcript } from "./transcript.ts"

function findEmma(host: HostName, client: Client, log: (sql: string) => void): Promise<ReadonlyArray<Book>> {
  if (host === "kysely") {
    const { toEntities } = client instanceof SqliteFile ? forKyselySqlite : forKysely
    return kyselyOn(client, log)
      .selectFrom("book")
      .selectAll()
      .where("title", "=", "Emma")
      .$call(toEntities(Book))
      .execute()
  }
  if (client instanceof SqliteFile) {
    return drizzleOnSqlite(client, log)
      .select()
      .from(sqliteBooks)
      .where(eq(sqliteBooks.title, "Emma"))
      .then(forDrizzleSqlite.toEntities(Book))
  }
  return drizzleOn(client, log).select().from(books).where(eq(books.title, "Emma")).then(forDrizzle.toEntities(Book))
}

export async function existingQuery(host: HostName, client: Client, out: Transcript) {
  const found = await findEmma(host, client, (sql) => out.sql(sql))
  for (const book of found) {
    out.result(`${book.constructor.name} ${JSON.stringify(book)}, frozen: ${Object.isFrozen(book)}`)
  }
}

export async function withPromises(orm: Orm<unknown, unknown, never>, out: Transcript) {
  const { before, after, author } = await orm.unit(async (uow) => {
    const before = await uow.get(Book, 2)
    const author = await uow.load(before.author)
    const after = await uow.update(before, { priceCents: before.priceCents - 100 })
    return { before, after, author }
  })
  out.result(`${after.title} by ${author.name}: was ${money(before.priceCents)}, now ${money(after.priceCents)}`)
}
