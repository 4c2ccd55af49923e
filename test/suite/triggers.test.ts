import { setTimeout as sleep } from "node:timers/promises"
import { Schema } from "effect"
import { hasMany, manyToMany, Pg, Sql, Where } from "rowbound"
import { describe, expect, test } from "vitest"
import { serverDrivers } from "../support/drivers.ts"
import { entity } from "../support/entity.ts"
import { asOwner } from "../support/production.ts"
import { appRole, asApp, openForApp } from "../support/roles.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, String: Text } = Schema

class Item extends entity("item", { id: Int, name: Text, version: Int }, { version: "version" }) {
  get peers() {
    return manyToMany(this, Item, { through: "peer", from: "a", to: "b" })
  }
}
class Plain extends entity("item", { id: Int, name: Text }) {}

const table = (name: string) => `
  create table ${name} (id int primary key, name text not null, version int not null default 1, gone bool not null default false);
  insert into ${name} (id, name) values (1, 'a'), (2, 'b'), (3, 'c');`
const trigger = (when: string, on: string, body: string) => `
  create function act() returns trigger language plpgsql as $$ begin ${body}; end $$;
  create trigger guard ${when} on ${on} for each row execute function act();`
const sqliteTrigger = (when: string, on: string, body: string) =>
  `create trigger guard ${when} on ${on} begin ${body}; end;`
const overView = `${table("base")} create view item as select id, name, version from base where not gone;`
const unlinkFromFirst = (orm, id: number) =>
  orm.unit(async (uow) => uow.unlink(await uow.get(Item, 1), "peers", await uow.get(Item, id)))
const names = "select name from item order by id"

