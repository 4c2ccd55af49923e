import { Schema } from "effect"
import { hasMany } from "rowbound"
import { describe, expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { collect, coreSuite, failure } from "../support/suite.ts"
import { Crate, Label, PlainTool, pauses, Tool, Trade, workshop } from "../support/workshop.ts"

const { Int, NullOr, String: Text } = Schema
const once = { host: ["kysely"], driver: ["pg", ...Object.keys(sqliteDrivers)], api: ["promise"] }
const declined = () => Promise.reject(new Error("declined"))

class Kid extends entity("kid", { id: Int, homeId: NullOr(Int), name: Text }) {}
class Home extends entity("home", { id: Int }) {
  get kids() {
    return hasMany(this, Kid, "homeId")
  }
}
class OwningHome extends entity("home", { id: Int }) {
  get kids() {
    return hasMany(this, Kid, "homeId", { cascade: true })
  }
}
const homes = (constraint: string) => `
  create table home (id int primary key); create table kid (id int primary key, home_id int ${constraint}, name text);
  create table journal (line text); insert into home values (1); insert into kid values (1, 1, 'a'), (2, 1, 'b')`
const kids = "select id || ' ' || coalesce(home_id::text, 'none') from kid order by id"

coreSuite(
  "a row that takes the key of another",
  ({ open }) => {
    test.each([
      ["on delete cascade", Home, ["1 1"]],
      ["on delete set null", Home, ["1 1", "2 none"]],
      ["", OwningHome, ["1 1"]]
    ])("keeps the children that are linked to it, under a foreign key %s", async (action, Owner, expected) => {
      const { orm, column } = await open(homes(`references home ${action}`))
      await orm.unit(async (uow) => {
        const kid = await uow.get(Kid, 1)
        await uow.remove(await uow.get(Owner, 1))
        await uow.link(await uow.add(Owner, { id: 1 }), "kids", kid)
      })
      expect(await column(kids)).toEqual(expected)
    })

    test("keeps a child that names the key, although the old owner takes its children along", async () => {
      const { orm, column } = await open(workshop)
      await orm.unit(async (uow) => {
        const label = await uow.get(Label, 1)
        await uow.update(await uow.get(Crate, 1), { code: "old" })
        await uow.add(Crate, { code: "a" })
        await uow.update(label, { crateCode: "a" })
      })
      expect(await column("select crate_code from label where id = 1")).toEqual(["a"])
    })

    test("is removed by a rebuilt copy, and a copy that could mean either row is refused", async () => {
      const { orm, column } = await open(homes(""))
      await orm.unit(async (uow) => {
        const [a, b] = await uow.getMany(Kid, [1, 2])
        await uow.removeMany([a, b])
        await uow.sql("insert into kid values (1, null, 'again')").execute()
        await uow.remove(new Kid({ ...a }))
        await uow.insert(Kid, { id: 2, name: "again" })
        await uow.commit()
        await failure(uow.remove(await orm.unit((other) => other.get(Kid, 2))), "VersionConflict")
        await uow.removeByKey(Kid, 2)
      })
      expect(await column(kids)).toEqual([])
    })

    test("and is removed too leaves none of the first one's links", async () => {
      const { orm, column } = await open(workshop)
      await orm.unit(async (uow) => {
        await uow.removeByKey(Trade, 1)
        await uow.remove(await uow.add(Trade, { id: 1 }))
      })
      expect(await column("select note from tool_trade")).toEqual([])
    })
  },
  once
)

class Stamped extends entity("stamped", { id: Int, name: Text, edits: Int, note: NullOr(Text) }) {}
const stamped = (spell) => `
  create table stamped (id int primary key, name text, edits int, note text);
  insert into stamped values (1, 'a', 0, null), (2, 'b', 0, null);
  ${spell(
    `create function count_edit() returns trigger language plpgsql as $$ begin new.edits = new.edits + 1; return new; end $$;
    create trigger counted before update on stamped for each row execute function count_edit()`,
    "create trigger counted after update on stamped begin update stamped set edits = edits + 1 where id = new.id; end"
  )}`

coreSuite(
  "a spread of a copy",
  ({ open, spell }) => {
    test.each(["references home", "references home on delete set null", ""])(
      "does not save a child from a cascade, with the constraint '%s'",
      async (constraint) => {
        const { orm, column } = await open(homes(constraint))
        await orm.unit(async (uow) => {
          const kid = await uow.get(Kid, 1)
          await uow.remove(await uow.get(OwningHome, 1))
          await uow.update(kid, { ...kid, name: "z" })
        })
        expect(await column(kids)).toEqual([])
      }
    )

    test.each([
      ["a patch", (uow, copy) => uow.update(copy, { ...copy, note: "z" })],
      ["a rebuilt copy", (uow, copy) => uow.save(new Stamped({ ...copy, note: "z" }))]
    ])("does not undo what a trigger did in an earlier flush, as %s", async (_, rename) => {
      const { orm, rows } = await open(stamped(spell))
      await orm.unit(async (uow) => {
        const copy = await uow.update(await uow.get(Stamped, 1), { name: "y" })
        await uow.flush()
        await rename(uow, copy)
      })
      expect(await rows("select note, edits from stamped where id = 1")).toEqual([{ note: "z", edits: 2 }])
    })

    test("does not undo a link to a row that had no key yet", async () => {
      const { orm } = await open(workshop)
      const unit = orm.unit(async (uow) => {
        const saw = await uow.get(Tool, 1)
        await uow.link(await uow.add(Crate, { code: "c" }), "tools", saw)
        const copy = await uow.update(saw, { uses: 6 })
        await uow.update(copy, { ...copy, name: "rasp" })
      })
      await failure(unit, "VersionConflict")
    })
  },
  once
)

coreSuite(
  "a copy that may be behind",
  ({ open, spell }) => {
    test("is refused if it shows SQL or an insert that was rolled back, and else accepted", async () => {
      const { orm, column } = await open(workshop)
      await orm.unit(async (uow) => {
        let copies: unknown[]
        const attempt = uow.nested(async (inner) => {
          await inner.sql("update tool set uses = 100 where id = 1").execute()
          await inner.insert(Tool, { name: "new" })
          await inner.evict()
          copies = await inner.find(Tool, { orderBy: { id: "asc" } })
          await declined()
        })
        await expect(attempt).rejects.toThrow("declined")
        const [saw, awl, added] = copies
        await failure(uow.update(saw, { uses: saw.uses + 1 }), "VersionConflict")
        await failure(uow.update(added, { uses: 1 }), "VersionConflict")
        await uow.update(awl, { uses: awl.uses + 1 })
      })
      expect(await column("select uses from tool order by id")).toEqual([5, 1])
    })

    test("from a joined unit brings its own edits once, and one that was read brings none", async () => {
      const { orm, transaction, column } = await open(workshop)
      await transaction(async (joined) => {
        const unit = (body) => orm.unit(body, { transaction: joined })
        const read = await unit(async (uow) => {
          await uow.update(await uow.get(PlainTool, 1), { uses: 7 })
          await uow.flush()
          return uow.get(PlainTool, 1)
        })
        const edited = await unit(async (uow) => uow.update(await uow.get(PlainTool, 1), { uses: 8 }))
        await unit(async (uow) => {
          await uow.update(await uow.save(edited), { uses: 9 })
          await uow.saveMany([edited, read])
        })
      })
      expect(await column("select uses from tool where id = 1")).toEqual([9])
    })

    test("is not what a stream gives, even with a trigger on the table", async () => {
      const { orm } = await open(stamped(spell))
      const names = await orm.unit(async (uow) => {
        const seen = []
        for await (const row of uow.stream(Stamped, { fetchSize: 1, orderBy: { id: "asc" } })) {
          if (row.id === 1) await uow.update(await uow.get(Stamped, 2), { name: "edited" })
          seen.push(row.name)
        }
        return seen
      })
      expect(names).toEqual(["a", "edited"])
    })

    test("is not what the list of changes gives", async () => {
      const { orm, column } = await open(workshop)
      await orm.unit(async (uow) => {
        const first = await uow.update(await uow.get(Tool, 1), { name: "q" })
        await uow.flush()
        await uow.update(await uow.update(first, { name: "r" }), { name: "q" })
        await uow.update((await uow.changes(Tool))[0].after, { name: "last" })
      })
      expect(await column("select name from tool where id = 1")).toEqual(["last"])
    })

    describe.each(Object.entries(pauses))("with %s in between", (_, pause) => {
      test("can be removed after the database has removed it along with its owner", async () => {
        const { orm, column } = await open(homes("references home on delete cascade"))
        await orm.unit(async (uow) => {
          const kid = await uow.get(Kid, 1)
          await uow.removeByKey(Home, 1)
          await pause(uow)
          await uow.remove(kid)
        })
        expect(await column(kids)).toEqual([])
      })
    })
  },
  once
)

coreSuite(
  "a value that is changed in place",
  ({ open, spell }) => {
    class Day extends entity("day", { at: Schema.Date, ends: NullOr(Schema.Date) }, { key: "at" }) {}
    const [first, second] = ["2020-01-01Z", "2020-01-02Z"].map((text) => new Date(text))
    const days = `create table day (at timestamptz primary key, ends timestamptz);
      insert into day values ('${first.toISOString()}', '${first.toISOString()}'), ('${second.toISOString()}', null)`

    test("does not cancel the update that gave it", async () => {
      const { orm, column } = await open(days)
      await orm.unit(async (uow) => (await uow.update(await uow.get(Day, first), { ends: second })).ends.setUTCDate(1))
      expect(await column("select ends from day order by at")).toEqual([spell(second, second.toISOString()), null])
    })

    test("does not send an update to another row", async () => {
      const { orm } = await open(days)
      const unit = orm.unit(async (uow) => {
        const day = await uow.get(Day, first)
        await uow.update(day, { ends: second })
        day.at.setUTCDate(2)
      })
      expect((await failure(unit, "ValidationError")).message).toMatch(/changed in place/)
    })
  },
  once
)

coreSuite(
  "a nested unit",
  ({ open }) => {
    test("can wait for a load, and read a stream, that were made before it", async () => {
      const { orm } = await open(workshop)
      const found = await orm.unit(async (uow) => {
        const [tools, loading] = [uow.stream(Tool), uow.load((await uow.get(Tool, 1)).crate)]
        return uow.nested(async () => [(await loading).code, (await collect(tools)).length])
      })
      expect(found).toEqual(["a", 2])
    })
  },
  once
)
