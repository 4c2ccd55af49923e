import { eq } from "drizzle-orm"
import type { Orm } from "rowbound"
import * as forDrizzle from "rowbound/drizzle"
import * as forKysely from "rowbound/kysely"
import type { Client } from "../database/database.ts"
import { books, drizzleOn } from "../database/drizzle.ts"
import type { HostName } from "../database/hosts.ts"
import { kyselyOn } from "../database/kysely.ts"
import { Book } from "../domain/entities.ts"
import { money, type Transcript } from "./transcript.ts"

export async function existingQuery(host: HostName, client: Client, out: Transcript) {
  const log = (sql: string) => out.sql(sql)
  const found =
    host === "kysely"
      ? await kyselyOn(client, log)
          .selectFrom("book")
          .selectAll()
          .where("title", "=", "Emma")
          .$call(forKysely.toEntities(Book))
          .execute()
      : await drizzleOn(client, log)
          .select()
          .from(books)
          .where(eq(books.title, "Emma"))
          .then(forDrizzle.toEntities(Book))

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