coreSuite("triggers and rules", ({ open, spell }) => {
  const dropping = (kind: string, on: string) =>
    spell(trigger(`before ${kind}`, on, "return null"), sqliteTrigger(`before ${kind}`, on, "select raise(ignore)"))
  const hide = "update base set gone = true where id = old.id"

  describe.each([[[1]], [[1, 2]]])("with the rows %s", (ids) => {
    test.each([
      ["update", (uow, rows) => uow.updateMany(rows, { name: "z" }), "new"],
      ["delete", (uow, rows) => uow.removeMany(rows), "old"]
    ])("an %s that a trigger skips names it, and is not retried", async (kind, write, row) => {
      const { orm, column } = await open(
        table("item") +
          spell(
            trigger(`before ${kind}`, "item", `return case when old.id > 1 then ${row} end`),
            sqliteTrigger(`before ${kind}`, "item", "select raise(ignore) where old.id <= 1")
          )
      )
      let runs = 0
      const unit = orm.unit(async (uow) => ++runs && write(uow, await uow.getMany(Item, ids)), { retry: true })
      expect([(await failure(unit, "QueryError")).message, runs]).toEqual([
        expect.stringContaining('trigger "guard"'),
        1
      ])
      expect(await column(names)).toEqual(["a", "b", "c"])
    })

    test.each([
      [
        "trigger",
        spell(
          trigger("instead of delete", "item", `${hide}; return null`),
          sqliteTrigger("instead of delete", "item", hide)
        )
      ],
      ["rule", `create rule soft as on delete to item do instead ${hide}`]
    ])("a delete that a %s turns into hiding the row succeeds, but not from a stale copy", async (_, soften) => {
      const { orm, column, exec } = await open(overView + soften)
      const stale = await orm.unit((uow) => uow.get(Item, 3))
      await exec("update base set version = 2 where id = 3")
      await failure(
        orm.unit(async (uow) => uow.removeMany([...(await uow.getMany(Item, ids)), stale])),
        "VersionConflict"
      )
      await orm.unit((uow) => uow.removeByKeys(Item, ids))
      expect(await column("select id from base where gone order by id")).toEqual(ids)
    })

    test.each([
      [
        "trigger",
        spell(
          trigger("before insert", "item", "insert into recent values (new.*); return null"),
          sqliteTrigger("instead of insert", "item", "insert into recent values (new.id, new.name, new.version)")
        )
      ],
      ["rule", "create rule route as on insert to item do instead insert into recent values (new.*)"]
    ])("an insert that a %s sends to a child table gives the stored rows", async (_, route) => {
      const family = spell(
        `${table("item")} create table recent () inherits (item);`,
        `${table("base")} create table recent (id int primary key, name text not null, version int not null);
        create view item as select id, name, version from base union all select * from recent;`
      )
      const { orm, column } = await open(family + route)
      const rows = ids.map((id) => ({ id: id + 10, name: `new ${id}` }))
      const added = await orm.unit((uow) => uow.insertMany(Item, rows))
      expect(added.map((it) => ({ ...it }))).toEqual(rows.map((row) => ({ ...row, version: 1 })))
      expect(await column("select id from recent order by id")).toEqual(rows.map(({ id }) => id))
    })

    test("an update that is skipped because the row already is so succeeds", async () => {
      const { orm, exec, column } = await open(`${table("item")}
        create trigger quiet before update on item for each row ${spell("execute function suppress_redundant_updates_trigger()", "when new.name = old.name begin select raise(ignore); end")}`)
      await orm.unit(async (uow) => {
        const rows = await uow.getMany(Plain, ids)
        await exec("update item set name = 'z' where id = 1")
        await uow.updateMany(rows, { name: "z" })
      })
      expect(await column("select id from item where name = 'z' order by id")).toEqual(ids)
    })
  })

  test("an insert that a trigger drops is not taken for the row that has its key", async () => {
    const { orm } = await open(table("item") + dropping("insert", "item"))
    const error = await failure(
      orm.unit((uow) => uow.add(Item, { id: 1, name: "other" })),
      "MappingError"
    )
    expect(error.message).toContain('trigger "guard"')
  })

  test.each([
    ["insert", "MappingError", (uow, [a, , c]) => uow.link(a, "peers", c)],
    ["delete", "QueryError", (uow, [a, b]) => uow.unlink(a, "peers", b)]
  ])("a link's %s that a trigger skips is an error too", async (kind, tag, write) => {
    const links = "create table peer (a int, b int, primary key (a, b)); insert into peer values (1, 2);"
    const { orm } = await open(table("item") + links + dropping(kind, "peer"))
    const error = await failure(
      orm.unit(async (uow) => write(uow, await uow.getMany(Item, [1, 2, 3]))),
      tag
    )
    expect(error.message).toContain('trigger "guard"')
  })

  test("so is an unlink that a trigger skips which is newer than the process", async () => {
    const { orm, exec } = await open(`${table("item")}
      create table peer (a int, b int, primary key (a, b)); insert into peer values (1, 2), (1, 3)`)
    await unlinkFromFirst(orm, 3)
    await exec(dropping("delete", "peer"))
    expect((await failure(unlinkFromFirst(orm, 2), "QueryError")).message).toContain('trigger "guard"')
  })

  test("a trigger on a column fires only for the rows that change it", async () => {
    class Hidden extends entity("item", { id: Int, name: Text, gone: Schema.Boolean }) {}
    const { orm, column } = await open(
      table("item") +
        spell(
          trigger("before update of gone", "item", "new.version = 9; return new"),
          sqliteTrigger("after update of gone", "item", "update item set version = 9 where id = new.id")
        )
    )
    await orm.unit(async (uow) => {
      const [a, b] = await uow.getMany(Hidden, [1, 2])
      await uow.saveMany([a.with({ name: "z" }), b.with({ gone: true })])
    })
    expect(await column("select version from item order by id")).toEqual([1, 9, 1])
  })
})

coreSuite(
  "a view that writes for itself",
  ({ open, spell }) => {
    const write = "update base set name = new.name, version = new.version where id = old.id"

    test.each([
      [
        "trigger",
        spell(
          trigger("instead of update", "item", `${write}; return new`),
          sqliteTrigger("instead of update", "item", write)
        )
      ],
      ["rule", `create rule direct as on update to item do instead ${write}`]
    ])("through a %s loses no update", async (_, redirect) => {
      const { orm, rows } = await open(overView + redirect)
      const copy = await orm.unit((uow) => uow.get(Item, 1))
      const rename = (name: string) =>
        orm
          .unit(async (uow) => {
            await uow.update(copy, { name })
            await uow.flush()
            await sleep(100)
          })
          .then(
            () => name,
            (error) => error._tag
          )
      const [loser, winner] = (await Promise.all([rename("x"), rename("y")])).sort()
      expect([loser, await rows("select name, version from item where id = 1")]).toEqual([
        "VersionConflict",
        [{ name: winner, version: 2 }]
      ])
    })
  },
  { driver: [...serverDrivers, ...Object.keys(sqliteDrivers)] }
)

