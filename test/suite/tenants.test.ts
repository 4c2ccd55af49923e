import { AsyncLocalStorage } from "node:async_hooks"
import { Schema } from "effect"
import { CamelCasePlugin, WithSchemaPlugin } from "kysely"
import { manyToMany, Pg, Sql } from "rowbound"
import { describe, expect, onTestFinished, test } from "vitest"
import { entity } from "../support/entity.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { collect, coreSuite, failure } from "../support/suite.ts"

class Rate extends entity("rate", { id: Schema.Int, value: Pg.Numeric }) {
  get peers() {
    return manyToMany(this, Rate, { through: "peer", from: "a", to: "b" })
  }
}
class Plan extends entity("plan", { id: Schema.Int }) {}

const tables = (schema: string, type: string) => `
  create table ${schema}.rate (id int primary key, value ${type} not null);
  create table ${schema}.peer (a int, b int);`

async function createSchemas({ exec }, fine: string, coarse: string) {
  await exec(`create schema ${fine}; create schema ${coarse}; grant usage on schema ${fine}, ${coarse} to public;
    ${tables(fine, "numeric(8, 4)")} ${tables(coarse, "numeric(8, 2)")}
    grant all on all tables in schema ${fine}, ${coarse} to public`)
  onTestFinished(() => exec(`drop schema ${fine}, ${coarse} cascade`))
}

/** A schema of SQLite's is an attached database, and only its TEXT keeps more digits than a double. */
async function attachSchemas({ exec, client, file }, fine: string, coarse: string) {
  const isInMemory = file === ":memory:"
  for (const schema of [fine, coarse]) {
    const attach = `attach '${isInMemory ? file : `${file}.${schema}`}' as ${schema}`
    await exec(attach)
    if (!isInMemory) client.exec(attach)
  }
  await exec(tables(fine, "text") + tables(coarse, "numeric(8, 2)"))
}

/** Two tenants whose columns differ, and a decoy of each table in the test's own schema. */
async function openTenants({ open, spell }) {
  const database = await open("create table plan (id int primary key)")
  const [fine, coarse] = [`${database.schema}_fine`, `${database.schema}_coarse`]
  await spell(createSchemas, attachSchemas)(database, fine, coarse)
  await database.exec(tables(database.schema, "numeric(8, 0)"))
  const valuesIn = (schema: string) => database.column(`select cast(value as text) from ${schema}.rate order by id`)
  return { ...database, fine, coarse, valuesIn }
}

const request = new AsyncLocalStorage<string>()

const perRequest = {
  transformQuery: (query) => new WithSchemaPlugin(request.getStore()).transformQuery(query),
  transformResult: async ({ result }) => result
}

const setPath = (schema: string) => Sql.of("select set_config('search_path', :schema, true)", { schema })

/** Each gives a function that runs a unit for a tenant. */
const ways = {
  "the unit's settings":
    ({ orm }) =>
    (schema, body) =>
      orm.unit(body, { settings: { search_path: schema } }),
  "the unit's setup":
    ({ orm }) =>
    (schema, body) =>
      orm.unit(body, { setup: setPath(schema) }),
  "the unit's own SQL":
    ({ orm }) =>
    (schema, body) =>
      orm.unit((uow) =>
        uow
          .sql(setPath(schema))
          .execute()
          .then(() => body(uow))
      ),
  "a joined transaction's search path":
    ({ orm, transaction }) =>
    (schema, body) =>
      transaction(async (joined) => {
        await orm.unit((uow) => uow.sql(setPath(schema)).execute(), { transaction: joined })
        return orm.unit(body, { transaction: joined })
      })
}

const kyselyWays = {
  "a plugin that decides for each request": ({ db, ormOn }) => {
    const orm = ormOn(db.withPlugin(perRequest))
    return (schema, body) => request.run(schema, () => orm.unit(body))
  },
  "withSchema, in a transaction that lacks it":
    ({ db, ormOn, transaction }) =>
    (schema, body) =>
      transaction((joined) => ormOn(db.withSchema(schema)).unit(body, { transaction: joined })),
  "a joined transaction's withSchema": ({ db, ormOn, transaction }) => {
    const orm = ormOn(db.withSchema("nowhere").withPlugin(new CamelCasePlugin()))
    return (schema, body) => transaction((joined) => orm.unit(body, { transaction: joined.withSchema(schema) }))
  }
}

function keepsTenantsApart(all, { open, spell }) {
  const precise = spell("1.2345", "1.2345678901234567890123")

  describe.each(Object.entries(all))("through %s", (_, way) => {
    test("each is checked against its own columns, and every statement reaches its own tables", async () => {
      const database = await openTenants({ open, spell })
      const { fine, coarse, valuesIn, column, schema } = database
      const unitFor = way(database)
      const add = (id: number, value: string) => (uow) => uow.add(Rate, { id, value })
      await failure(unitFor(coarse, add(1, precise)), "ValidationError")
      await unitFor(fine, add(1, precise))
      await failure(unitFor(coarse, add(1, precise)), "ValidationError")
      for (const tenant of [coarse, fine]) {
        await unitFor(tenant, async (uow) => {
          const rates = await uow.insertMany(
            Rate,
            [2, 3, 4, 5].map((id) => ({ id, value: "0" }))
          )
          await uow.updateMany(rates.slice(0, 2), { value: "1" })
          await uow.removeMany(rates.slice(2))
          await uow.link(rates[0], "peers", rates[1])
          await uow.flush()
          await uow.link(rates[0], "peers", rates.slice(0, 2))
        })
        expect(await column(`select b from ${tenant}.peer order by b`)).toEqual([2, 3])
      }
      expect([await valuesIn(fine), await valuesIn(coarse), await valuesIn(schema)]).toEqual([
        [precise, ...Array(2).fill(spell("1.0000", "1"))],
        Array(2).fill(spell("1.00", "1")),
        []
      ])
    })
  })
}

