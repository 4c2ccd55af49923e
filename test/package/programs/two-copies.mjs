// Gives one copy of the package each kind of object from another. Prints what became of each.
import { cpSync } from "node:fs"
import { PGlite } from "@electric-sql/pglite"
import { drizzle } from "drizzle-orm/pglite"
import { Effect, Schema } from "effect"
import * as own from "rowbound"
import { rowbound, toEntities } from "rowbound/drizzle"

cpSync("node_modules/rowbound", "node_modules/rowbound-again", { recursive: true })
const other = await import("rowbound-again")

const client = new PGlite()
await client.exec(`create table t (id int primary key, doc jsonb); insert into t values (1, '1')`)
const orm = rowbound(drizzle({ client }))
const define = ({ Entity }) =>
  class T extends Entity("t", { fields: { id: Schema.Int, doc: own.Pg.Json }, key: "id" }) {}
const [Ours, Theirs] = [define(own), define(other)]
const inUnit = (body) => () => orm.unit(body)
const provided = (effect) => () => Effect.runPromise(Effect.provide(effect, orm.layer))

const attempts = {
  entity: inUnit((uow) => uow.count(Theirs)),
  instance: inUnit((uow) => uow.save(new Theirs({ id: 1, doc: 2 }))),
  target: inUnit((uow) => uow.sql("table t").all(Theirs)),
  tree: inUnit((uow) => uow.sql("table t").all(other.mapped(Schema.Struct({ id: Schema.Int }), {}))),
  toEntities: async () => toEntities(Theirs)([{ id: 1, doc: 1 }]),
  parent: async () => own.Subclass(Theirs, { fields: {} }),
  operator: inUnit((uow) => uow.count(Ours, { where: { id: other.Where.ne(1) } })),
  operatorOnJson: inUnit((uow) => uow.count(Ours, { where: { doc: other.Where.ne(1) } })),
  filter: inUnit((uow) => uow.count(Ours, { where: other.Where.not({ id: 1 }) })),
  fragment: inUnit((uow) => uow.sql(other.Sql.of("select 1")).execute()),
  parameter: inUnit((uow) => uow.sql("select :a", { a: other.Sql.of("1") }).execute()),
  jsonNull: inUnit((uow) => uow.add(Ours, { id: 2, doc: other.Pg.jsonNull })),
  layer: provided(other.unitOfWork(Effect.void)),
  unit: provided(own.unitOfWork(other.repository(Theirs).count()))
}

const outcomes = {}
for (const [name, attempt] of Object.entries(attempts)) {
  outcomes[name] = await attempt().then(
    () => "accepted",
    (error) => error.message
  )
}
console.log(JSON.stringify(outcomes))
await client.close()
