import * as Schema from "effect/Schema"
import { belongsTo, Entity, type EntityType, hasMany } from "rowbound"
import { fromTable } from "rowbound/drizzle"
import type { Host } from "../../names.ts"
import { addresses, customers, products, purchaseLines, purchases, stocks, taxRates } from "./drizzle.ts"

const { Int, String: Text } = Schema
const serial = { key: "id", generated: ["id"] } as const

class TaxRate extends Entity("tax_rate", { fields: { id: Int, region: Text, percent: Int }, ...serial }) {}

class Customer extends Entity("customer", {
  fields: { id: Int, name: Text, email: Text, discount: Int, createdAt: Schema.Date },
  ...serial
}) {}

class Address extends Entity("address", {
  fields: { id: Int, customerId: Int, taxRateId: Int, street: Text, city: Text },
  ...serial
}) {}

class Product extends Entity("product", {
  fields: { id: Int, sku: Text, name: Text, cents: Int, active: Schema.Boolean },
  ...serial
}) {}

class Stock extends Entity("stock", {
  fields: { productId: Int, units: Int, version: Int },
  key: "productId",
  version: "version"
}) {}

export class Purchase extends Entity("purchase", {
  fields: { id: Int, reference: Text, customerId: Int, addressId: Int, cents: Int, placedAt: Schema.Date },
  ...serial
}) {
  get customer() {
    return belongsTo(this, Customer, "customerId")
  }
  get address() {
    return belongsTo(this, Address, "addressId")
  }
  get lines() {
    return hasMany(this, Line, "purchaseId")
  }
}

class Line extends Entity("purchase_line", {
  fields: { id: Int, purchaseId: Int, productId: Int, quantity: Int, cents: Int },
  ...serial
}) {
  get product() {
    return belongsTo(this, Product, "productId")
  }
}

class DrizzleTaxRate extends fromTable(taxRates) {}
class DrizzleCustomer extends fromTable(customers) {}
class DrizzleAddress extends fromTable(addresses) {}
class DrizzleProduct extends fromTable(products) {}
class DrizzleStock extends fromTable(stocks, { version: "version" }) {}

class DrizzlePurchase extends fromTable(purchases) {
  get customer() {
    return belongsTo(this, DrizzleCustomer, "customerId")
  }
  get address() {
    return belongsTo(this, DrizzleAddress, "addressId")
  }
  get lines() {
    return hasMany(this, DrizzleLine, "purchaseId")
  }
}

class DrizzleLine extends fromTable(purchaseLines) {
  get product() {
    return belongsTo(this, DrizzleProduct, "productId")
  }
}

export interface Entities {
  readonly TaxRate: EntityType<TaxRate>
  readonly Customer: EntityType<Customer>
  readonly Address: EntityType<Address>
  readonly Product: EntityType<Product>
  readonly Stock: EntityType<Stock>
  readonly Purchase: EntityType<Purchase>
  readonly Line: EntityType<Line>
}

export const entities: Record<Host, Entities> = {
  Kysely: { TaxRate, Customer, Address, Product, Stock, Purchase, Line },
  Drizzle: {
    TaxRate: DrizzleTaxRate,
    Customer: DrizzleCustomer,
    Address: DrizzleAddress,
    Product: DrizzleProduct,
    Stock: DrizzleStock,
    Purchase: DrizzlePurchase,
    Line: DrizzleLine
  }
}
