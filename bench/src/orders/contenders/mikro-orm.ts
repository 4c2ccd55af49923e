import { defineEntity, MikroORM, p } from "@mikro-orm/postgresql"
import { poolOptions } from "../../connections.ts"
import { price, type Shop, unitsLeft } from "../order.ts"

const id = () => p.integer().primary().autoincrement()

const TaxRate = defineEntity({ name: "TaxRate", properties: { id: id(), region: p.text(), percent: p.integer() } })

const Customer = defineEntity({
  name: "Customer",
  properties: { id: id(), name: p.text(), email: p.text(), discount: p.integer(), createdAt: p.datetime() }
})

const Address = defineEntity({
  name: "Address",
  properties: {
    id: id(),
    customer: () => p.manyToOne(Customer),
    taxRate: () => p.manyToOne(TaxRate),
    street: p.text(),
    city: p.text()
  }
})

const Product = defineEntity({
  name: "Product",
  properties: { id: id(), sku: p.text(), name: p.text(), cents: p.integer(), active: p.boolean() }
})

const Stock = defineEntity({
  name: "Stock",
  properties: { productId: p.integer().primary(), units: p.integer(), version: p.integer().version() }
})

const Purchase = defineEntity({
  name: "Purchase",
  properties: {
    id: id(),
    reference: p.text(),
    customer: () => p.manyToOne(Customer),
    address: () => p.manyToOne(Address),
    cents: p.integer(),
    placedAt: p.datetime()
  }
})

const PurchaseLine = defineEntity({
  name: "PurchaseLine",
  properties: {
    id: id(),
    purchase: () => p.manyToOne(Purchase),
    product: () => p.manyToOne(Product),
    quantity: p.integer(),
    cents: p.integer()
  }
})

export async function mikroOrmShop(url: string): Promise<Shop> {
  const entities = [TaxRate, Customer, Address, Product, Stock, Purchase, PurchaseLine]
  const orm = await MikroORM.init({ entities, clientUrl: url, pool: { ...poolOptions } })
  return {
    name: "MikroORM",
    async place(order) {
      const em = orm.em.fork()
      const ids = [...order.quantities.keys()]
      const customer = await em.findOneOrFail(Customer, order.customerId)
      const address = await em.findOneOrFail(Address, { id: order.addressId, customer })
      const taxRate = await em.findOneOrFail(TaxRate, address.taxRate.id)
      const products = await em.find(Product, { id: { $in: ids } })
      const stocks = await em.find(Stock, { productId: { $in: ids } })
      const priced = price(order, customer, taxRate, products)
      for (const stock of stocks) stock.units = unitsLeft(order, stock.productId, stock.units)
      const { reference, cents, placedAt } = priced.purchase
      const purchase = em.create(Purchase, { reference, customer, address, cents, placedAt })
      for (const { productId, ...line } of priced.lines)
        em.create(PurchaseLine, { purchase, product: productId, ...line })
      await em.flush()
    },
    close: () => orm.close()
  }
}
