import * as Schema from "effect/Schema"
import { sql } from "kysely"
import { belongsTo, Entity, type EntityType, manyToMany, Pg } from "rowbound"
import { rowbound } from "rowbound/kysely"
import { present } from "../../checks.ts"
import { isLinked, tableNumbers, targetsOf } from "../large-schema.ts"
import { loggedKysely } from "../logged-kysely.ts"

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

type Row = InstanceType<ReturnType<typeof baseOf>>

const typeOf = (n: number): EntityType<Row> => present(types[n])

const types: ReadonlyArray<EntityType<Row>> = tableNumbers.map((n) => {
  class Plain extends baseOf(n) {
    get owner(): unknown {
      return belongsTo(this, typeOf(targetsOf(n).owner), "ownerId")
    }
    get category(): unknown {
      return belongsTo(this, typeOf(targetsOf(n).category), "categoryId")
    }
  }
  class Linked extends Plain {
    get linked(): unknown {
      return manyToMany(this, typeOf(n - 1), { through: `link${n}`, from: "sourceId", to: "targetId" })
    }
  }
  return isLinked(n) ? Linked : Plain
})

const { db, takeSent } = loggedKysely(present(process.argv[2]))
// Opening a connection is not Rowbound's cost.
await sql`select 1`.execute(db)
takeSent()

const started = performance.now()
await rowbound(db).verify(types)
const verified: Verified = { seconds: (performance.now() - started) / 1_000, statements: takeSent().length }
console.log(JSON.stringify(verified))
await db.destroy()
