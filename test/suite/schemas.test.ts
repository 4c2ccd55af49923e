// `schemasOf`: as Effect Schemas, as Standard Schemas, and in an HttpApi.
import * as NodeHttpServer from "@effect/platform-node/NodeHttpServer"
import { bigint, integer, jsonb, pgTable, serial, text, timestamp } from "drizzle-orm/pg-core"
import * as lite from "drizzle-orm/sqlite-core"
import { Effect, Layer, Option, Schema } from "effect"
import { HttpRouter } from "effect/http"
import { HttpApi, HttpApiBuilder, HttpApiEndpoint, HttpApiGroup, OpenApi } from "effect/http-api"
import { embedded, Pg, repository, Subclass, schemasOf, unitOfWork } from "rowbound"
import { fromTable } from "rowbound/drizzle"
import { fromTable as fromSqliteTable } from "rowbound/drizzle/sqlite"
import { describe, expect, onTestFinished, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite } from "../support/suite.ts"

const { BigInt: Big, Date: Time, Int, NonEmptyString, NullOr, String: Text } = Schema

const home = NullOr(embedded(Schema.Struct({ city: Text, since: Time })))
const managed = {
  version: "version",
  scopedBy: ["orgId"],
  softDelete: "deletedAt",
  timestamps: { created: "createdAt", updated: "updatedAt" }
}

class Doc extends entity(
  "doc",
  {
    id: Int,
    orgId: Int,
    title: NonEmptyString,
    size: Big,
    dueAt: NullOr(Time),
    meta: NullOr(Pg.Json),
    home,
    createdAt: Time,
    updatedAt: Time,
    deletedAt: NullOr(Time),
    version: Int
  },
  { ...managed, generated: ["id", "size"] }
) {}

const time = (name: string) => timestamp(name, { withTimezone: true })
const docs = pgTable("doc", {
  id: serial().primaryKey(),
  orgId: integer("org_id").notNull(),
  title: text().notNull(),
  size: bigint({ mode: "bigint" }).notNull().default(0n),
  dueAt: time("due_at"),
  meta: jsonb(),
  createdAt: time("created_at").notNull(),
  updatedAt: time("updated_at").notNull(),
  deletedAt: time("deleted_at"),
  version: integer().notNull()
})

class TableDoc extends fromTable(docs, { ...managed, fields: { title: NonEmptyString, home } }) {}

const liteTime = (name: string) => lite.integer(name, { mode: "timestamp_ms" })
const liteDocs = lite.sqliteTable("doc", {
  id: lite.integer().primaryKey(),
  orgId: lite.integer("org_id").notNull(),
  title: lite.text().notNull(),
  size: lite.numeric({ mode: "bigint" }).notNull().default(0n),
  dueAt: liteTime("due_at"),
  meta: lite.text({ mode: "json" }),
  createdAt: liteTime("created_at").notNull(),
  updatedAt: liteTime("updated_at").notNull(),
  deletedAt: liteTime("deleted_at"),
  version: lite.integer().notNull()
})

class SqliteDoc extends fromSqliteTable(liteDocs, { ...managed, fields: { title: NonEmptyString, home } }) {}

const ddl = `create table doc (id serial primary key, org_id int not null, title text not null,
  size bigint not null default 0, due_at timestamptz, meta jsonb, home_city text, home_since timestamptz,
  created_at timestamptz not null, updated_at timestamptz not null, deleted_at timestamptz, version int not null)`

const iso = "2020-01-01T00:00:00.000Z"
const date = new Date(iso)
const asJson = {
  title: "a",
  size: "9007199254740993",
  dueAt: iso,
  meta: { a: [1] },
  home: { city: "Oslo", since: iso }
}
const asValues = { ...asJson, size: 9007199254740993n, dueAt: date, home: { city: "Oslo", since: date } }
const notTheClients = { id: 9, orgId: 2, createdAt: iso, updatedAt: iso, deletedAt: iso, version: 7 }
const editable = ["title", "size", "dueAt", "meta", "home"]

const namesIn = (schema) => Object.keys(schema.fields)
const validate = (schema, input) => schema["~standard"].validate(input)
const pathsOfIssues = (schema, input) => validate(schema, input).issues?.map(({ path }) => path.join("."))

function apiOf(type) {
  const { row, insert, patch } = schemasOf(type)
  return HttpApi.make("api").add(
    HttpApiGroup.make("docs").add(
      HttpApiEndpoint.post("add", "/docs", { payload: insert, success: row }),
      HttpApiEndpoint.patch("change", "/docs/:id", { params: { id: Int }, payload: patch, success: row })
    )
  )
}

const definitions = [
  ["Entity", Doc],
  ["fromTable", TableDoc],
  ["fromTable on SQLite", SqliteDoc]
]

