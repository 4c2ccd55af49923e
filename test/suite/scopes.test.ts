import { Schema } from "effect"
import { belongsTo, Entity, hasMany, manyToMany, Sql, Subclass, tree, Where } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { collect, coreSuite, failure } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema
const scoped = { scopedBy: ["orgId"] }

class Folder extends entity("folder", { id: Int, orgId: Int, name: Text }, scoped) {
  get docs() {
    return hasMany(this, Doc, "folderId", { cascade: true })
  }
}
class Doc extends entity(
  "doc",
  { id: Int, orgId: Int, folderId: NullOr(Int), slug: Text, version: Int },
  { ...scoped, version: "version" }
) {
  get folder() {
    return belongsTo(this, Folder, "folderId")
  }
  get labels() {
    return manyToMany(this, Label, { through: "doc_label", from: "docId", to: "labelId" })
  }
  get stars() {
    return manyToMany(this, Reader, { through: Star, from: "docId", to: "readerId" })
  }
}
class Label extends entity("label", { id: Int, orgId: Int }, scoped) {}
class Reader extends entity("reader", { id: Int }) {
  get docs() {
    return manyToMany(this, Doc, { through: Star, from: "readerId", to: "docId" })
  }
}
class Star extends Entity("star", {
  fields: { docId: Int, readerId: Int, orgId: Int },
  key: ["docId", "readerId"],
  scopedBy: ["orgId"]
}) {}

// Document 3 belongs to the second tenant, although it lies in a folder of the first.
const ddl = `create table folder (id int primary key, org_id int not null, name text not null);
  create table doc (id int primary key, org_id int not null, folder_id int, slug text not null,
    version int not null default 1, unique (org_id, slug));
  create table label (id int primary key, org_id int not null);
  create table doc_label (doc_id int, label_id int, primary key (doc_id, label_id));
  create table reader (id int primary key);
  create table star (doc_id int, reader_id int, org_id int not null, primary key (doc_id, reader_id));
  insert into folder values (1, 1, 'ours'), (2, 2, 'theirs');
  insert into doc (id, org_id, folder_id, slug) values (1, 1, 1, 'a'), (2, 2, 2, 'a'), (3, 2, 1, 'b'), (4, 1, 2, 'b');
  insert into label values (1, 1), (2, 2);
  insert into doc_label values (1, 1), (1, 2);
  insert into reader values (1);
  insert into star values (1, 1, 1), (2, 1, 2)`

const [ours, theirs, everyone] = [{ scope: { orgId: 1 } }, { scope: { orgId: 2 } }, { scope: "all" }]
const ids = (rows) => rows.map(({ id }) => id)
const docs = "select concat_ws(' ', id, org_id, folder_id, slug, version) from doc order by id"
const untouched = ["1 1 1 a 1", "2 2 2 a 1", "3 2 1 b 1", "4 1 2 b 1"]

