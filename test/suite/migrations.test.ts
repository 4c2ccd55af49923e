import { Schema } from "effect"
import { Pg, Where } from "rowbound"
import { describe, expect, onTestFinished, test } from "vitest"
import { serverDrivers } from "../support/drivers.ts"
import { entity } from "../support/entity.ts"
import { asOwner } from "../support/production.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { collect, coreSuite, failure } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema

const fields = { id: Int, name: Text, price: Pg.Numeric, at: Schema.Date, note: NullOr(Text), version: Int }
class Offer extends entity("offer", fields, { version: "version" }) {}

const ddl = `create table offer (id int primary key, name varchar(4) not null, price numeric(8, 4) not null,
  at timestamp not null, note text, version int not null default 1)`
const at = new Date("2024-07-01T12:00:00Z")
const offer = (id: number, more = {}) => ({ id, name: "a", price: "1", at, ...more })

/** A process that has written and read the table, away from UTC. */
async function running(open) {
  const zone = process.env.TZ
  process.env.TZ = "America/New_York"
  onTestFinished(() => void (zone === undefined ? delete process.env.TZ : Object.assign(process.env, { TZ: zone })))
  const database = await open(ddl)
  await database.orm.unit((uow) => uow.insertMany(Offer, [offer(1), offer(2)]))
  return database
}

/** SQLite alters a column by copying the table to one with the new definition. */
async function rebuild({ exec, column }, name: string, definition: string) {
  const [old] = await column("select sql from sqlite_master where name = 'offer'")
  const changed = old.replace(new RegExp(`\\b${name} \\w+(\\(.*?\\))?( default '\\w+')?`), `${name} ${definition}`)
  await exec(`alter table offer rename to old; ${changed}; insert into offer select * from old; drop table old`)
}

const writes = {
  "an insert": (uow, values) => uow.add(Offer, offer(3, values)),
  "a batch of inserts": (uow, values) => uow.addMany(Offer, [offer(4), offer(3, values)]),
  "an upsert": (uow, values) => uow.upsert(Offer, offer(3, values)),
  "an update": async (uow, values) => uow.update(await uow.get(Offer, 1), values),
  "a batch of updates": async (uow, values) => uow.updateMany(await uow.getMany(Offer, [1, 2]), values)
}

coreSuite("after a migration by another process", ({ open, spell, sqlite }) => {
  async function migrating() {
    const database = await running(open)
    const alter = (name: string, change: string, definition: string) =>
      sqlite ? rebuild(database, name, definition) : database.exec(`alter table offer alter ${name} ${change}`)
    return {
      ...database,
      retype: (name: string, type: string, using = "") => alter(name, `type ${type} ${using}`, type),
      defaultNote: (text: string) => alter("note", `set default '${text}'`, `text default '${text}'`)
    }
  }

  describe.each(Object.entries(writes))("%s", (_, write) => {
    const written = (column: string) => `select ${column} from offer order by id = 3 desc, id limit 1`

    test("stores the right time in a column that has got a zone, and refuses what a narrower one would round", async () => {
      const { orm, retype, column } = await migrating()
      const later = new Date("2025-01-01T12:00:00Z")
      // SQLite does not round to the declared places.
      await retype("price", spell("numeric(8, 2)", "integer"))
      await failure(
        orm.unit((uow) => write(uow, { price: "1.2345" })),
        "ValidationError"
      )
      await retype("at", "timestamptz")
      await orm.unit((uow) => write(uow, { at: later }))
      expect(await column(written("at"))).toEqual([spell(later, later.toISOString())])
    })

    test("uses the room that a column has gained, and gives what a new trigger made of the row", async () => {
      const { orm, exec, retype, column } = await migrating()
      await retype("name", "varchar(20)")
      await orm.unit((uow) => write(uow, { name: "much longer" }))
      expect(await column(written("name"))).toEqual(["much longer"])
      const shout = (event: string) =>
        `create trigger shout_${event} after ${event} on offer begin update offer set name = upper(name) where id = new.id; end`
      await exec("delete from offer where id > 2")
      await exec(
        spell(
          `create function shout() returns trigger language plpgsql as $$ begin new.name = upper(new.name); return new; end $$;
        create trigger shout before insert or update on offer for each row execute function shout()`,
          `${shout("insert")}; ${shout("update")}`
        )
      )
      const changes = await orm.unit((uow) => write(uow, { name: "b" }).then(() => uow.changes()))
      expect(changes.at(-1).after.name).toBe("B")
    })
  })

  test("a new default applies to the rows of a batch that leave the column out", async () => {
    const { orm, defaultNote, column } = await migrating()
    const addTwo = (id: number) =>
      orm.unit((uow) => uow.insertMany(Offer, [offer(id, { note: "given" }), offer(id + 1)]))
    await defaultNote("first")
    await addTwo(3)
    await defaultNote("second")
    expect((await addTwo(5))[1].note).toBe("second")
    expect(await column("select note from offer where id > 2 order by id")).toEqual([
      "given",
      "first",
      "given",
      "second"
    ])
  })

  test("a type that the old statement does not fit is no failure either", async () => {
    const { orm, exec, column } = await running(open)
    await exec("create type kind as enum ('a', 'b'); alter table offer alter name type kind using name::kind")
    await orm.unit((uow) => uow.add(Offer, offer(3, { name: "b" })))
    expect(await column("select name::text from offer where id = 3")).toEqual(["b"])
  })

  test("nor is a label that an index's condition knew by another name", async () => {
    const { orm, exec } = await running(open)
    await exec(`create type state as enum ('live', 'old'); alter table offer add state state default 'live';
      create unique index on offer (note) where state = 'live'`)
    await orm.verify([Offer])
    await exec("alter type state rename value 'live' to 'current'")
    const add = (id: number) => orm.unit((uow) => uow.insertIfAbsent(Offer, offer(id, { note: "n" }), { on: "note" }))
    expect([(await add(3)).id, await add(4)]).toEqual([3, null])
  })

  test.each([{}, { isolation: "serializable" }])("a filter compares in the new type, with %j", async (options) => {
    const { orm, retype } = await migrating()
    await retype("at", "timestamptz", "using '2024-07-01 12:00Z'")
    expect(await orm.unit((uow) => uow.count(Offer, { where: { at: Where.lte(at) } }), options)).toBe(2)
  })

  test("a unit keeps one object for each row, and its rules for copies", async () => {
    const { orm, retype, column } = await migrating()
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(Offer, [1, 2])
      const edited = await uow.update(first, { price: "2" })
      await retype("name", "text")
      await uow.update(edited, { name: "much longer" })
      await failure(uow.update(first, { price: "3" }), "VersionConflict")
      expect(await uow.get(Offer, 2)).toBe(second)
    })
    expect(await column("select name || ' ' || price from offer order by id")).toEqual([
      spell("much longer 2.0000", "much longer 2"),
      spell("a 1.0000", "a 1")
    ])
  })

  test("the usual path sends nothing more", async () => {
    const { orm, log, retype } = await migrating()
    await retype("name", "text")
    await orm.unit((uow) => uow.add(Offer, offer(3)))
    log.length = 0
    await orm.unit(async (uow) => uow.update(await uow.get(Offer, 1), { name: "b" }))
    // Kysely on postgres.js 3 marks each transaction, which has nothing to do with the catalog.
    // On SQLite it logs a look at the busy timeout, and on libSQL one for stranded statements.
    const sent = log.filter((text) => !/^(begin|commit)|rowbound\.mark|pragma busy_timeout|sqlite_stmt/.test(text))
    // On SQLite, the check of the table's definition is a statement of its own.
    expect(sent.map((text) => text.split(" ")[0])).toEqual(spell(["select", "update"], ["select", "/*", "update"]))
  })
})

