import type { Target } from "../connections.ts"
import { forms } from "../names.ts"
import { isSqlite, type SqliteTarget } from "../sqlite/connections.ts"
import type { Contender } from "./contender.ts"
import { plainDrizzle } from "./contenders/drizzle.ts"
import { plainDrizzleOnSqlite } from "./contenders/drizzle-sqlite.ts"
import { plainKysely } from "./contenders/kysely.ts"
import { mikroOrm } from "./contenders/mikro-orm.ts"
import { handwrittenPg } from "./contenders/pg.ts"
import { handwrittenPostgresJs } from "./contenders/postgres-js.ts"
import { rowboundWithEffects } from "./contenders/rowbound-effect.ts"
import { rowboundWithPromises } from "./contenders/rowbound-promise.ts"
import { typeOrm } from "./contenders/typeorm.ts"

/** Every contender that runs on the target's driver. */
export async function lineUp(target: Target | SqliteTarget, withPeers: boolean): Promise<Contender[]> {
  const onHosts = [
    plainKysely(target),
    isSqlite(target) ? plainDrizzleOnSqlite(target) : plainDrizzle(target),
    ...forms.map((form) => (form.api === "promise" ? rowboundWithPromises : rowboundWithEffects)(form, target))
  ]
  if (isSqlite(target)) return withPeers ? [...onHosts, await mikroOrm(target)] : onHosts
  if (target.driver === "PGlite") return onHosts
  const { driver, url } = target
  const handwritten = driver === "pg" ? handwrittenPg : handwrittenPostgresJs
  const peers = withPeers && driver === "pg" ? [await mikroOrm({ url }), await typeOrm(url)] : []
  return [handwritten("By hand", url), handwritten("No transaction", url), ...onHosts, ...peers]
}
