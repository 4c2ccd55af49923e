import { Schema } from "effect"
import { Pg } from "rowbound"
import { describe, expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"
import { Crate, PlainTool, pauses, Tool, toolFields, workshop } from "../support/workshop.ts"

const saw = "select name || ' ' || uses from tool where id = 1"
const declined = () => Promise.reject(new Error("declined"))

const driver = ["pg", ...Object.keys(sqliteDrivers)]

// Tracking is the same code under every host, driver and API.
const once = { host: ["kysely"], driver, api: ["promise"] }

coreSuite(
  "edits and revisions",
  ({ open, spell }) => {
    const cases = [Tool, PlainTool].flatMap((Type) =>
      Object.entries(pauses).map(([name, pause]) => [Type.name, name, Type, pause])
    )

    describe.each(cases)("on %s, with %s in between", (_, __, Type, pause) => {
      test("an undone edit does not come back through the copy that made it", async () => {
        const { orm, column } = await open(workshop)
        await orm.unit(async (uow) => {
          const mine = (await uow.get(Type, 1)).with({ uses: 6 })
          const given = await uow.save(mine)
          await uow.update(given, { uses: 5 })
          await pause(uow)
          await uow.update(given, { name: "rasp" })
          await uow.save(mine)
        })
        expect(await column(saw)).toEqual(["rasp 5"])
      })

      test("an older copy is a rival even when the field is back at its first value", async () => {
        const { orm } = await open(workshop)
        await orm.unit(async (uow) => {
          const first = await uow.get(Type, 1)
          await uow.update(await uow.update(first, { name: "rasp" }), { name: "saw" })
          await pause(uow)
          expect((await failure(uow.update(first, { name: "file" }), "VersionConflict")).retryable).toBe(false)
          await uow.update(await uow.get(Type, 1), { name: "file" })
        })
      })

      test("rivals that agree are harmless, unless they may have counted", async () => {
        const { orm, rows } = await open(workshop)
        await orm.unit(async (uow) => {
          const tool = await uow.get(Type, 1)
          const loan = { to: "Bo", due: new Date(0) }
          const newest = await uow.update(tool, { name: "rasp", crateId: 2, uses: 6, specs: { teeth: 8 }, loan })
          await pause(uow)
          await uow.update(tool, { name: "rasp", crateId: 2, loan })
          await uow.update(tool, { loan: { ...loan } })
          for (const counted of [{ uses: 6 }, { specs: { teeth: 8 } }, { loan: { to: "Bo", due: new Date(0) } }]) {
            await failure(uow.update(tool, counted), "VersionConflict")
          }
          await uow.update(newest, { name: "file" })
        })
        expect(await rows("select name, uses, specs from tool where id = 1")).toEqual([
          { name: "file", uses: 6, specs: spell({ teeth: 8 }, '{"teeth":8}') }
        ])
      })

      test("the copy that an update gives shows all earlier edits", async () => {
        const { orm, column } = await open(workshop)
        await orm.unit(async (uow) => {
          const tool = await uow.get(Type, 1)
          await uow.update(tool, { uses: 6 })
          await pause(uow)
          const renamed = await uow.update(tool, { name: "rasp" })
          await uow.update(renamed, { uses: renamed.uses + 1 })
        })
        expect(await column(saw)).toEqual(["rasp 7"])
      })

      test("a copy of a removed row does not reach a new row with its key", async () => {
        const { orm, column } = await open(workshop)
        await orm.unit(async (uow) => {
          const awl = await uow.get(Type, 2)
          await uow.remove(awl)
          await uow.add(Type, { id: 2, name: "new" })
          await pause(uow)
          await failure(uow.update(awl, { name: "old" }), "VersionConflict")
          await uow.remove(awl)
        })
        expect(await column("select name from tool where id = 2")).toEqual(["new"])
      })

      test("a rollback outdates the copy that an operation gave, and not the one made with `with`", async () => {
        const { orm, column } = await open(workshop)
        await orm.unit(async (uow) => {
          const mine = (await uow.get(Type, 1)).with({ uses: 0 })
          let given: unknown
          const attempt = uow.nested(async (inner) => {
            given = await inner.save(mine)
            await pause(inner)
            await declined()
          })
          await expect(attempt).rejects.toThrow("declined")
          await failure(uow.update(given, { name: "rasp" }), "VersionConflict")
          await failure(uow.save(given), "VersionConflict")
          expect((await uow.get(Type, 1)).uses).toBe(5)
          await uow.save(mine)
        })
        expect(await column(saw)).toEqual(["saw 0"])
      })

      test("a copy from an earlier unit answers no lookup", async () => {
        const { orm, exec, column } = await open(workshop)
        const old = await orm.unit((uow) => uow.get(Type, 1))
        await exec("update tool set uses = 100")
        await orm.unit(async (uow) => {
          await uow.update(old, { name: "rasp" })
          await pause(uow)
          const tool = await uow.get(Type, 1)
          await uow.update(tool, { uses: tool.uses - 1 })
        })
        expect(await column(saw)).toEqual(["rasp 99"])
      })
    })

    test("a copy that a committed unit gave has no edits left", async () => {
      const { orm, exec, column } = await open(workshop)
      const given = await orm.unit(async (uow) => uow.update(await uow.get(PlainTool, 1), { uses: 6 }))
      await exec("update tool set uses = 9")
      await orm.unit((uow) => uow.update(given, { name: "rasp" }))
      await orm.unit((uow) => uow.save(given))
      expect(await column(saw)).toEqual(["rasp 9"])
    })

    test("a copy from a joined transaction, whose end the unit cannot see, can be saved again", async () => {
      const { orm, transaction, column } = await open(workshop)
      let given: unknown
      const attempt = transaction(async (joined) => {
        given = await orm.unit(async (uow) => uow.update(await uow.get(Tool, 1), { uses: 6 }), { transaction: joined })
        await declined()
      })
      await expect(attempt).rejects.toThrow("declined")
      await orm.unit((uow) => uow.save(given))
      expect(await column(saw)).toEqual(["saw 6"])
    })

    test("a refused list stages nothing, and uses up none of its edits", async () => {
      const { orm, column } = await open(workshop)
      await orm.unit(async (uow) => {
        const [first, second] = await uow.getMany(Tool, [1, 2])
        const mine = first.with({ uses: 6 })
        await failure(uow.saveMany([mine, second.with({ name: "" })]), "ValidationError")
        expect(await uow.get(Tool, 1)).toBe(first)
        await uow.save(mine)
        expect(await uow.updateMany([second, second], { uses: 1 })).toHaveLength(2)
      })
      expect(await column("select uses from tool order by id")).toEqual([6, 1])
    })

    test("a rebuilt copy does not take back what a trigger did in the unit's own flush", async () => {
      const wear = spell(
        `create function wear() returns trigger language plpgsql as 'begin new.uses := new.uses + 1; return new; end';
        create trigger wear before update on tool for each row execute function wear()`,
        "create trigger wear after update on tool begin update tool set uses = uses + 1 where id = new.id; end"
      )
      const { orm, column } = await open(`${workshop}; ${wear}`)
      await orm.unit(async (uow) => {
        const tool = await uow.get(Tool, 1)
        await uow.update(tool, { crateId: 2 })
        await uow.flush()
        await uow.save(new Tool({ ...tool, crateId: 2, name: "rasp" }))
      })
      expect(await column(saw)).toEqual(["rasp 7"])
    })

    test("a patch on a rebuilt copy counts from what that copy shows", async () => {
      const { orm } = await open(workshop)
      await orm.unit(async (uow) => {
        const tool = await uow.get(Tool, 1)
        const rebuilt = new Tool({ ...tool })
        await uow.update(rebuilt, { uses: 6 })
        for (const rival of [rebuilt, new Tool({ ...tool })])
          await failure(uow.update(rival, { uses: 6 }), "VersionConflict")
      })
    })

    test("a forgotten row takes two copies at once, and a save with no edit still shows what is staged", async () => {
      const { orm, column } = await open(workshop, { identityMapSize: 0 })
      await orm.unit(async (uow) => {
        const first = await uow.get(Tool, 1)
        await uow.update(first, { crateId: 2 })
        expect((await uow.save(first)).crateId).toBe(2)
        await uow.flush()
        const tool = await uow.get(Tool, 1)
        await uow.saveMany([tool.with({ uses: 6 }), tool.with({ name: "rasp" })])
      })
      expect(await column(saw)).toEqual(["rasp 6"])
    })

    test("stale rows that a loop updates are read together", async () => {
      const { orm, sent } = await open(`${workshop}; insert into tool (name) select 'nail' from generate_series(1, 50)`)
      await orm.unit(async (uow) => {
        const tools = await uow.find(PlainTool)
        await pauses["an unrelated write"](uow)
        sent()
        for (const tool of tools) await uow.update(tool, { uses: 1 })
      })
      expect(verbs(sent())).toEqual(["select", "update tool"])
    })
  },
  once
)

coreSuite(
  "two classes on one table",
  ({ open, spell }) => {
    class OtherTool extends entity("tool", { ...toolFields, version: Schema.Int }, { version: "version" }) {}

    test.each(Object.entries(pauses))("share the row and its version, with %s in between", async (_, pause) => {
      const { orm, column } = await open(workshop)
      await orm.unit(async (uow) => {
        const [tool, other, plain] = [await uow.get(Tool, 1), await uow.get(OtherTool, 1), await uow.get(PlainTool, 1)]
        await uow.update(tool, { uses: 4, name: "rasp" })
        await pause(uow)
        expect(await uow.update(other, { crateId: 2 })).toMatchObject({ uses: 4, name: "rasp" })
        await failure(uow.update(other, { name: "file" }), "VersionConflict")
        await failure(uow.update(plain, { uses: 4 }), "VersionConflict")
        await uow.update(plain, { name: "last" })
        expect(await uow.get(Tool, 1)).toMatchObject({ name: "last", crateId: 2 })
      })
      expect(await column("select name || uses || crate_id from tool where id = 1")).toEqual(["last42"])
    })

    test("an edit through the class with no version leaves the other's check and rise in place", async () => {
      const { orm, column } = await open(workshop)
      const [tool, plain] = await orm.unit((uow) => Promise.all([uow.get(Tool, 1), uow.get(PlainTool, 1)]))
      const rename = (name) => orm.unit((uow) => uow.updateMany([tool, plain], { name }))
      await rename("rasp")
      await failure(rename("file"), "VersionConflict")
      expect(await column("select name || version from tool where id = 1")).toEqual(["rasp2"])
    })

    test("a row that one removes is gone for the other", async () => {
      const { orm } = await open(workshop)
      await orm.unit(async (uow) => {
        const [tool, plain] = [await uow.get(Tool, 2), await uow.get(PlainTool, 2)]
        await uow.update(tool, { uses: 1 })
        await uow.remove(plain)
        await failure(uow.update(tool, { name: "x" }), "VersionConflict")
        expect(await uow.getOrNull(Tool, 2)).toBeNull()
        await uow.remove(tool)
      })
    })

    test.each([
      ["another key", entity("crate", { id: Schema.Int, code: Schema.String, size: Schema.Int }, { key: "code" }), "a"],
      ["a view", entity("a_crate", { id: Schema.Int, size: Schema.Int }), 1]
    ])("the last write wins through %s too", async (_, Base, key) => {
      const writable = spell(
        "",
        "create trigger write instead of update on a_crate begin update crate set size = new.size where id = old.id; end"
      )
      const { orm, column } = await open(
        `${workshop}; alter table crate add size int default 0; create view a_crate as table crate; ${writable}`
      )
      class A extends Base {}
      class Z extends entity("crate", { id: Schema.Int, size: Schema.Int }) {}
      await orm.unit(async (uow) => {
        const [a, z] = [await uow.get(A, key), await uow.get(Z, 1)]
        await uow.update(z, { size: 1 })
        await uow.update(a, { size: 2 })
      })
      expect(await column("select size from crate where id = 1")).toEqual([2])
    })
  },
  once
)

coreSuite(
  "the one diff",
  ({ open, spell }) => {
    test("an embedded object that is set back is written whole", async () => {
      const { orm, column } = await open(workshop)
      const old = await orm.unit((uow) => uow.get(PlainTool, 1))
      await orm.unit((uow) => uow.update(old, { loan: { to: "Bo", due: new Date("2030-01-01Z") } }))
      await orm.unit(async (uow) => uow.update(await uow.update(old, { name: "rasp" }), { loan: old.loan }))
      const year = spell("extract(year from loan_due)", "strftime('%Y', loan_due)")
      expect(await column(`select loan_to || ${year} from tool where id = 1`)).toEqual(["Ada2024"])
    })

    test("a patch that repeats every value writes nothing, and keeps the microseconds", async () => {
      const { orm, sent, column } = await open(workshop)
      await orm.unit(async (uow) => {
        const tool = await uow.get(Tool, 1)
        await uow.update(tool, { ...structuredClone({ ...tool }), specs: { teeth: 7, z: 1 } })
      })
      expect(new Set(verbs(sent()))).toEqual(new Set(["select"]))
      const microseconds = spell("to_char(loan_due, 'US')", "substr(loan_due, 21, 6)")
      expect(await column(`select ${microseconds} || version from tool where id = 1`)).toEqual(["0000011"])
    })

    test("the list of changes starts from the stored row, not from an old copy", async () => {
      const { orm, exec } = await open(workshop)
      const [kept, removed] = await orm.unit((uow) => uow.getMany(PlainTool, [1, 2]))
      await exec("update tool set uses = 9")
      const changes = await orm.unit(async (uow) => {
        await uow.update(kept, { name: "rasp" })
        await uow.remove(removed)
        return uow.changes()
      })
      expect(changes.map(({ before }) => before.uses)).toEqual([9, 9])
    })

    test("JSON null survives structuredClone, and a document with its tag stays a document", async () => {
      const { orm, column } = await open("create table doc (id int primary key, body jsonb not null)")
      class Doc extends entity("doc", { id: Schema.Int, body: Pg.Json }) {}
      const bodies = [structuredClone(Pg.jsonNull), { _tag: "JsonNull" }]
      const [first] = await orm.unit((uow) =>
        uow.insertMany(
          Doc,
          bodies.map((body, id) => ({ id, body }))
        )
      )
      await orm.unit((uow) => uow.save(new Doc(structuredClone(first))))
      expect(await column("select body::text from doc order by id")).toEqual([
        "null",
        spell('{"_tag": "JsonNull"}', '{"_tag":"JsonNull"}')
      ])
    })

    test.each(Object.entries(pauses))(
      "a reference gives the value that its field has then, with %s in between",
      async (_, pause) => {
        const { orm, column } = await open(workshop)
        await orm.unit(async (uow) => {
          const crate = await uow.add(Crate, { code: "first" })
          await pause(uow)
          await uow.add(Tool, { name: crate.ref("code") })
          await uow.update(crate, { code: "second" })
          await uow.add(Tool, { name: crate.ref("code") })
        })
        expect(await column("select name from tool where id > 2 order by id")).toEqual(["first", "second"])
      }
    )
  },
  { api: ["promise"], driver }
)
