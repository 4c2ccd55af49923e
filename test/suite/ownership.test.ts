import { Schema } from "effect"
import { hasMany, Subclass } from "rowbound"
import { describe, expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { ids } from "../support/library.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"
import { Crate, Label, Part, pauses, Tool, Trade, Use, workshop } from "../support/workshop.ts"

const { Int, NullOr, String: Text } = Schema
const places = "select name || ' ' || coalesce(crate_id::text, 'loose') from tool order by id"
const uses = "select tool_id || '-' || trade_id || ' ' || note from tool_trade order by 1"
const once = { host: ["drizzle"], driver: ["pg", ...Object.keys(sqliteDrivers)], api: ["promise"] }

coreSuite(
  "orphans, cascades and links",
  ({ open, spell }) => {
    describe.each(Object.entries(pauses))("with %s in between", (_, pause) => {
      test("a row is an orphan only if it had an owner", async () => {
        const { orm, column } = await open(workshop)
        await orm.unit(async (uow) => {
          const [added, loose] = await uow.addMany(Tool, [{ name: "added", crateId: 1 }, { name: "never owned" }])
          const awl = await uow.get(Tool, 2)
          await pause(uow)
          await uow.update(added, { crateId: null })
          await uow.update(loose, { crateId: null })
          await uow.update(await uow.update(awl, { uses: 1 }), { crateId: null })
        })
        expect(await column(places)).toEqual(["saw 1", "awl loose", "never owned loose"])
      })

      test("a row that had an owner only within the unit is an orphan too", async () => {
        const { orm, column } = await open(workshop)
        await orm.unit(async (uow) => {
          const owned = await uow.update(await uow.get(Tool, 2), { crateId: 2 })
          await pause(uow)
          await uow.update(owned, { crateId: null })
        })
        expect(await column(places)).toEqual(["saw 1"])
      })

      test("a cascade takes the children that the owner has, not those of the code that its copy shows", async () => {
        const { orm, exec, column } = await open(`${workshop}; update tool set crate_id = null`)
        const [first, second] = await orm.unit((uow) => uow.getMany(Crate, [1, 2]))
        await exec("update crate set code = 'z' where id = 1; update crate set code = 'a' where id = 2")
        await orm.unit(async (uow) => {
          await uow.link(second, "labels", await uow.add(Label, { id: 3 }))
          await pause(uow)
          await uow.remove(first)
        })
        expect(await column("select id || crate_code from label order by id")).toEqual(["2a", "3a"])
      })

      test("what was staged for a removed row does not pass to a new one with its key", async () => {
        const { orm, column } = await open(workshop)
        await orm.unit(async (uow) => {
          const [awl, trade] = [await uow.get(Tool, 2), await uow.get(Trade, 2)]
          await uow.link(awl, "trades", trade)
          await uow.add(Part, { id: 10, toolId: 2 })
          await pause(uow)
          await uow.remove(awl)
          await failure(uow.link(awl, "trades", trade), "VersionConflict")
          await uow.add(Tool, { id: 2, name: "new" })
          await uow.add(Part, { id: 11, toolId: 2 })
        })
        expect([await column(uses), await column("select id from part order by id")]).toEqual([["1-1 old"], [1, 11]])
      })

      test("a child that is added after its owner's removal is refused, not dropped", async () => {
        const { orm } = await open(workshop)
        const unit = orm.unit(async (uow) => {
          await uow.removeByKey(Tool, 2)
          await pause(uow)
          await uow.add(Part, { toolId: 2 })
        })
        await failure(unit, "ForeignKeyViolation")
      })

      const steps = {
        link: ({ uow, saw, trade }) => uow.link(saw, "trades", trade),
        unlink: ({ uow, saw, trade }) => uow.unlink(trade, "tools", saw),
        keep: ({ uow, saw, trade }) => uow.setLinks(saw, "trades", [trade]),
        clear: ({ uow, trade }) => uow.setLinks(trade, "tools", []),
        edit: ({ uow, use }) => uow.update(use, { note: "edited" }),
        remove: ({ uow, use }) => uow.remove(use),
        add: ({ uow }) => uow.add(Use, { toolId: 1, tradeId: 1, note: "added" })
      }

      test("links and their rows as entities take effect in the order of the calls", async () => {
        const { orm, exec, column } = await open(workshop)
        for (const [program, stored] of Object.entries({
          "unlink link": ["1-1 new"],
          "clear keep": ["1-1 new"],
          "keep clear": [],
          "edit keep": ["1-1 edited"],
          "edit unlink": [],
          "link remove": [],
          "remove link": ["1-1 new"],
          "unlink remove": [],
          "unlink link remove": ["1-1 new"],
          "clear add link": ["1-1 added"],
          "remove add clear": []
        })) {
          await exec("delete from tool_trade; insert into tool_trade values (1, 1, 'old')")
          await orm.unit(async (uow) => {
            const [saw, trade, use] = [
              await uow.get(Tool, 1),
              await uow.get(Trade, 1),
              await uow.get(Use, { toolId: 1, tradeId: 1 })
            ]
            for (const step of program.split(" ")) await steps[step]({ uow, saw, trade, use }).then(() => pause(uow))
          })
          expect(await column(uses), program).toEqual(stored)
        }
      })
    })

    const leaving = {
      setLinks: (uow, from) => uow.setLinks(from, "tools", []),
      unlink: (uow, from, saw) => uow.unlink(from, "tools", saw),
      "a null": (uow, _, saw) => uow.update(saw, { crateId: null })
    }

    test.each(Object.entries(leaving))(
      "a child that leaves by %s is hidden from reads, and can still move",
      async (_, leave) => {
        const { orm, column } = await open(workshop)
        await orm.unit(async (uow) => {
          const [from, saw] = [await uow.get(Crate, 1), await uow.update(await uow.get(Tool, 1), { name: "rasp" })]
          await leave(uow, from, saw)
          await uow.update(from, { code: "empty" })
          const [to] = await uow.find(Crate, { where: { code: "b" } })
          expect([await uow.load(from.tools), await uow.getOrNull(Tool, 1), await uow.count(Part)]).toEqual([
            [],
            null,
            0
          ])
          await uow.setLinks(to, "tools", [...(await uow.load(to.tools)), saw])
          expect(ids(await uow.load(to.tools))).toEqual([1])
        })
        expect([await column(places), await column("select id from part"), await column(uses)]).toEqual([
          ["rasp 2", "awl loose"],
          [1],
          ["1-1 old"]
        ])
      }
    )

    test("added rows wait with an orphan, whether they are the orphan or its children", async () => {
      const { orm, column } = await open(workshop)
      await orm.unit(async (uow) => {
        const [from, to] = await uow.getMany(Crate, [1, 2])
        const tools = [await uow.get(Tool, 1), await uow.add(Tool, { name: "added", crateId: 1 })]
        await uow.addMany(Part, [{ toolId: 1 }, { toolId: tools[1].ref("id") }])
        await uow.setLinks(from, "tools", [])
        expect([await uow.count(Tool), await uow.count(Part)]).toEqual([1, 0])
        await uow.link(to, "tools", tools)
      })
      expect([await column(places), await column("select tool_id from part order by id")]).toEqual([
        ["saw 2", "awl loose", "added 2"],
        [1, 1, 3]
      ])
    })

    test("a link is an edit only if it changes the owner, and an unlink checks its copy's version", async () => {
      const { orm, column } = await open(workshop)
      const [crate, saw] = await orm.unit(async (uow) => {
        const [crate, saw, awl] = [await uow.get(Crate, 1), ...(await uow.getMany(Tool, [1, 2]))]
        const moved = await uow.update(awl, { crateId: 1 })
        await uow.link(crate, "tools", awl)
        await uow.update(moved, { crateId: 2 })
        await uow.unlink(crate, "tools", saw)
        await uow.link(crate, "tools", saw)
        await failure(uow.update(saw, { crateId: 2 }), "VersionConflict")
        await uow.update(saw, { uses: 1 })
        return [crate, saw]
      })
      await failure(
        orm.unit((uow) => uow.unlink(crate, "tools", saw)),
        "VersionConflict"
      )
      expect(await column(places)).toEqual(["saw 1", "awl 2"])
    })

    test("a child that joins first is not taken by the list that it left", async () => {
      const { orm, column } = await open(workshop)
      await orm.unit(async (uow) => {
        const [from, to] = await uow.getMany(Crate, [1, 2])
        await uow.setLinks(to, "tools", [await uow.get(Tool, 1)])
        await uow.setLinks(from, "tools", [])
      })
      expect(await column(places)).toEqual(["saw 2", "awl loose"])
    })

    test("an orphan that no one takes goes with all that it owns, and cannot be linked once it is deleted", async () => {
      const { orm, column } = await open(workshop)
      await orm.unit(async (uow) => {
        const [[from, to], saw] = [await uow.getMany(Crate, [1, 2]), await uow.get(Tool, 1)]
        await uow.unlink(from, "tools", saw)
        await uow.count(Tool)
        await uow.flush()
        await failure(uow.link(to, "tools", saw), "VersionConflict")
      })
      expect([await column(places), await column("table part"), await column(uses)]).toEqual([["awl loose"], [], []])
    })

    test("a read deletes an orphan whose unique value another row takes", async () => {
      const unique = spell("alter table tool add unique (name)", "create unique index on tool (name)")
      const { orm, column } = await open(`${workshop}; ${unique}`)
      await orm.unit(async (uow) => {
        await uow.setLinks(await uow.get(Crate, 1), "tools", [])
        await uow.add(Tool, { name: "saw", crateId: 2 })
        expect(await uow.count(Tool)).toBe(2)
      })
      expect(await column(places)).toEqual(["awl loose", "saw 2"])
    })

    test("an upsert never removes its row", async () => {
      const { orm, column } = await open(workshop)
      expect(await orm.unit((uow) => uow.upsert(Tool, { id: 1, name: "saw", crateId: null }))).toMatchObject({
        crateId: null,
        version: 2
      })
      expect(await column(places)).toEqual(["saw loose", "awl loose"])
    })

    test("two relations may cascade to one link row", async () => {
      const { orm, column } = await open(`${workshop}; delete from part`)
      class Kit extends Tool {
        get usage() {
          return hasMany(this, Use, "toolId", { cascade: true })
        }
      }
      await orm.unit((uow) => uow.removeByKey(Kit, 1))
      expect(await column(uses)).toEqual([])
    })
  },
  once
)

coreSuite(
  "new rows",
  ({ open }) => {
    class Step extends entity(
      "step",
      { id: Int, kind: Text, weight: Int },
      { generated: ["id", "weight"], discriminator: "kind" }
    ) {
      static get subclasses() {
        return [Cut, Glue, Paint]
      }
    }
    class Cut extends Subclass(Step, { tag: "cut", fields: { depth: Int } }) {}
    class Glue extends Subclass(Step, { tag: "glue", fields: { hours: Int } }) {}
    class Paint extends Subclass(Step, { tag: "paint", table: "paint", fields: { colour: NullOr(Text) } }) {}
    class AnyStep extends entity("step", { id: Int, kind: Text }, { generated: ["id"] }) {}
    const steps = `create table step (id serial primary key, kind text not null, weight int not null default 7, depth int, hours int default 3);
      create table paint (id int primary key references step, colour text)`

    test("get keys in the order of add, whatever their class and defaults", async () => {
      const { orm, sent, column } = await open(steps)
      await orm.unit(async (uow) => {
        const glue = await uow.add(Glue, { hours: 1 })
        await uow.add(Paint, { weight: 2 })
        const cut = await uow.add(Cut, { depth: 9 })
        await uow.add(Glue, { hours: 4, weight: 5 })
        await uow.flush()
        expect([{ ...glue.entity }, { ...cut.entity }]).toEqual([
          { id: 1, kind: "glue", weight: 7, hours: 1 },
          { id: 3, kind: "cut", weight: 7, depth: 9 }
        ])
        expect(verbs(sent())).toEqual(["insert step", "insert paint"])
        for (const Type of [Cut, AnyStep, Cut]) await uow.add(Type, Type === Cut ? { depth: 0 } : { kind: "other" })
      })
      expect(await column("select kind || weight || hours from step order by id")).toEqual([
        "glue71",
        "paint23",
        "cut73",
        "glue54",
        "cut73",
        "other73",
        "cut73"
      ])
    })

    test("of mixed shape are not limited by the number of parameters", async () => {
      const { orm, column } = await open(steps)
      await orm.unit((uow) =>
        uow.addMany(
          Cut,
          Array.from({ length: 24_000 }, (_, depth) => ({ depth, weight: depth % 2 || undefined }))
        )
      )
      expect(
        await column("select count(*)::int from step where id = depth + 1 and weight = 7 - depth % 2 * 6")
      ).toEqual([24_000])
    })

    test.each(["serial", "int generated always as identity"])(
      "with %s keys may form a deferred cycle across tables",
      async (key) => {
        const { orm, column } = await open(`create table lock (id ${key} primary key, key_id int not null);
        create table key (id ${key} primary key, lock_id int not null references lock deferrable initially deferred);
        alter table lock add foreign key (key_id) references key deferrable initially deferred`)
        class Lock extends entity("lock", { id: Int, keyId: Int }, { generated: ["id"] }) {}
        class Key extends entity("key", { id: Int, lockId: Int }, { generated: ["id"] }) {}
        await orm.unit(async (uow) => {
          for (const lock of await uow.addMany(Lock, [{ keyId: 0 }, { keyId: 0 }])) {
            await uow.update(lock, { keyId: (await uow.add(Key, { lockId: lock.ref("id") })).ref("id") })
          }
        })
        expect(
          await column("select key.id from lock join key on key.id = key_id and lock.id = lock_id order by 1")
        ).toEqual([1, 2])
      }
    )

    test("a joined subclass that lacks its own row is an error, however it is read", async () => {
      const { orm } = await open(`${steps}; insert into step (kind) values ('paint')`)
      for (const read of [
        (uow) => uow.get(Step, 1),
        (uow) => uow.find(Step),
        (uow) => uow.sql("select * from step").all(Step)
      ]) {
        expect((await failure(orm.unit(read), "MappingError")).message).toMatch(/Paint in "paint"/)
      }
    })
  },
  { api: ["promise"] }
)
