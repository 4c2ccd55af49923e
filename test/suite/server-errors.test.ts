import { Schema } from "effect"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { asOwner } from "../support/production.ts"
import { failure, suite } from "../support/suite.ts"

class Thing extends entity("thing", { id: Schema.Int, name: Schema.String }) {}

const things = "create table thing (id int primary key, name text unique)"
const ddl = `${things};
  create function fail(code text, words text) returns int language plpgsql as $$ begin raise '%', words using errcode = code; end $$`

const codes = [
  "08001",
  "08006",
  "0A000",
  "25006",
  "28000",
  "3D000",
  "3F000",
  "42501",
  "42601",
  "42P01",
  "53300",
  "54000",
  "57P01"
]

suite("an error from a server that answered", ({ open, spell }) => {
  const tables = spell(ddl, `${things}; create virtual table search using fts5(body)`)

  test("is no lost connection and quotes no value, whatever its SQLSTATE", async () => {
    const { orm } = await open(tables)
    const onPostgres = [
      ...codes.map((code) => `select fail('${code}', :secret)`),
      "select to_tsquery(:secret || ' b')",
      "select cast(cast(:secret as text) as regclass)",
      "select current_setting(:secret)",
      "select pg_database_size(:secret)"
    ]
    const onSqlite = [
      "select json_extract('{}', :secret)",
      "select * from search where search match :secret || ':a'",
      "select * from search where search match '*' || :secret"
    ]
    for (const text of spell(onPostgres, onSqlite)) {
      const error = await failure(
        orm.unit((uow) => uow.sql(text, { secret: "hunter2" }).execute()),
        "QueryError"
      )
      expect([error.message.includes("hunter2"), error.original().message.includes("hunter2")], text).toEqual([
        false,
        true
      ])
    }
  })

  test("keeps the server's words where they point into the statement", async () => {
    const { orm } = await open(tables)
    const unit = orm.unit((uow) => uow.sql("select nmae from thing where name = :name", { name: "a" }).execute())
    expect((await failure(unit, "QueryError")).message).toContain(
      spell('"nmae" does not exist', "no such column: nmae")
    )
  })

  test("is no unknown commit", async () => {
    const { orm } = await open(`${ddl};
      create function late() returns trigger language plpgsql as $$ begin perform fail('08006', 'remote'); end $$;
      create constraint trigger late after insert on thing initially deferred for each row execute function late()`)
    await failure(
      orm.unit((uow) => uow.add(Thing, { id: 1, name: "a" })),
      "QueryError"
    )
  })
})

/** Rewrites the errors of a pg pool as a server with German messages sends them, which needs a locale to be installed. */
function inGerman(pool) {
  const translate = ({ severity, message }) => ({
    severity: severity === "FATAL" ? "SCHWERWIEGEND" : "FEHLER",
    message: message
      .replace(/^column (\S+) does not exist/, "Spalte $1 existiert nicht")
      .replace(/^relation "(.*)" does not exist/, "Relation »$1« existiert nicht")
      .replace(/^terminating connection.*/, "Verbindung wird abgebrochen")
  })
  pool.on("connect", (client) =>
    client.connection.prependListener("errorMessage", (error) => Object.assign(error, translate(error)))
  )
}

suite(
  "an error in another language",
  ({ open }) => {
    const get = (uow) =>
      uow.get(Thing, 1).catch((error) => (error._tag === "NotFound" ? undefined : Promise.reject(error)))

    test.each([
      ["alter table thing drop name", "SchemaMismatch", get],
      ["drop table thing", "SchemaMismatch", get],
      ["", "QueryError", (uow) => uow.sql("select fail('57P01', 'x')").execute()],
      ["", "ConnectionError", (uow) => uow.sql("select pg_terminate_backend(pg_backend_pid())").execute()]
    ])("has the same tag (%s %s)", async (migration, tag, body) => {
      const { orm, client, exec } = await open(ddl)
      inGerman(client)
      client.on("connect", (connection) => connection.on("error", () => {}))
      await orm.unit(get)
      await exec(migration)
      await failure(orm.unit(body, asOwner), tag)
    })
  },
  { driver: ["pg"], api: ["promise"] }
)