coreSuite(
  "a view whose rows cannot be locked",
  ({ open }) => {
    const viewOf = (query: string) => `${table("base")} create table archive (like base); create view item as ${query};
      ${trigger("instead of update", "item", "update base set name = new.name, gone = new.gone, version = new.version where id = old.id; return new")}`
    const outcomeOf = (unit) =>
      unit.then(
        () => "stored",
        (error) => error._tag
      )

    /** Runs `second` while a unit that has renamed row 1 is still open. */
    async function racing(orm, second, options?) {
      const copy = await orm.unit((uow) => uow.get(Item, 1))
      let rival: Promise<string> | undefined
      await orm.unit(async (uow) => {
        await uow.update(copy, { name: "first" }, { now: true })
        rival = outcomeOf(orm.unit((inner) => second(inner, copy), options))
        await sleep(150)
      }, options)
      return rival
    }

    test.each([
      "select * from base union all select * from archive",
      "with live as (select * from base) select * from live",
      "select base.* from base left join archive on archive.id = base.id and base.gone",
      "select id, name, gone, (select version from base inner_base where inner_base.id = base.id) as version from base"
    ])("%s is refused, or loses no update with a snapshot", async (query) => {
      const { orm, column } = await open(viewOf(query))
      const rename = (uow, copy) => uow.update(copy, { name: "second" })
      for (const write of [rename, (uow) => uow.updateWhere(Item, { id: 1 }, { name: "second" })]) {
        const error = await failure(
          orm.unit(async (uow) => write(uow, await uow.get(Item, 1))),
          "QueryError"
        )
        expect(error.message).toContain("repeatable read")
      }
      expect(await racing(orm, rename, { isolation: "repeatable read" })).toMatch(
        /SerializationFailure|VersionConflict/
      )
      expect(await column(names)).toEqual(["first", "b", "c"])
    })

    test("unlike one that can, where updateWhere waits for a rival and keeps its change", async () => {
      class Whole extends entity("item", { ...Item.fields, gone: Schema.Boolean }, { version: "version" }) {}
      const { orm, rows } = await open(viewOf("select *, (select count(*) from archive) from base"))
      expect(await racing(orm, (uow) => uow.updateWhere(Whole, { id: 1 }, { gone: true }))).toBe("stored")
      expect(await rows("select * from base where id = 1")).toEqual([{ id: 1, name: "first", gone: true, version: 3 }])
    })

    test("or one under a policy, where a rival adds and removes rows while updateWhere waits", async () => {
      const { orm, rows } = await openForApp(
        open,
        `${viewOf("select * from base")} grant all on base to ${appRole}; alter view item owner to ${appRole};
        alter table base enable row level security; create policy everything on base using (true)`
      )
      let count: Promise<number> | undefined
      await orm.unit(async (uow) => {
        await uow.sql("delete from base where id = 1").execute()
        await uow.sql("insert into base (id, name) values (4, 'd'), (5, 'e')").execute()
        count = orm.unit((inner) => inner.updateWhere(Item, { name: Where.ne("z") }, { name: "z" }), asApp)
        await sleep(150)
      }, asApp)
      // Plain SQL leaves the new rows alone if its statement began before they were committed.
      expect(await count).toBe((await rows("select from base where name = 'z'")).length)
      expect(await rows("select name from base where id < 4")).toEqual([{ name: "z" }, { name: "z" }])
    })
  },
  { driver: [...serverDrivers, ...Object.keys(sqliteDrivers)] }
)