coreSuite("a read after a change of type", ({ open }) => {
  const outcomeOf = (read: Promise<{ value: unknown }>) =>
    read.then(
      ({ value }) => value,
      (error) => error._tag
    )

  test.each([
    ["text", "jsonb", '["a", "b"]', Text, "MappingError"],
    ["text", "int[]", "{1,2}", Text, "{1,2}"],
    ["text", "timestamp", "2024-01-02 10:00:00.123456", Text, "2024-01-02 10:00:00.123456"],
    ["text", "float8", "1e+15", Text, "1e+15"],
    ["numeric", "float8", "0.30000000000000004", Schema.Number, 0.30000000000000004]
  ])("from %s to %s gives what a new process reads", async (from, to, text, schema, expected) => {
    class Item extends entity("item", { id: Int, value: schema }) {}
    const { orm, ormOn, exec } = await open(`create table item (id int primary key, value ${from} not null);
      insert into item values (1, '${text}')`)
    const read = (on) =>
      outcomeOf(on.unit((uow) => uow.get(Item, 1), { settings: { extra_float_digits: "0", DateStyle: "ISO" } }))
    await read(orm)
    await exec(`alter table item alter value type ${to} using value::${to}`)
    expect([await read(orm), await read(ormOn())]).toEqual([expected, expected])
  })

  test("a stream that has failed for that works the next time", async () => {
    class Item extends entity("item", { id: Int, value: Schema.Number }) {}
    const { orm, exec } = await open(
      "create table item (id int primary key, value int not null); insert into item values (1, 1)"
    )
    const read = () => orm.unit((uow) => collect(uow.stream(Item)))
    await read()
    await exec("alter table item alter value type float8; update item set value = 1.5")
    await failure(read(), "MappingError")
    expect(await read()).toMatchObject([{ value: 1.5 }])
  })
})

coreSuite(
  "a migration during a transaction",
  ({ open }) => {
    test("that has a snapshot makes it retry, rather than round a value", async () => {
      const { orm, exec } = await running(open)
      const body = (migration: string) => async (uow) => {
        await uow.sql("select 1").execute()
        await exec(migration)
        await uow.add(Offer, offer(3, { price: "1.2345" }))
      }
      const options = { isolation: "repeatable read" }
      await failure(orm.unit(body("alter table offer alter price type numeric(8, 2)"), options), "SerializationFailure")
      await failure(orm.unit(body(""), options), "ValidationError")
    })
  },
  { driver: [...serverDrivers, ...Object.keys(sqliteDrivers)] }
)

coreSuite("a unit that runs a migration of its own", ({ open }) => {
  test("goes on with the entities that still fit", async () => {
    class Before extends entity("person", { id: Int, name: Text }) {}
    class After extends entity("person", { id: Int, label: Text }) {}
    const { orm, rows } = await open(`create table person (id int primary key, name text not null, label text not null);
      insert into person values (1, 'a', '')`)
    await orm.unit(async (uow) => {
      const { name } = await uow.get(Before, 1)
      await uow.sql("alter table person drop column name").execute()
      await uow.sql("alter table person add column note text").execute()
      await uow.update(await uow.get(After, 1), { label: name })
    }, asOwner)
    expect(await rows("select * from person")).toEqual([{ id: 1, label: "a", note: null }])
  })
})
