import { Schema } from "effect"
import postgres from "postgres"
import { Entity, Pg, Sql } from "rowbound"
import { expect, test } from "vitest"
import { until } from "../faults/support/database.ts"
import { isPostgresJs3 } from "../support/hosts.ts"
import { Book, library } from "../support/library.ts"
import { isProduction } from "../support/production.ts"
import { failure, suite } from "../support/suite.ts"

suite(
  "postgres.js",
  ({ open, host, driver }) => {
    test.each([
      ["transform", { transform: postgres.camel }],
      ["types", { types: { bigint: postgres.BigInt } }],
      ["prepare", { prepare: false }],
      // With this option, version 3 never answers the `reserve` with which Kysely's dialect starts.
      ...(host === "kysely" && isPostgresJs3(driver) ? [] : [["fetch_types", { fetch_types: false }]])
    ])("its option %s alters no value", async (_, pool) => {
      const { orm, rows } = await open("create table x (row_id int8 primary key, the_doc jsonb, tags text[])", { pool })
      const fields = { rowId: Pg.BigInt, theDoc: Pg.Json, tags: Schema.Array(Schema.NullOr(Schema.String)) }
      class X extends Entity("x", { fields, key: "rowId" }) {}
      const row = { rowId: 2n ** 53n + 1n, theDoc: { post_code: 1, camelCase: 2 }, tags: ["NULL", null] }
      const write = async (uow) => {
        await uow.add(X, row)
        await uow.sql("insert into x values (1, :theDoc, :tags)", { theDoc: row.theDoc, tags: row.tags }).execute()
      }
      await orm.unit(write, isProduction ? { settings: { array_nulls: "on" } } : {})
      expect(await rows("select the_doc, tags from x")).toEqual(Array(2).fill({ the_doc: row.theDoc, tags: row.tags }))
      for (const read of [(uow) => uow.get(X, row.rowId), (uow) => uow.sql("select * from x where row_id > 1").one(X)])
        expect({ ...(await orm.unit(read)) }).toEqual(row)
    })

    test("a statement with more parameters than it takes says so", async () => {
      const { orm } = await open("")
      const count = (length: number) => {
        const items = Sql.join(
          Array.from({ length }, () => Sql.of("$1::int", [1])),
          ", "
        )
        return orm.unit((uow) => uow.sql("select cardinality(array[:items])", { items }).one(Schema.Int))
      }
      expect(await count(65_533)).toBe(65_533)
      expect((await failure(count(65_534), "QueryError")).message).toMatch(/65,533 parameters/)
    })

    test("an argument of CALL whose overloads differ is exact, or asks for a type", async () => {
      const { orm, column } = await open(`create table x (v text);
        create procedure put(v bool) language sql as 'insert into x values (v::text)';
        create procedure put(v date, n int) language sql as 'insert into x values (v::text)'`)
      const call = (value) => orm.unit((uow) => uow.sql("call put(:value)", { value }).execute())
      await call(Sql.typed(true, "bool"))
      if (host === "kysely") expect((await failure(call(true), "ParameterError")).message).toMatch(/argument 1 of put/)
      else await call(true)
      expect(await column("select distinct v from x")).toEqual(["true"])
    })

    test("a unit whose lost connection has been replaced does not report success", async () => {
      let noticed: () => void
      const closed = new Promise<void>((resolve) => {
        noticed = resolve
      })
      const { orm, client, rows, column } = await open(library, { pool: { max: 1, onclose: () => noticed() } })
      const answers = () => client`select 1`.then(Boolean, () => false)
      const unit = orm.unit(async (uow) => {
        await uow.sql("update book set title = 'Lost'").execute()
        await rows("select pg_terminate_backend($1)", [await uow.sql("select pg_backend_pid()").one(Schema.Int)])
        await closed
        await until("the pool has a new connection", answers)
      })
      await failure(unit, "CommitUnknown")
      expect(await column("select title from book where id = 1")).toEqual(["Emma"])
    })

    test("leaves no prepared statement behind", async () => {
      const { orm, client } = await open(library, { pool: { max: 1, prepare: false } })
      const set = (title) => orm.unit((uow) => uow.sql("update book set title = :title", { title }).execute())
      await set("New")
      await failure(
        orm.unit((uow) => uow.sql("update book set nothing = $1", ["x"]).execute()),
        "QueryError"
      )
      expect((await orm.unit((uow) => uow.get(Book, 1))).title).toBe("New")
      expect([...(await client`select name from pg_prepared_statements where from_sql`)]).toEqual([])
    })
  },
  { driver: ["postgres.js"], api: ["promise"] }
)