coreSuite("a scope", ({ open }) => {
  test("limits every kind of read", async () => {
    const { orm } = await open(ddl)
    await orm.unit(async (uow) => {
      const orderBy = { id: "asc" }
      expect(ids(await uow.find(Doc, { orderBy }))).toEqual([1, 4])
      expect(ids(await uow.find(Doc, { where: Where.or({ orgId: 2 }, { id: 2 }) }))).toEqual([])
      expect([await uow.count(Doc), await uow.exists(Doc, { where: { id: 2 } })]).toEqual([2, false])
      expect(await uow.getOrNull(Doc, 2)).toBeNull()
      await failure(uow.getMany(Doc, [1, 2]), "NotFound")
      expect((await uow.findOne(Doc, { where: { slug: "a" } })).id).toBe(1)
      expect((await uow.findFirst(Doc, { orderBy: { id: "desc" }, offset: 1 })).id).toBe(1)
      expect((await uow.page(Doc, { limit: 1 })).total).toBe(2)
      const { next } = await uow.keyset(Doc, { limit: 1 })
      expect(ids((await uow.keyset(Doc, { limit: 5, after: next })).items)).toEqual([4])
      expect(ids(await collect(uow.stream(Doc, { orderBy })))).toEqual([1, 4])
    }, ours)
  })

  test("limits a read that locks", async () => {
    const { orm } = await open(ddl)
    await orm.unit((uow) => failure(uow.get(Doc, 2, { lock: "update" }), "NotFound"), ours)
  })

  test("limits relations, and the link rows between them", async () => {
    const { orm } = await open(ddl)
    await orm.unit(async (uow) => {
      const [folder, doc, stray] = [await uow.get(Folder, 1), await uow.get(Doc, 1), await uow.get(Doc, 4)]
      expect(ids(await uow.load(folder.docs))).toEqual([1])
      expect(ids(await uow.load(doc.labels))).toEqual([1])
      expect(ids(await uow.load((await uow.get(Reader, 1)).docs))).toEqual([1])
      await failure(uow.load(stray.folder), "NotFound")
      const shaped = await uow.expand(folder, { docs: { $fields: ["id"], $limit: 5, labels: { $fields: ["id"] } } })
      expect(shaped.docs).toEqual([{ id: 1, labels: [{ id: 1 }] }])
    }, ours)
  })

  test("fails closed, and sends nothing", async () => {
    const { orm, sent, column } = await open(ddl)
    const doc = await orm.unit((uow) => uow.get(Doc, 1), ours)
    sent()
    const attempts = [
      (uow) => uow.get(Doc, 1),
      (uow) => uow.count(Doc),
      (uow) => collect(uow.stream(Doc)),
      (uow) => uow.load(doc.labels),
      (uow) => uow.add(Doc, { id: 5, orgId: 1, slug: "c" }),
      (uow) => uow.upsert(Doc, { id: 1, orgId: 1, slug: "c" }),
      (uow) => uow.update(doc, { slug: "c" }),
      (uow) => uow.remove(doc),
      (uow) => uow.setLinks(doc, "labels", []),
      (uow) => uow.updateWhere(Doc, { id: 1 }, { slug: "c" }),
      (uow) => uow.removeWhere(Doc, { id: 1 })
    ]
    for (const scope of [undefined, {}, { orgId: undefined }, { orgId: null }, { orgID: 1 }, { orgId: "1" }]) {
      for (const attempt of attempts)
        expect(await failure(orm.unit(attempt, { scope }), "ValidationError")).toMatchObject({ field: "orgId" })
    }
    for (const scope of [null, "ALL", 1, [1]]) await failure(orm.unit(attempts[0], { scope }), "ValidationError")
    expect(sent()).toEqual([])
    expect(await column(docs)).toEqual(untouched)
  })

  test("is not needed for an entity that has none, and can be lifted", async () => {
    const { orm, column } = await open(ddl)
    expect(await orm.unit((uow) => uow.count(Reader))).toBe(1)
    await orm.unit(async (uow) => {
      expect(await uow.count(Doc)).toBe(4)
      await failure(uow.add(Label, { id: 3 }), "ValidationError")
      await uow.add(Label, { id: 3, orgId: 7 })
    }, everyone)
    expect(await column("select org_id from label where id = 3")).toEqual([7])
  })

  test("fills new rows and links, and refuses another tenant's value", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const doc = await uow.insert(Doc, { id: 5, slug: "c" })
      await uow.add(Doc, { id: 6, orgId: 1, slug: "d" })
      await uow.upsert(Doc, { id: 7, slug: "e" })
      await uow.insertIfAbsent(Doc, { id: 8, slug: "f" })
      await uow.link(doc, "stars", await uow.get(Reader, 1))
      for (const method of ["add", "insert", "upsert", "insertIfAbsent"])
        await failure(uow[method](Doc, { id: 9, orgId: 2, slug: "g" }), "ValidationError")
      await failure(uow.add(Doc, { id: 9, orgId: Sql.of("2"), slug: "g" }), "ValidationError")
    }, ours)
    expect(await column("select org_id from doc where id > 4")).toEqual([1, 1, 1, 1])
    expect(await column("select org_id from star where doc_id = 5")).toEqual([1])
  })

  test("lets no row move to another tenant", async () => {
    const { orm, column } = await open(ddl)
    for (const options of [ours, everyone]) {
      await orm.unit(async (uow) => {
        const doc = await uow.get(Doc, 1)
        await failure(uow.update(doc, { orgId: 2 }), "ValidationError")
        await failure(uow.update(doc, { orgId: Sql.increment() }), "ValidationError")
        await failure(uow.save(new Doc({ ...doc, orgId: 2 })), "ValidationError")
        await failure(uow.updateWhere(Doc, { id: 1 }, { orgId: 2 }), "ValidationError")
        const added = await uow.add(Doc, { id: 5, orgId: 1, slug: "c" })
        await failure(uow.update(added, { orgId: 2 }), "ValidationError")
        await uow.remove(added)
      }, options)
    }
    await failure(
      orm.unit((uow) => uow.upsert(Doc, { id: 1, orgId: 2, slug: "z" }), everyone),
      "ValidationError"
    )
    expect(await column(docs)).toEqual(untouched)
  })

  test("refuses another tenant's copy, and one that lies about its tenant", async () => {
    const { orm, column } = await open(ddl)
    const [doc, label, folder] = await orm.unit(
      async (uow) => [await uow.get(Doc, 2), await uow.get(Label, 2), await uow.get(Folder, 2)],
      theirs
    )
    const attempts = (doc, label, folder) => [
      (uow) => uow.update(doc, { slug: "z" }),
      (uow) => uow.touch(doc),
      (uow) => uow.remove(doc),
      (uow) => uow.remove(folder),
      async (uow) => uow.link(await uow.get(Doc, 4), "labels", label),
      async (uow) => uow.link(await uow.get(Folder, 1), "docs", doc),
      async (uow) => uow.link(folder, "docs", await uow.get(Doc, 1)),
      (uow) => uow.setLinks(doc, "stars", [])
    ]
    for (const attempt of attempts(doc, label, folder)) await failure(orm.unit(attempt, ours), "ValidationError")
    const forged = [doc, label, folder].map((it) => new it.constructor({ ...it, orgId: 1 }))
    for (const attempt of attempts(...forged)) {
      const error = await orm.unit(attempt, ours).catch((error) => error)
      expect(["VersionConflict", "NotFound"]).toContain(error?._tag)
    }
    await failure(
      orm.unit((uow) => uow.refresh(doc), ours),
      "NotFound"
    )
    expect(await column(docs)).toEqual(untouched)
    expect(await column("select count(*)::int from doc_label union all select count(*)::int from star")).toEqual([2, 2])
  })

  test("is part of the UPDATE and DELETE, for a row that has been moved since it was read", async () => {
    const { orm, exec, column } = await open(ddl)
    const copies = await orm.unit((uow) => uow.getMany(Doc, [1, 4]), ours)
    await exec("update doc set org_id = 3 where id = 1")
    const attempts = [
      (uow) => uow.update(copies[0], { slug: "z" }),
      (uow) => uow.updateMany(copies, { folderId: null }),
      (uow) => uow.remove(copies[0]),
      (uow) => uow.removeMany(copies)
    ]
    for (const attempt of attempts) await failure(orm.unit(attempt, ours), "VersionConflict")
    expect(await column(docs)).toEqual(["1 3 1 a 1", ...untouched.slice(1)])
  })

  test("limits cascades, links and writes by filter", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      await uow.setLinks(await uow.get(Doc, 1), "labels", [])
      await uow.setLinks(await uow.get(Reader, 1), "docs", [])
      await uow.removeByKey(Folder, 1)
      expect(await uow.updateWhere(Doc, { slug: "b" }, { slug: "c" })).toBe(1)
      expect(await uow.removeWhere(Doc, { slug: "a" })).toBe(0)
    }, ours)
    expect(await column(docs)).toEqual(["2 2 2 a 1", "3 2 1 b 1", "4 1 2 c 2"])
    expect(await column("select label_id from doc_label")).toEqual([2])
    expect(await column("select doc_id from star")).toEqual([2])
  })

  test("upserts within the tenant, and never over another's row", async () => {
    const { orm, column } = await open(ddl)
    const doc = await orm.unit((uow) => uow.upsert(Doc, { id: 9, slug: "b", folderId: null }, { on: "slug" }), ours)
    expect(doc.id).toBe(4)
    await failure(
      orm.unit((uow) => uow.upsert(Doc, { id: 2, slug: "z" }), ours),
      "ValidationError"
    )
    expect(await column(docs)).toEqual([...untouched.slice(0, 3), "4 1 b 2"])
  })

  test("keeps out a row that your own SQL brings from outside, cached or not", async () => {
    const { orm } = await open(ddl)
    const all = (uow) => uow.sql("select * from doc order by id")
    expect(await orm.unit((uow) => all(uow).cached().all(Doc), everyone)).toHaveLength(4)
    const joined = Sql.of("select :columns from folder f join doc d on d.folder_id = f.id where f.id = 1", {
      columns: Sql.columns(tree(Folder, { docs: [Doc] }), { root: "f", docs: "d" })
    })
    const attempts = [
      (uow) => all(uow).all(Doc),
      (uow) => all(uow).cached().all(Doc),
      (uow) => collect(all(uow).stream(Doc)),
      (uow) => uow.sql(joined).all(tree(Folder, { docs: [Doc] }))
    ]
    for (const attempt of attempts) {
      await orm.unit(async (uow) => {
        await failure(attempt(uow), "MappingError")
        expect([await uow.getOrNull(Doc, 2), await uow.getOrNull(Doc, 3)]).toEqual([null, null])
      }, ours)
    }
    expect(await orm.unit((uow) => uow.sql("select * from doc where org_id = 1").all(Doc), ours)).toHaveLength(2)
  })

  test("holds for a subclass with a table of its own, and for several fields", async () => {
    class Item extends entity("item", { id: Int, orgId: Int, region: Text }, { scopedBy: ["orgId", "region"] }) {
      static get subclasses() {
        return [Tool]
      }
    }
    class Tool extends Subclass(Item, { table: "tool", fields: { size: Int } }) {}
    const { orm, exec, column } = await open(`create table item (id int primary key, org_id int, region text);
      create table tool (id int primary key references item, size int);
      insert into item values (1, 1, 'eu'), (2, 1, 'us'); insert into tool values (1, 0), (2, 0)`)
    const options = { scope: { orgId: 1, region: "eu" } }
    await failure(
      orm.unit((uow) => uow.count(Tool), ours),
      "ValidationError"
    )
    await failure(
      orm.unit(async (uow) => {
        const tools = await uow.find(Tool)
        expect(ids(tools)).toEqual([1])
        await exec("update item set region = 'us'")
        await uow.update(tools[0], { size: 1 })
      }, options),
      "VersionConflict"
    )
    expect(await column("select size from tool")).toEqual([0, 0])
  })

  test("is read when the unit starts", async () => {
    const { orm } = await open(ddl)
    const scope = { orgId: 1 }
    const found = orm.unit((uow) => uow.find(Folder), { scope })
    scope.orgId = 2
    expect(ids(await found)).toEqual([1])
  })
})
