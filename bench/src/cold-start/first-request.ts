import { rowbound } from "rowbound/kysely"
import type { Database } from "../database.ts"
import { Purchase } from "../orders/contenders/rowbound-entities.ts"
import { reopen } from "../orders/tables.ts"
import type { ColdStart } from "../results.ts"
import { loggedKysely } from "./logged-kysely.ts"

/** A new instance reads a purchase, and then its customer, address, lines and products, one relation at a time. */
export async function firstRequest(database: Database, url: string): Promise<ColdStart> {
  await reopen(database)
  await database.exec(`
    insert into purchase (reference, customer_id, address_id, cents, placed_at) values ('first', 1, 1, 206, now());
    insert into purchase_line (purchase_id, product_id, quantity, cents) values (1, 1, 1, 206)`)
  const { db, takeSent } = loggedKysely(url)
  const orm = rowbound(db)
  const request = async (): Promise<string[]> => {
    await orm.unit(async (uow) => {
      const purchase = await uow.get(Purchase, 1)
      await uow.load(purchase.customer)
      await uow.load(purchase.address)
      for (const line of await uow.load(purchase.lines)) await uow.load(line.product)
    })
    return takeSent()
  }
  const [first, second] = [await request(), await request()]
  await db.destroy()
  return {
    catalogReads: first.filter((sql) => sql.startsWith("/* rowbound: catalog")).length,
    extraStatements: first.length - second.length
  }
}
