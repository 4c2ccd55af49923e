import { DataSource, EntitySchema, In } from "typeorm"
import { expectChanged } from "../../checks.ts"
import { poolOptions } from "../../connections.ts"
import { price, type Shop, unitsLeft } from "../order.ts"
import type * as tables from "./drizzle.ts"

type Row<Table extends Exclude<keyof typeof tables, "drizzleShop">> = (typeof tables)[Table]["$inferSelect"]

const id = { type: "integer", primary: true, generated: true } as const
const [integer, text] = [{ type: "integer" }, { type: "text" }] as const

const TaxRate = new EntitySchema<Row<"taxRates">>({ name: "tax_rate", columns: { id, region: text, percent: integer } })

const Customer = new EntitySchema<Row<"customers">>({
  name: "customer",
  columns: { id, name: text, email: text, discount: integer, createdAt: { type: "timestamptz", name: "created_at" } }
})

const Address = new EntitySchema<Row<"addresses">>({
  name: "address",
  columns: {
    id,
    customerId: { ...integer, name: "customer_id" },
    taxRateId: { ...integer, name: "tax_rate_id" },
    street: text,
    city: text
  }
})

const Product = new EntitySchema<Row<"products">>({
  name: "product",
  columns: { id, sku: text, name: text, cents: integer, active: { type: "boolean" } }
})

const Stock = new EntitySchema<Row<"stocks">>({
  name: "stock",
  columns: {
    productId: { ...integer, name: "product_id", primary: true },
    units: integer,
    version: { ...integer, version: true }
  }
})

const Purchase = new EntitySchema<Row<"purchases">>({
  name: "purchase",
  columns: {
    id,
    reference: text,
    customerId: { ...integer, name: "customer_id" },
    addressId: { ...integer, name: "address_id" },
    cents: integer,
    placedAt: { type: "timestamptz", name: "placed_at" }
  }
})

const Line = new EntitySchema<Row<"purchaseLines">>({
  name: "purchase_line",
  columns: {
    id,
    purchaseId: { ...integer, name: "purchase_id" },
    productId: { ...integer, name: "product_id" },
    quantity: integer,
    cents: integer
  }
})

export async function typeOrmShop(url: string): Promise<Shop> {
  const entities = [TaxRate, Customer, Address, Product, Stock, Purchase, Line]
  const source = await new DataSource({ type: "postgres", url, entities, extra: poolOptions }).initialize()
  const { manager } = source
  return {
    name: "TypeORM",
    async place(order) {
      const ids = [...order.quantities.keys()]
      const customer = await manager.findOneByOrFail(Customer, { id: order.customerId })
      const address = await manager.findOneByOrFail(Address, { id: order.addressId, customerId: customer.id })
      const taxRate = await manager.findOneByOrFail(TaxRate, { id: address.taxRateId })
      const products = await manager.findBy(Product, { id: In(ids) })
      const stocks = await manager.findBy(Stock, { productId: In(ids) })
      const { purchase, lines } = price(order, customer, taxRate, products)
      await source.transaction(async (tx) => {
        // `save` would not check the version.
        for (const { productId, units, version } of stocks) {
          const { affected } = await tx.update(
            Stock,
            { productId, version },
            { units: unitsLeft(order, productId, units) }
          )
          expectChanged(affected)
        }
        const { id } = await tx.save(Purchase, { ...purchase })
        await tx.insert(
          Line,
          lines.map((line) => ({ purchaseId: id, ...line }))
        )
      })
    },
    close: () => source.destroy()
  }
}
