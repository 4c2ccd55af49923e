import { forms } from "../names.ts"
import { drizzleShop } from "./contenders/drizzle.ts"
import { kyselyShop } from "./contenders/kysely.ts"
import { mikroOrmShop } from "./contenders/mikro-orm.ts"
import { pgShop } from "./contenders/pg.ts"
import { rowboundShop } from "./contenders/rowbound.ts"
import { typeOrmShop } from "./contenders/typeorm.ts"
import type { Shop } from "./order.ts"

export const lineUpShops = async (url: string, withPeers: boolean): Promise<Shop[]> => [
  pgShop(url),
  kyselyShop(url),
  drizzleShop(url),
  ...forms.map((form) => rowboundShop(form, url)),
  ...(withPeers ? [await mikroOrmShop(url), await typeOrmShop(url)] : [])
]