coreSuite("tenants by Kysely's schema", (context) => keepsTenantsApart(kyselyWays, context), { host: ["kysely"] })

coreSuite("tenants by search path", ({ open, spell }) => {
  keepsTenantsApart(ways, { open, spell })

  test("each one's catalog is read once", async () => {
    const { orm, fine, coarse, log } = await openTenants({ open, spell })
    for (const search_path of [fine, coarse, fine, coarse])
      await orm.unit((uow) => uow.count(Rate), { settings: { search_path, "app.user": `${log.length}` } })
    expect(log.filter((text) => text.includes("pg_attrdef"))).toHaveLength(2)
  })

  test("verify checks the tenant that it is given", async () => {
    const { orm, fine, coarse, exec } = await openTenants({ open, spell })
    await exec(`alter table ${coarse}.rate drop value`)
    await orm.verify([Rate], { settings: { search_path: fine } })
    for (const options of [{ settings: { search_path: coarse } }, { setup: setPath(coarse) }])
      expect((await failure(orm.verify([Rate], options), "SchemaMismatch")).problems).toMatchObject([
        { column: "value" }
      ])
    await failure(orm.verify([Rate], { search_path: fine }), "ValidationError")
  })
})

coreSuite(
  "a plugin that picks the schema",
  ({ open, spell }) => {
    test("keeps concurrent requests apart, in queries that are cached too", async () => {
      const { db, ormOn, fine, coarse, valuesIn } = await openTenants({ open, spell })
      const orm = ormOn(db.withPlugin(perRequest))
      const work = async (uow, id: number, value: string) => {
        const rate = await uow.insert(Rate, { id, value })
        await Promise.all([uow.load(rate.peers), uow.link(rate, "peers", rate), uow.count(Rate)])
      }
      const ids = Array.from({ length: 20 }, (_, id) => id)
      await Promise.all(
        ids.map((id) =>
          request.run(id % 2 ? fine : coarse, () => orm.unit((uow) => work(uow, id, id % 2 ? "0.1234" : "0.12")))
        )
      )
      expect([await valuesIn(fine), await valuesIn(coarse)]).toEqual([Array(10).fill("0.1234"), Array(10).fill("0.12")])
      const first = (uow) =>
        uow
          .query((db) => db.selectFrom("rate").select("id").orderBy("id").limit(1))
          .cached({ tables: [Rate] })
          .one(Schema.Int)
      const firstOf = (schema: string) => request.run(schema, () => orm.unit(first))
      expect([await firstOf(fine), await firstOf(coarse)]).toEqual([1, 0])
      await request.run(coarse, () => orm.unit((uow) => uow.removeByKey(Rate, 0)))
      expect([await firstOf(fine), await firstOf(coarse)]).toEqual([1, 2])
    })

    test("may leave shared tables where they are", async () => {
      const { db, ormOn, fine, coarse, valuesIn, column } = await openTenants({ open, spell })
      const isShared = ({ node }) => JSON.stringify(node).includes('"name":"plan"')
      const plugin = {
        ...perRequest,
        transformQuery: (query) => (isShared(query) ? query.node : perRequest.transformQuery(query))
      }
      const orm = ormOn(db.withPlugin(plugin))
      for (const [id, schema] of [coarse, fine].entries()) {
        const value = schema === fine ? "0.1234" : "0.12"
        await request.run(schema, () =>
          orm.unit((uow) => Promise.all([uow.add(Plan, { id }), uow.add(Rate, { id, value })]))
        )
      }
      expect([await column("select id from plan"), await valuesIn(fine)]).toEqual([[0, 1], ["0.1234"]])
    })

    test("cannot move a unit to another tenant", async () => {
      const { db, ormOn, fine, coarse, valuesIn } = await openTenants({ open, spell })
      let schema = fine
      const plugin = { ...perRequest, transformQuery: (query) => new WithSchemaPlugin(schema).transformQuery(query) }
      const unit = ormOn(db.withPlugin(plugin)).unit(async (uow) => {
        await uow.add(Rate, { id: 1, value: "0.1234" })
        schema = coarse
      })
      await failure(unit, "DefinitionError")
      expect(await valuesIn(coarse)).toEqual([])
    })

    test.each([
      ["a query", (uow) => uow.query((db) => db.selectFrom("rate").selectAll()).all(Rate)],
      ["a stream", (uow) => collect(uow.stream(Rate))],
      ["a row that is loaded", (uow) => uow.get(Rate, 1)]
    ])("not even for %s", async (_, read) => {
      const { db, ormOn, fine, coarse } = await openTenants({ open, spell })
      let schema = fine
      const plugin = { ...perRequest, transformQuery: (query) => new WithSchemaPlugin(schema).transformQuery(query) }
      await ormOn(db.withPlugin(plugin)).unit(async (uow) => {
        await uow.insert(Rate, { id: 1, value: "0.1234" })
        schema = coarse
        await failure(read(uow), "DefinitionError")
        schema = fine
      })
    })
  },
  { host: ["kysely"], driver: ["pg", ...Object.keys(sqliteDrivers)] }
)
