import { Schema } from "effect"
import { belongsTo, manyToMany, Pg, Where } from "rowbound"
import { describe, expect, onTestFinished, test } from "vitest"
import { entity } from "../support/entity.ts"
import { appRole, asApp, openForApp } from "../support/roles.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema

class Note extends entity(
  "note",
  { id: Int, body: Text, price: NullOr(Pg.Numeric), version: Int },
  { version: "version" }
) {}

class Shown extends entity("shown", Note.fields, { version: "version" }) {}

class Citing extends entity("note", { id: Int }) {
  get cited() {
    return manyToMany(this, Note, { through: "cite", from: "a", to: "b" })
  }
}

const notes = `create table note (id int primary key, body text not null, price numeric(4, 2), version int not null);
  insert into note values (1, 'a', null, 1), (2, 'b', null, 1), (3, 'c', null, 1);`
const withPolicies = (...policies: string[]) => `${notes} grant all on note to ${appRole};
  alter table note enable row level security; ${policies.map((it, index) => `create policy p${index} on note ${it};`).join("")}`
const bodies = "select body from note order by id"

coreSuite("least privilege", ({ open }) => {
  describe.each([[[1]], [[1, 2]]])("with the rows %s", (ids) => {
    test.each([
      ["a grant", `${notes} grant select, delete on note to ${appRole}`],
      ["a policy", withPolicies("for select using (true)", "for delete using (true)")]
    ])("a delete needs no right to update, under %s", async (_, ddl) => {
      const { orm, column } = await openForApp(open, ddl)
      await orm.unit((uow) => uow.removeByKeys(Note, ids), asApp)
      expect(await column(bodies)).toEqual(["a", "b", "c"].slice(ids.length))
    })

    test("an update needs the right for its own columns only", async () => {
      const { orm, column } = await openForApp(
        open,
        `${notes} grant select, update (body, version) on note to ${appRole}`
      )
      await orm.unit(async (uow) => uow.updateMany(await uow.getMany(Note, ids), { body: "z" }), asApp)
      expect(await column("select id from note where body = 'z' order by id")).toEqual(ids)
    })

    test.each([
      ["a grant", `${notes} grant insert on note to ${appRole}`],
      ["a policy", withPolicies("for insert with check (true)")]
    ])("an insert that has every value needs no right to read, under %s", async (_, ddl) => {
      const { orm, column } = await openForApp(open, ddl)
      const rows = ids.map((id) => ({ id: id + 10, body: "new", price: "1.5" }))
      expect(await orm.unit((uow) => uow.insertMany(Note, rows), asApp)).toMatchObject(rows)
      expect(await column("select price::text from note where id > 10")).toEqual(ids.map(() => "1.50"))
    })

    test.each([
      ["a grant", `${notes} grant insert on note to ${appRole}`],
      ["a policy", withPolicies("for insert with check (true)", "for select to current_user using (true)")],
      [
        "a harmless trigger",
        `${notes} grant insert on note to ${appRole};
        create function pass() returns trigger language plpgsql as $$ begin return new; end $$;
        create trigger pass before insert on note for each row execute function pass()`
      ]
    ])("nor does one that skips existing rows, under %s", async (_, ddl) => {
      const { orm, column } = await openForApp(open, ddl)
      const rows = ids.map((id) => ({ id: 5 - id, body: "new" }))
      const inserted = await orm.unit((uow) => uow.insertManyIfAbsent(Note, rows, { on: "id" }), asApp)
      expect([inserted.map(({ id }) => id), await column(bodies)]).toEqual([[4], ["a", "b", "c", "new"]])
    })

    test("nor does a link, until another unique index could hide a failure", async () => {
      const { orm, exec, column } = await openForApp(
        open,
        `${notes} create table cite (a int, b int, primary key (a, b)); insert into cite values (3, 2);
        grant select on note to ${appRole}; grant insert on cite to ${appRole}`
      )
      const link = (from: number) =>
        orm.unit(async (uow) => uow.link(await uow.get(Citing, from), "cited", await uow.getMany(Note, ids)), asApp)
      await link(3)
      await exec("create unique index on cite (b)")
      await expect(link(2)).rejects.toMatchObject({ _tag: "SerializationFailure" })
      await failure(link(2), "QueryError")
      expect(await column("select a * 10 + b from cite order by 1")).toEqual([31, 32])
    })

    test.each([
      ["update", (uow, rows) => uow.updateMany(rows, { body: "z" })],
      ["delete", (uow, rows) => uow.removeMany(rows)]
    ])("a row that a policy keeps from an %s is no conflict, and is not retried", async (kind, write) => {
      const { orm, column } = await openForApp(
        open,
        withPolicies("for select using (true)", `for ${kind} using (id > 1)`)
      )
      let runs = 0
      const body = async (uow) => ++runs && write(uow, await uow.getMany(Note, ids))
      const error = await failure(orm.unit(body, { ...asApp, retry: true }), "QueryError")
      expect([error.message, runs]).toEqual([expect.stringMatching(/row-level security policy/), 1])
      expect(await column(bodies)).toEqual(["a", "b", "c"])
    })
  })

  test("under policies, an insert gives the stored values of the rows that the role can read", async () => {
    const { orm } = await openForApp(open, withPolicies("for select using (id = 11)", "for insert with check (true)"))
    const found = await orm.unit(async (uow) => {
      const added = await uow.insertMany(
        Note,
        [11, 12].map((id) => ({ id, body: "new", price: "1.5" }))
      )
      return [added.map(({ price }) => price), await uow.getOrNull(Note, 12)]
    }, asApp)
    expect(found).toEqual([["1.50", "1.5"], null])
  })

  test("an insert gives the stored values if the role can read the mapped columns", async () => {
    const { orm } = await openForApp(
      open,
      `${notes} alter table note add secret text; grant insert, select (id, body, price, version) on note to ${appRole}`
    )
    const note = await orm.unit((uow) => uow.insert(Note, { id: 4, body: "d", price: "1.5" }), asApp)
    expect(note.price).toBe("1.50")
  })

  test("a partition's own unique index is not taken for the one that is meant", async () => {
    const { orm } = await openForApp(
      open,
      `${notes} create table whole (like note including all) partition by range (id); create table rest partition of whole default;
      create unique index on rest (body); insert into whole select * from note; grant insert on whole to ${appRole}`
    )
    class Whole extends entity("whole", Note.fields, { version: "version" }) {}
    await failure(
      orm.unit((uow) => uow.insertIfAbsent(Whole, { id: 4, body: "a" }, { on: "id" }), asApp),
      "QueryError"
    )
  })

  test("under policies, an insert gives the default that a domain has gained", async () => {
    class Marked extends entity(
      "note",
      { id: Int, body: Text, version: Int, mark: NullOr(Text) },
      { version: "version" }
    ) {}
    const { orm, exec } = await openForApp(
      open,
      `${withPolicies("using (true)")} create domain mark as text; alter table note add mark mark`
    )
    await orm.verify([Marked], asApp)
    await exec("alter domain mark set default 'new'")
    expect((await orm.unit((uow) => uow.insert(Marked, { id: 4, body: "d" }), asApp)).mark).toBe("new")
  })

  test("a running process follows the rights to read and to use a sequence", async () => {
    class Entry extends entity("entry", { id: Int, price: Pg.Numeric }, { generated: ["id"] }) {}
    const { orm, exec } = await openForApp(
      open,
      `create table entry (id int generated by default as identity, price numeric(4, 2) not null);
      grant insert on entry to ${appRole}; grant usage on entry_id_seq to ${appRole}`
    )
    const insert = (...rows) =>
      orm.unit(
        (uow) =>
          uow.insertMany(
            Entry,
            rows.map((row) => ({ ...row, price: "1.5" }))
          ),
        asApp
      )
    expect(await insert({ id: 10 })).toMatchObject([{ price: "1.5" }])
    await exec(`grant select on entry to ${appRole}`)
    expect(await insert({ id: 11 })).toMatchObject([{ price: "1.50" }])
    await exec(`revoke usage on entry_id_seq from ${appRole}`)
    expect(await insert({ id: 12 }, {})).toMatchObject([{ id: 12 }, { id: 1 }])
    await exec(`revoke select on entry from ${appRole}`)
    expect(await insert({ id: 13 })).toMatchObject([{ id: 13 }])
  })

  test("an insert gives the stored values once a policy shows them", async () => {
    const { orm, exec } = await openForApp(open, withPolicies("for insert with check (true)"))
    await orm.verify([Note], asApp)
    await exec("create policy reading on note for select using (true)")
    expect((await orm.unit((uow) => uow.insert(Note, { id: 4, body: "d", price: "1.5" }), asApp)).price).toBe("1.50")
  })

  test("an insert through a view with the role's own rights needs no right to read its table", async ({ skip }) => {
    const { orm, exec, column } = await openForApp(open, `${notes} grant insert on note to ${appRole}`)
    if (Number((await column("show server_version_num"))[0]) < 150_000) skip("Older servers have no such views.")
    await exec(`create view shown with (security_invoker) as select * from note; grant all on shown to ${appRole}`)
    await orm.unit((uow) => uow.add(Shown, { id: 4, body: "d", price: null }), asApp)
    expect(await column(bodies)).toEqual(["a", "b", "c", "d"])
  })

  test("such a view needs no right on its table's partitions", async ({ skip }) => {
    const { orm, exec, column } = await openForApp(
      open,
      `create table part (id int primary key, body text not null) partition by range (id);
      create table rest partition of part default; grant all on part to ${appRole};
      create function act() returns trigger language plpgsql as $$ begin new.body = lower(new.body); return new; end $$;
      create trigger act before insert on rest for each row execute function act()`
    )
    if (Number((await column("show server_version_num"))[0]) < 150_000) skip("Older servers have no such views.")
    await exec(`create view shown with (security_invoker) as select * from part; grant all on shown to ${appRole}`)
    class Part extends entity("shown", { id: Int, body: Text }) {}
    expect(await orm.unit((uow) => uow.insertIfAbsent(Part, { id: 1, body: "A" }), asApp)).toMatchObject({ body: "a" })
  })

  test("rows that a policy keeps from a lock are not taken for gone", async () => {
    const { orm } = await openForApp(
      open,
      `${withPolicies("for select using (true)")} create view shown as select * from note; alter view shown owner to ${appRole};
      create function act() returns trigger security definer language plpgsql as $$ begin update note set body = new.body; return new; end $$;
      create trigger act instead of update on shown for each row execute function act()`
    )
    await failure(
      orm.unit((uow) => uow.updateWhere(Shown, { id: 1 }, { body: "z" }), asApp),
      "QueryError"
    )
    await failure(
      orm.unit(async (uow) => uow.update(await uow.get(Shown, 1), { body: "z" }), asApp),
      "QueryError"
    )
  })

  test("a versioned delete that a view's trigger makes needs the right to lock, or a snapshot", async () => {
    const { orm, column } = await openForApp(
      open,
      `${notes} create view shown as select * from note; grant select, delete on note, shown to ${appRole};
      create function act() returns trigger language plpgsql as $$ begin delete from note where id = old.id; return old; end $$;
      create trigger act instead of delete on shown for each row execute function act()`
    )
    const remove = (options) => orm.unit((uow) => uow.removeByKey(Shown, 1), { ...asApp, ...options })
    expect((await failure(remove({}), "QueryError")).message).toContain("UPDATE right")
    await remove({ isolation: "repeatable read" })
    expect(await column(bodies)).toEqual(["b", "c"])
  })

  test("under policies, a stale copy is still a conflict", async () => {
    const { orm, exec } = await openForApp(open, withPolicies("using (true)"))
    const copy = await orm.unit((uow) => uow.get(Note, 1), asApp)
    await exec("update note set version = 2")
    await failure(
      orm.unit((uow) => uow.update(copy, { body: "z" }), asApp),
      "VersionConflict"
    )
  })

  test("types and defaults may live in a schema that the role cannot use", async () => {
    const { orm, exec, schema, rows } = await openForApp(open, "")
    const hidden = `${schema}_hidden`
    onTestFinished(() => exec(`drop schema ${hidden} cascade`))
    await exec(`create schema ${hidden}; create type ${hidden}.mood as enum ('sad', 'glad');
      create type ${hidden}.pair as (a int, b text); create domain ${hidden}.label as text not null;
      create function ${hidden}.new_id() returns uuid language sql as 'select md5(random()::text)::uuid';
      create table diary (id uuid primary key default ${hidden}.new_id(), parent_id uuid references diary, label ${hidden}.label,
        mood ${hidden}.mood default 'sad', moods ${hidden}.mood[], pair ${hidden}.pair);
      grant all on diary to ${appRole}`)
    const fields = {
      id: Pg.Uuid,
      parentId: NullOr(Pg.Uuid),
      label: Text,
      mood: Text,
      moods: NullOr(Schema.Array(Text)),
      pair: NullOr(Text)
    }
    class Diary extends entity("diary", fields, { generated: ["id", "mood"] }) {
      get parent() {
        return belongsTo(this, Diary, "parentId")
      }
    }
    const counts = await orm.unit(async (uow) => {
      const root = await uow.add(Diary, { label: "a", mood: "glad", moods: ["sad"], pair: "(1,x)" })
      await uow.addMany(Diary, [
        { label: "b", parentId: root.ref("id"), mood: "glad" },
        { label: "c", parentId: root.ref("id") }
      ])
      await uow.updateMany(await uow.find(Diary, { where: { mood: "glad" } }), {
        moods: ["glad", "sad"],
        pair: "(2,y)"
      })
      return [
        await uow.count(Diary, { where: { mood: Where.in(["sad", "glad"]) } }),
        await uow.count(Diary, { where: { moods: ["glad", "sad"] } })
      ]
    }, asApp)
    expect(counts).toEqual([3, 2])
    expect(await rows("select mood::text, moods::text, pair::text from diary order by label")).toEqual([
      ...Array(2).fill({ mood: "glad", moods: "{glad,sad}", pair: "(2,y)" }),
      { mood: "sad", moods: null, pair: null }
    ])
  })
})
