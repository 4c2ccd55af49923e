import * as Schema from "effect/Schema"
import { Kysely, PostgresDialect, sql } from "kysely"
import pg from "pg"
import { belongsTo, Entity, type EntityType, Pg } from "rowbound"
import { rowbound } from "rowbound/kysely"
import { present } from "../../checks.ts"
import { tableNumbers, targetsOf } from "../large-schema.ts"

export interface Verified {
  readonly statements: number
  readonly seconds: number
}

const { Int, NullOr, String: Text } = Schema

const baseOf = (n: number) =>
  Entity(`t${n}`, {
    fields: {
      id: Int,
      ownerId: NullOr(Int),
      categoryId: NullOr(Int),
      code: Text,
      name: Text,
      note: NullOr(Text),
      price: Pg.Numeric,
      active: Schema.Boolean,
      createdAt: Schema.Date,
      version: Int
    },
    key: "id",
    generated: ["id"],
    version: "version"
  })

const types: ReadonlyArray<EntityType<InstanceType<ReturnType<typeof baseOf>>>> = tableNumbers.map(
  (n) =>
    class extends baseOf(n) {
      get owner(): unknown {
        return belongsTo(this, present(types[targetsOf(n).owner]), "ownerId")
      }
      get category(): unknown {
        return belongsTo(this, present(types[targetsOf(n).category]), "categoryId")
      }
    }
)

const db = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: process.argv[2] }) }) })
// Opening a connection is not Rowbound's cost.
await sql`select 1`.execute(db)

let statements = 0
const started = performance.now()
await rowbound(db, { onStatement: () => void statements++ }).verify(types)
const verified: Verified = { statements, seconds: (performance.now() - started) / 1_000 }
console.log(JSON.stringify(verified))
await db.destroy()