describe.each(definitions)("schemasOf, for %s", (_, type) => {
  const { row, insert, patch } = schemasOf(type)

  test("gives every field in `row`, and only a client's fields in `insert` and `patch`", () => {
    expect(namesIn(row)).toEqual(namesIn(type))
    expect([namesIn(insert), namesIn(patch)]).toEqual([editable, editable])
    expect(pathsOfIssues(row, asJson)).toEqual(Object.keys(notTheClients))
  })

  test("drops the other fields from a body, or refuses them if asked to", () => {
    for (const schema of [insert, patch]) {
      expect(validate(schema, { title: "a", ...notTheClients })).toEqual({ value: { title: "a" } })
      const strictly = Schema.decodeUnknownSync(schema, { onExcessProperty: "error" })
      expect(() => strictly({ title: "a", orgId: 2 })).toThrow(/orgId/)
    }
  })

  test("demands what a new row needs, keeps each field's checks, and never takes null for absent", () => {
    expect(pathsOfIssues(insert, {})).toEqual(["title"])
    expect(validate(patch, {})).toEqual({ value: {} })
    expect(validate(patch, { dueAt: null, home: null })).toEqual({ value: { dueAt: null, home: null } })
    expect(pathsOfIssues(patch, { title: "", size: null, dueAt: "soon", home: { since: iso } })).toEqual([
      "title",
      "size",
      "dueAt",
      "home.city"
    ])
    for (const body of [null, undefined, "a", [1]]) expect(validate(insert, body).issues).toBeDefined()
  })

  test("takes parsed JSON as well as Dates and bigints, as a Standard Schema", () => {
    for (const input of [asJson, asValues]) expect(validate(insert, input)).toEqual({ value: asValues })
  })

  test("describes the bodies in OpenAPI", () => {
    const { post } = OpenApi.fromApi(apiOf(type)).paths["/docs"]
    const request = post.requestBody.content["application/json"].schema
    expect([Object.keys(request.properties), request.required]).toEqual([editable, ["title"]])
    expect(request.properties.size).toMatchObject({ type: "string" })
    expect(post.responses[200].content["application/json"].schema.required).toEqual(namesIn(type))
  })
})

describe("schemasOf", () => {
  test("demands a key that the database does not make, less its scope", () => {
    class Member extends entity(
      "member",
      { orgId: Int, login: Text },
      { key: ["orgId", "login"], scopedBy: ["orgId"] }
    ) {}
    const { insert, patch } = schemasOf(Member)
    expect([namesIn(insert), pathsOfIssues(insert, {}), namesIn(patch)]).toEqual([["login"], ["login"], []])
  })

  test("gives a subclass its inherited fields, and leaves its kind to the class", () => {
    class Animal extends entity(
      "animal",
      { id: Int, kind: Text, age: Int },
      { discriminator: "kind", generated: ["id", "age"] }
    ) {
      static get subclasses() {
        return [Dog]
      }
    }
    class Dog extends Subclass(Animal, { fields: { breed: Text }, tag: "dog" }) {}
    const { row, insert, patch } = schemasOf(Dog)
    expect([row, insert, patch].map(namesIn)).toEqual([
      ["id", "kind", "age", "breed"],
      ["age", "breed"],
      ["age", "breed"]
    ])
    expect(pathsOfIssues(insert, {})).toEqual(["breed"])
  })

  test("decodes a field from its encoded side, and demands one whose own type has no null", () => {
    class Note extends entity("note", {
      id: Int,
      year: Schema.NumberFromString,
      body: Schema.OptionFromNullOr(Text)
    }) {}
    const { insert } = schemasOf(Note)
    expect(validate(insert, { id: 1, year: "1", body: null })).toEqual({
      value: { id: 1, year: 1, body: Option.none() }
    })
    expect(pathsOfIssues(insert, { id: 1, year: "1" })).toEqual(["body"])
  })

  test("refuses what is not an entity", () => {
    expect(() => schemasOf(class {})).toThrow(/entity/i)
  })
})

coreSuite(
  "schemasOf in an HttpApi",
  ({ open, host, spell }) => {
    const [plain, onPostgres, onSqlite] = definitions

    test.each(host === "drizzle" ? [plain, spell(onPostgres, onSqlite)] : [plain])(
      "carries a row of %s there and back",
      async (_, type) => {
        const { layer } = (await open(ddl)).orm
        const [api, rows] = [apiOf(type), repository(type)]
        const run = (work) => work.pipe(unitOfWork.with({ scope: { orgId: 1 } }), Effect.provide(layer), Effect.orDie)
        const handlers = HttpApiBuilder.group(api, "docs", (group) =>
          group.handleAll({
            add: ({ payload }) => run(rows.insert(payload)),
            change: ({ params, payload }) =>
              run(Effect.flatMap(rows.get(params.id), (doc) => rows.update(doc, payload)))
          })
        )
        const app = HttpApiBuilder.layer(api).pipe(Layer.provide([handlers, NodeHttpServer.layerHttpServices]))
        const { handler, dispose } = HttpRouter.toWebHandler(app, { disableLogger: true })
        onTestFinished(dispose)
        const call = (method, path, body) =>
          handler(
            new Request(`http://localhost${path}`, {
              method,
              headers: { "content-type": "application/json" },
              body: JSON.stringify(body)
            })
          )

        const added = await (await call("POST", "/docs", { ...asJson, ...notTheClients })).json()
        expect(added).toMatchObject({ ...asJson, id: 1, orgId: 1, deletedAt: null, version: 1 })
        expect(added.createdAt).not.toBe(iso)
        const changed = await (await call("PATCH", "/docs/1", { home: null, ...notTheClients })).json()
        expect(changed).toEqual({ ...added, home: null, version: 2, updatedAt: expect.not.stringMatching(iso) })
        expect((await call("PATCH", "/docs/1", { title: null })).status).toBe(400)
      }
    )
  },
  { api: ["promise"] }
)
