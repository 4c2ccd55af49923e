import { kindOf } from "../../database.ts"
import type { Database } from "../database.ts"
import { BunLink } from "./bun.ts"
import { Link } from "./link.ts"
import { nodePostgresLink } from "./node-postgres.ts"
import { PostgresJsLink } from "./postgres-js.ts"

export function linkTo(db: Database): Link {
  const kind = kindOf(db._.session)
  if (kind === "PostgresJsSession") return new PostgresJsLink(db)
  if (kind === "BunSQLSession") return new BunLink(db)
  return nodePostgresLink(db) ?? new Link(db)
}

export const isKnownDriver = (db: Database): boolean =>
  /^(NodePg|Neon|Pglite|PostgresJs|BunSQL)Session$/.test(kindOf(db._.session))