coreSuite("a skipped row that only other tables explain", ({ open }) => {
  const renameAll = (orm, Type, ids) => {
    let runs = 0
    const body = async (uow) => void (++runs && (await uow.updateMany(await uow.getMany(Type, ids), { name: "z" })))
    return orm.unit(body, { retry: true }).finally(() => expect(runs).toBe(1))
  }
  const skipping = (on: string) => trigger("before update", on, "return case when old.id > 1 then new end")

  describe.each([[[1]], [[1, 2]]])("with the rows %s", (ids) => {
    test.each([
      ["behind a view", overView, skipping("base")],
      [
        "on a new child",
        table("item"),
        `create table old () inherits (item); insert into old select * from item where id = 1;
        delete from only item where id = 1; ${skipping("old")}`
      ]
    ])("a trigger %s that is newer than the process is named", async (_, ddl, migration) => {
      const { orm, exec, column } = await open(ddl)
      await orm.unit((uow) => uow.count(Item))
      await exec(migration)
      expect((await failure(renameAll(orm, Item, ids), "QueryError")).message).toContain('trigger "guard"')
      expect(await column(names)).toEqual(["a", "b", "c"])
    })

    test("a versioned row that a trigger moves to a child is stored", async () => {
      const move = "delete from only item where id = old.id; insert into done values (new.*); return null"
      const { orm, column } = await open(
        `${table("item")} create table done () inherits (item); ${trigger("before update", "item", move)}`
      )
      await renameAll(orm, Item, ids)
      expect(await column("select id from done where name = 'z' and version = 2 order by id")).toEqual(ids)
    })

    test("a policy that binds a view's owner is named", async () => {
      const { orm } = await openForApp(
        open,
        `${overView} grant all on base to ${appRole}; alter table base enable row level security;
        create policy reading on base for select using (true); alter view item owner to ${appRole}`
      )
      expect((await failure(renameAll(orm, Item, ids), "QueryError")).message).toContain("policy")
    })
  })

  test("a trigger on a link table's partition that is newer than the process is named", async () => {
    const { orm, exec } =
      await open(`${table("item")} create table peer (a int, b int, primary key (a, b)) partition by range (a);
      create table rest partition of peer default; insert into peer values (1, 2), (1, 3)`)
    await unlinkFromFirst(orm, 3)
    await exec(trigger("before delete", "rest", "return null"))
    expect((await failure(unlinkFromFirst(orm, 2), "QueryError")).message).toContain('trigger "guard"')
  })

  const audited = (events: string) => `${table("item")} create table audit (kind text);
    ${trigger(`after ${events}`, "item", "insert into audit values (tg_op); return null").replace("each row", "each statement")}`

  test("a statement's trigger fires once for a write that meets a migration", async () => {
    const { orm, exec, column } = await open(audited("insert or update or delete"))
    await orm.unit((uow) => uow.count(Item))
    await exec("alter table item add one int")
    await orm.unit((uow) => uow.add(Item, { id: 4, name: "d" }))
    await exec("alter table item add two int")
    await renameAll(orm, Item, [1])
    await exec("alter table item add three int")
    expect(await orm.unit((uow) => uow.updateWhere(Item, { id: 2 }, { name: "y" }))).toBe(1)
    await exec("alter table item add four int")
    expect(await orm.unit((uow) => uow.removeWhere(Item, { id: 3 }))).toBe(1)
    expect(await column("select kind from audit order by 1")).toEqual(["DELETE", "INSERT", "UPDATE", "UPDATE"])
  })

  test("a unit can turn a statement's trigger off for its own write", async () => {
    const { orm, column } = await open(audited("update"))
    await orm.unit(async (uow) => {
      const item = await uow.get(Item, 1)
      await uow.sql("alter table item disable trigger guard").execute()
      await uow.update(item, { name: "y" })
      await uow.sql("alter table item enable trigger guard").execute()
      await uow.update(await uow.get(Item, 2), { name: "z" })
    }, asOwner)
    expect([await column(names), await column("select kind from audit")]).toEqual([["y", "z", "c"], ["UPDATE"]])
  })

  test("a trigger on TRUNCATE does not keep an upsert from following a migration", async () => {
    const { orm, exec, column } = await open(audited("truncate"))
    await orm.unit((uow) => uow.count(Plain))
    await exec("alter table item add one int")
    await orm.unit((uow) => uow.upsert(Plain, { id: 1, name: "z" }))
    expect(await column(names)).toEqual(["z", "b", "c"])
  })

  class Stamped extends entity("stamped", { id: Int, n: Int, at: Pg.Timestamptz }, { version: "at" }) {}
  const stamped = (type: string) => `create table stamped (id int primary key, n int not null, at ${type} not null);
    insert into stamped values (1, 0, '2020-01-01Z'); ${trigger("before update", "stamped", "new.at = '2021-01-01Z'; return new")}`
  const raise = async (uow) => {
    const row = await uow.get(Stamped, 1)
    await uow.update(row, { n: row.n + 1 }, { now: true })
  }

  test("a trigger may keep a timestamp version that has microseconds", async () => {
    const { orm, column } = await open(stamped("timestamptz"))
    await orm.unit(raise)
    await orm.unit(raise)
    expect(await column("select n from stamped")).toEqual([2])
  })

  test("a write fails if a trigger leaves a coarse timestamp version as it was, unless the transaction had moved that", async () => {
    const { orm, column } = await open(stamped("timestamptz(0)"))
    await orm.unit((uow) => raise(uow).then(() => raise(uow)))
    await failure(orm.unit(raise), "SerializationFailure")
    expect(await column("select n from stamped")).toEqual([2])
  })

  test("an insert whose trigger makes a child for it is not sent twice", async () => {
    const route = "create table if not exists recent () inherits (item); insert into recent values (new.*); return null"
    const { orm, column } = await open(
      `${table("item") + trigger("before insert", "item", route)} alter function act security definer`
    )
    await orm.unit((uow) => uow.add(Item, { id: 4, name: "d" }))
    expect(await column(names)).toEqual(["a", "b", "c", "d"])
  })
})

