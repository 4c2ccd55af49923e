import { and, eq, inArray } from "drizzle-orm"
import { boolean, integer, pgTable, serial, text, timestamp } from "drizzle-orm/pg-core"
import { countOf, expectChanged, present } from "../../checks.ts"
import { drizzleOn } from "../../connections.ts"
import { price, type Shop, unitsLeft } from "../order.ts"

export const taxRates = pgTable("tax_rate", {
  id: serial().primaryKey(),
  region: text().notNull(),
  percent: integer().notNull()
})

export const customers = pgTable("customer", {
  id: serial().primaryKey(),
  name: text().notNull(),
  email: text().notNull(),
  discount: integer().notNull(),
  createdAt: timestamp("created_at", { withTimezone: true }).notNull()
})

export const addresses = pgTable("address", {
  id: serial().primaryKey(),
  customerId: integer("customer_id").notNull(),
  taxRateId: integer("tax_rate_id").notNull(),
  street: text().notNull(),
  city: text().notNull()
})

export const products = pgTable("product", {
  id: serial().primaryKey(),
  sku: text().notNull(),
  name: text().notNull(),
  cents: integer().notNull(),
  active: boolean().notNull()
})

export const stocks = pgTable("stock", {
  productId: integer("product_id").primaryKey(),
  units: integer().notNull(),
  version: integer().notNull().default(1)
})

export const purchases = pgTable("purchase", {
  id: serial().primaryKey(),
  reference: text().notNull(),
  customerId: integer("customer_id").notNull(),
  addressId: integer("address_id").notNull(),
  cents: integer().notNull(),
  placedAt: timestamp("placed_at", { withTimezone: true }).notNull()
})

export const purchaseLines = pgTable("purchase_line", {
  id: serial().primaryKey(),
  purchaseId: integer("purchase_id").notNull(),
  productId: integer("product_id").notNull(),
  quantity: integer().notNull(),
  cents: integer().notNull()
})

export function drizzleShop(url: string): Shop {
  const { db, close } = drizzleOn({ driver: "pg", url })
  return {
    name: "Drizzle",
    async place(order) {
      const ids = [...order.quantities.keys()]
      const customer = present((await db.select().from(customers).where(eq(customers.id, order.customerId)))[0])
      const isTheirs = and(eq(addresses.id, order.addressId), eq(addresses.customerId, customer.id))
      const address = present((await db.select().from(addresses).where(isTheirs))[0])
      const taxRate = present((await db.select().from(taxRates).where(eq(taxRates.id, address.taxRateId)))[0])
      const wanted = await db.select().from(products).where(inArray(products.id, ids))
      const inStock = await db.select().from(stocks).where(inArray(stocks.productId, ids))
      const { purchase, lines } = price(order, customer, taxRate, wanted)
      await db.transaction(async (tx) => {
        for (const { productId, units, version } of inStock) {
          const update = tx.update(stocks).set({ units: unitsLeft(order, productId, units), version: version + 1 })
          expectChanged(countOf(await update.where(and(eq(stocks.productId, productId), eq(stocks.version, version)))))
        }
        const { id } = present((await tx.insert(purchases).values(purchase).returning({ id: purchases.id }))[0])
        await tx.insert(purchaseLines).values(lines.map((line) => ({ purchaseId: id, ...line })))
      })
    },
    close
  }
}
