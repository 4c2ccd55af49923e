import { present } from "../checks.ts"
import type { Name } from "../names.ts"
import { customerCount, productCount } from "./tables.ts"

export interface Order {
  readonly reference: string
  readonly customerId: number
  readonly addressId: number
  readonly placedAt: Date
  /** By the product's key, in rising order. */
  readonly quantities: ReadonlyMap<number, number>
}

/** Each reads the customer, address, tax rate, products and stock, and writes the stock, a purchase and its lines. */
export interface Shop {
  readonly name: Name
  place(order: Order): Promise<unknown>
  close(): Promise<unknown>
}

export const clientCount = 16

/** Each client buys from a shelf of its own. So no version check fails, and no contender's policy for retries is timed. */
export function ordersOf(client: number, count: number): Order[] {
  const shelf = productCount / clientCount
  return Array.from({ length: count }, (_, n) => {
    const customerId = 1 + (((n * clientCount + client) * 37) % customerCount)
    const products = [0, 31, 62].map((step) => 1 + client * shelf + ((n * 31 + step) % shelf)).sort((a, b) => a - b)
    return {
      reference: `${client}-${n}`,
      customerId,
      addressId: customerId,
      placedAt: new Date(1_700_000_000_000 + n * 1_001),
      quantities: new Map(products.map((id) => [id, 1 + ((id + n) % 4)]))
    }
  })
}

export interface Line {
  readonly productId: number
  readonly quantity: number
  readonly cents: number
}

export interface Priced {
  readonly purchase: Omit<Order, "quantities"> & { readonly cents: number }
  readonly lines: ReadonlyArray<Line>
}

/** The business rules, which all contenders share. */
export function price(
  { reference, customerId, addressId, placedAt, quantities }: Order,
  customer: { readonly discount: number },
  taxRate: { readonly percent: number },
  products: ReadonlyArray<{ readonly id: number; readonly cents: number; readonly active: boolean }>
): Priced {
  const lines = [...quantities].map(([productId, quantity]) => {
    const product = present(products.find(({ id, active }) => id === productId && active))
    return { productId, quantity, cents: product.cents * quantity }
  })
  const net = lines.reduce((sum, line) => sum + line.cents, 0)
  const cents = Math.round((net * (100 - customer.discount) * (100 + taxRate.percent)) / 10_000)
  return { purchase: { reference, customerId, addressId, placedAt, cents }, lines }
}

export function unitsLeft({ quantities }: Order, productId: number, units: number): number {
  const left = units - present(quantities.get(productId))
  if (left < 0) throw new Error(`Product ${productId} is sold out`)
  return left
}