class Child extends entity("a_child", { id: Int, parentId: Int }) {}
class Parent extends entity("z_parent", { id: Int }) {}
class Owner extends entity("z_parent", { id: Int }) {
  get children() {
    return hasMany(this, Child, "parentId")
  }
}

const parents = "create table z_parent (id int primary key);"

coreSuite("where the mapped table shows no foreign key", ({ open, spell }) => {
  // A view of SQLite's takes writes only through triggers.
  const writable = (view: string, base: string, values: string) => `
    create trigger ${view}_add instead of insert on ${view} begin insert into ${base} values (${values}); end;
    create trigger ${view}_remove instead of delete on ${view} begin delete from ${base} where k = old.id; end;`
  const parentExists = "exists (select 1 from z_parent where id = new.parent_id)"

  test.each([
    [
      "behind views",
      Parent,
      `create table p (k int primary key); create table c (k int primary key, up int references p);
      create view z_parent as select k as id from p; create view a_child as select k as id, up as parent_id from c;
      ${spell("", writable("z_parent", "p", "new.id") + writable("a_child", "c", "new.id, new.parent_id"))}`
    ],
    [
      "on a partition",
      Parent,
      `${parents} create table a_child (id int primary key, parent_id int) partition by range (id);
      create table low partition of a_child default; alter table low add foreign key (parent_id) references z_parent`
    ],
    [
      "on the whole of a partition",
      Parent,
      `${parents} create table whole (id int primary key, parent_id int references z_parent) partition by range (id);
      create table a_child partition of whole default`
    ],
    [
      "in a trigger",
      Owner,
      `${parents} create table a_child (id int primary key, parent_id int);
      ${spell(
        trigger("after insert", "a_child", `assert ${parentExists}; return null`),
        sqliteTrigger("after insert", "a_child", `select raise(abort, 'no parent') where not ${parentExists}`)
      )}`
    ]
  ])("writes are ordered by the one %s", async (_, Type, ddl) => {
    const { orm, column } = await open(ddl)
    await orm.unit((uow) => Promise.all([uow.add(Child, { id: 1, parentId: 1 }), uow.add(Type, { id: 1 })]))
    await orm.unit(async (uow) => {
      await uow.removeMany([await uow.get(Type, 1), await uow.get(Child, 1)])
      await Promise.all([uow.add(Child, { id: 1, parentId: 2 }), uow.add(Type, { id: 2 })])
    })
    expect([await column("select parent_id from a_child"), await column("select id from z_parent")]).toEqual([[2], [2]])
  })
})

coreSuite("foreign keys that can be deferred", ({ open, spell }) => {
  class Hen extends entity("hen", { id: Int, eggId: Int }, { generated: ["id"] }) {}
  class Egg extends entity("egg", { id: Int, henId: Int }, { generated: ["id"] }) {}
  const ddl = `create table hen (id serial primary key, egg_id int not null ${spell("", "references egg")});
    create table egg (id serial primary key, hen_id int not null references hen deferrable);
    ${spell("alter table hen add foreign key (egg_id) references egg deferrable", "")}`
  // SQLite cannot draw a key before it has the row.
  const key = spell({}, { id: 1 })
  const both = async (uow) => {
    const hen = await uow.add(Hen, { ...key, eggId: 0 })
    await uow.update(hen, { eggId: (await uow.add(Egg, { ...key, henId: hen.ref("id") })).ref("id") })
  }

  test("allow a cycle once the transaction has deferred them, and not before", async () => {
    const { orm, column } = await open(ddl)
    await failure(orm.unit(both), "DependencyCycle")
    await orm.unit(both, { setup: Sql.of(spell("set constraints all deferred", "pragma defer_foreign_keys = on")) })
    expect(await column("select count(*)::int from hen join egg on egg.id = egg_id and hen.id = hen_id")).toEqual([1])
  })
})
