// What the database does by itself during a flush: triggers on other tables, and the actions of foreign keys.
import { Schema } from "effect"
import { hasMany, hasOne } from "rowbound"
import { describe, expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema
const orderFields = { id: Int, note: Text, total: Int }

class Order extends entity("ord", orderFields) {}
class VersionedOrder extends entity("ord", { ...orderFields, version: Int }, { version: "version" }) {}
class Line extends entity("line", { id: Int, amount: Int }) {}

const addLine = "update ord set total = total + new.amount"
const orders = (spell, timing = "trigger adds after insert on line") => `
  create table ord (id int primary key, note text default 'a', total int default 0, version int default 1);
  create table line (id int primary key, amount int); insert into ord (id) values (1);
  ${spell(
    `create function add_line() returns trigger language plpgsql as 'begin ${addLine}; return null; end';
    create ${timing} for each row execute function add_line()`,
    `create ${timing} begin ${addLine}; end`
  )}`

const line = { id: 1, amount: 5 }
const order = "select concat_ws(' ', note, total) from ord"

coreSuite("a trigger on another table", ({ open, spell }) => {
  describe.each([Order, VersionedOrder])("with %o", (Kind) => {
    test("is not undone by a spread or a rebuilt copy from before it", async () => {
      const { orm, column } = await open(orders(spell))
      await orm.unit(async (uow) => {
        const copy = await uow.get(Kind, 1)
        await uow.insert(Line, line)
        await failure(uow.save(new Kind({ ...copy, note: "c" })), "VersionConflict")
        await uow.update(copy, { ...copy, note: "b" })
      })
      expect(await column(order)).toEqual(["b 5"])
    })

    test("is not undone by a rebuilt copy of a row that the unit had not read", async () => {
      const { orm, column } = await open(orders(spell))
      const body = { ...(await orm.unit((uow) => uow.get(Kind, 1))), note: "b" }
      await orm.unit(async (uow) => {
        await uow.insert(Line, line)
        await failure(uow.save(new Kind(body)), "VersionConflict")
        await uow.save(new Kind({ ...body, total: 5 }))
      })
      expect(await column(order)).toEqual(["b 5"])
    })

    test("does not keep a value that is named from being written", async () => {
      const { orm, exec, column } = await open(orders(spell))
      await orm.unit(async (uow) => {
        const copy = await uow.get(Kind, 1)
        await exec("update ord set note = 'rival'")
        await uow.insert(Line, line)
        await uow.update(copy, { id: 1, note: "a" })
      })
      expect(await column(order)).toEqual(["a 5"])
    })

    test("is not lost to a count from before it", async () => {
      const { orm, column } = await open(orders(spell))
      await orm.unit(async (uow) => {
        const copy = await uow.get(Kind, 1)
        await uow.insert(Line, line)
        await failure(uow.update(copy, { total: copy.total + 1 }), "VersionConflict")
        const again = await uow.get(Kind, 1)
        await uow.update(again, { total: again.total + 1 })
      })
      expect(await column(order)).toEqual(["a 6"])
    })

    test.each([
      ["the row was evicted", (uow) => uow.evict()],
      ["your own SQL ran too", (uow) => uow.sql("delete from line").execute()]
    ])("makes a spread or a count conflict where %s", async (_, blur) => {
      const { orm, column } = await open(orders(spell))
      await orm.unit(async (uow) => {
        const copy = await uow.get(Kind, 1)
        await uow.insert(Line, line)
        await blur(uow)
        await failure(uow.update(copy, { ...copy, note: "b" }), "VersionConflict")
        await failure(uow.update(copy, { total: copy.total + 1 }), "VersionConflict")
        await uow.update(copy, { note: "c" })
      })
      expect(await column(order)).toEqual(["c 5"])
    })
  })

  test("lets the newest copy go on although the database has respelt its value", async () => {
    class Price extends entity("price", { id: Int, amount: Text }) {}
    const { orm, column } = await open(
      `${orders(spell)}; create table price (id int primary key, amount numeric(6, 2)); insert into price values (1, 1), (2, 2)`
    )
    await orm.unit(async (uow) => {
      await uow.insert(Line, line)
      const copy = await uow.update(await uow.get(Price, 1), { amount: "8.5" })
      await uow.updateWhere(Price, { id: 2 }, { amount: "3" })
      await uow.update(await uow.update(copy, { ...copy }), { amount: "9" })
    })
    expect(await column("select amount::text from price order by id")).toEqual(spell(["9.00", "3.00"], [9, 3]))
  })

  test("causes no conflict in a table that it does not write", async () => {
    class Stock extends entity("stock", { id: Int, total: Int }) {}
    const { orm, exec, column } = await open(`${orders(spell)}; create table stock as select 1 as id, 0 as total`)
    const old = await orm.unit((uow) => uow.get(Stock, 1))
    await exec("update stock set total = 1")
    await orm.unit(async (uow) => {
      await uow.insert(Line, line)
      await uow.update(old, { total: 2 })
    })
    expect(await column("select total from stock")).toEqual([2])
  })

  test("or on the same one, gives way to a null or a list that is named", async () => {
    class Task extends entity("task", {
      id: Int,
      done: Schema.Boolean,
      at: NullOr(Schema.Date),
      flags: Schema.Array(Text)
    }) {}
    const { orm, column } = await open(`create table task (id int primary key, done bool, at timestamptz, flags text[]);
      insert into task values (1, false, null, '${spell("{}", "[]")}');
      ${spell(
        `create function finish() returns trigger language plpgsql as $$ begin new.at = now(); new.flags = '{x}'; return new; end $$;
        create trigger finish before update on task for each row when (new.done) execute function finish()`,
        `create trigger finish after update on task when new.done
        begin update task set at = current_timestamp, flags = '["x"]' where id = new.id; end`
      )}`)
    await orm.unit(async (uow) => {
      const task = await uow.update(await uow.get(Task, 1), { done: true })
      await uow.flush()
      await uow.update(task, { done: false, at: null, flags: [] })
    })
    expect(await column("select concat_ws(' ', done, at, flags) from task")).toEqual([spell("f {}", "0 []")])
  })

  test("that is deferred shows after commit()", async () => {
    const { orm } = await open(orders(spell, "constraint trigger adds after insert on line initially deferred"))
    await orm.unit(async (uow) => {
      await uow.insert(Line, line)
      expect((await uow.get(Order, 1)).total).toBe(0)
      await uow.commit()
      expect((await uow.get(Order, 1)).total).toBe(5)
    })
  })
})

class Seat extends entity("seat", { id: Int, code: NullOr(Text) }) {}
class Ticket extends entity("ticket", { id: Int, code: NullOr(Text) }) {}

const seats = (actions) => `create table seat (id int primary key, code text unique);
  create table ticket (id int primary key, code text ${actions && `references seat (code) ${actions}`});
  insert into seat values (1, 'A'), (2, 'B'); insert into ticket values (1, 'A'), (2, 'B')`

const tickets = "select concat_ws(' ', id, code) from ticket order by id"

coreSuite("a foreign key's action", ({ open, spell }) => {
  test("is never given a NULL that only serves to swap two values", async () => {
    const { orm, column } = await open(seats("on update cascade"))
    const swap = async (uow) => {
      await uow.update(await uow.get(Seat, 1), { code: "B" })
      await uow.update(await uow.get(Seat, 2), { code: "A" })
    }
    await failure(orm.unit(swap), "UniqueViolation")
    expect(await column(tickets)).toEqual(["1 A", "2 B"])
  })

  const remove = (uow) => uow.removeByKey(Seat, 2)
  const rename = async (uow) => uow.update(await uow.get(Seat, 2), { code: "C" })
  const add = (uow) => uow.add(Ticket, { id: 3, code: "B" })
  const move = async (uow) => uow.update(await uow.get(Ticket, 1), { code: "B" })
  const replace = (uow) => uow.add(Seat, { id: 3, code: "B" })

  // The results are those of the same statements in plain SQL.
  test.each([
    ["on delete cascade", [remove, add], "ForeignKeyViolation"],
    ["on delete cascade", [remove, move], "ForeignKeyViolation"],
    ["on delete set null", [remove, add], "ForeignKeyViolation"],
    ["on update cascade", [rename, add], "ForeignKeyViolation"],
    ["on update cascade", [rename, move], "ForeignKeyViolation"],
    ["on delete cascade", [add, remove], ["1 A"]],
    ["on delete cascade", [add, remove, replace], ["1 A"]],
    ["on delete cascade", [remove, replace, add], ["1 A", "3 B"]],
    ["on update cascade", [add, rename], ["1 A", "2 C", "3 C"]],
    ["on update cascade", [move, rename, replace], ["1 C", "2 C"]],
    ["on update cascade", [rename, replace, move], ["1 B", "2 C"]]
  ])("%s follows the order of staging: %o", async (actions, steps, expected) => {
    for (const flushes of [false, true]) {
      const { orm, column } = await open(seats(actions))
      const unit = orm.unit(async (uow) => {
        for (const step of steps) await step(uow).then(() => flushes && uow.flush())
      })
      expect(await unit.then(() => column(tickets)).catch((error) => error._tag)).toEqual(expected)
    }
  })

  test("is not undone by a spread", async () => {
    const { orm, column } = await open(seats("on update cascade"))
    await orm.unit(async (uow) => {
      const ticket = await uow.get(Ticket, 2)
      await rename(uow)
      await uow.insert(Seat, { id: 3, code: "B" })
      await uow.update(ticket, { ...ticket })
    })
    expect(await column(tickets)).toEqual(["1 A", "2 C"])
  })

  test.each(["on delete cascade", "on delete set null"])(
    "%s, added by a migration, orders the next unit",
    async (actions) => {
      const { orm, exec, column } = await open(`${seats("")}; delete from ticket`)
      await orm.unit(async (uow) => [await uow.count(Seat), await uow.count(Ticket)])
      await exec(
        spell(
          `alter table ticket add foreign key (code) references seat (code) ${actions}`,
          `alter table ticket drop code; alter table ticket add code text references seat (code) ${actions}`
        )
      )
      await orm.unit(async (uow) => {
        for (const step of [remove, replace, add]) await step(uow)
      })
      expect(await column(tickets)).toEqual(["3 B"])
    }
  )
})

class Doc extends entity("doc", { id: Int, org: Int, folderId: Int, userId: NullOr(Int) }) {}
class Folder extends entity("folder", { org: Int, id: Int }, { key: ["org", "id"] }) {
  get docs() {
    return hasMany(this, Doc, ["org", "folderId"], { removeOrphans: true })
  }
}
class User extends entity("usr", { org: Int, id: Int }, { key: ["org", "id"] }) {
  get docs() {
    return hasMany(this, Doc, ["org", "userId"])
  }
  get draft() {
    return hasOne(this, Doc, ["org", "userId"])
  }
}

const folders = `create table folder (org int, id int, primary key (org, id));
  create table usr (org int, id int, primary key (org, id));
  create table doc (id int primary key, org int not null, folder_id int not null, user_id int,
    foreign key (org, folder_id) references folder, foreign key (org, user_id) references usr);
  insert into folder values (1, 1); insert into usr values (1, 1); insert into doc (id, org, folder_id) values (1, 1, 1)`

coreSuite("two relations that share a column", ({ open }) => {
  const key = { org: 1, id: 1 }

  test.each([
    ["an unlink", (uow, folder, docs) => uow.unlink(folder, "docs", docs)],
    ["a cascade", (uow, folder) => uow.remove(folder)]
  ])("a link through one does not undo %s through the other", async (_, letGo) => {
    const { orm, column } = await open(folders)
    await orm.unit(async (uow) => {
      const [folder, user] = [await uow.get(Folder, key), await uow.get(User, key)]
      const docs = [await uow.get(Doc, 1), await uow.add(Doc, { id: 2, org: 1, folderId: 1 })]
      await letGo(uow, folder, docs)
      await uow.link(user, "docs", docs)
    })
    expect(await column("select id from doc")).toEqual([])
  })

  test("a hasOne refuses two rows", async () => {
    const { orm } = await open(`${folders}, (2, 1, 1)`)
    await orm.unit(async (uow) =>
      failure(uow.setLinks(await uow.get(User, key), "draft", await uow.find(Doc)), "ValidationError")
    )
  })
})

coreSuite("a copy from a joined transaction that was rolled back", ({ open, spell }) => {
  async function rolledBack({ orm, transaction }, body) {
    const failing = transaction(async (it) => Promise.reject([await orm.unit(body, { transaction: it })]))
    const [result] = await failing.catch((thrown) => thrown)
    return result
  }

  test("is not taken for a rival's row with the same version", async () => {
    const database = await open(orders(spell))
    const { orm, exec, column } = database
    const copy = await rolledBack(database, async (uow) => uow.update(await uow.get(VersionedOrder, 1), { total: 10 }))
    await exec("update ord set total = 500, version = 2")
    for (const use of [(uow) => uow.update(copy, { total: copy.total + 1 }), (uow) => uow.remove(copy)])
      await failure(orm.unit(use), "VersionConflict")
    expect(await column(order)).toEqual(["a 500"])
  })

  test("is not what a committed one is taken for, once a trigger has changed the row", async () => {
    const { orm, transaction, column } = await open(orders(spell))
    const work = async (uow) => {
      await uow.update(await uow.get(VersionedOrder, 1), { total: 10 }, { now: true })
      const copy = await uow.get(VersionedOrder, 1)
      await uow.insert(Line, line)
      return copy
    }
    const copy = await transaction((it) => orm.unit(work, { transaction: it }))
    await orm.unit((uow) => uow.update(copy, { note: "b" }))
    expect(await column(order)).toEqual(["b 15"])
  })

  test("can be saved again, with further edits, if the row is as it was", async () => {
    const database = await open(orders(spell))
    const copy = await rolledBack(database, async (uow) =>
      uow.save((await uow.get(VersionedOrder, 1)).with({ total: 10 }))
    )
    expect(copy.version).toBe(2)
    await database.orm.unit((uow) => uow.save(copy.with({ note: "b" })))
    expect(await database.column(order)).toEqual(["b 10"])
  })

  test("cannot be saved if its row was never stored", async () => {
    const database = await open(orders(spell))
    const copy = await rolledBack(database, (uow) => uow.insert(Line, line))
    await failure(
      database.orm.unit((uow) => uow.save(copy)),
      "VersionConflict"
    )
  })
})
