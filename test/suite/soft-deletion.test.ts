import { Schema } from "effect"
import { belongsTo, hasMany, manyToMany } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { collect, coreSuite, failure } from "../support/suite.ts"

const { Date: Time, Int, NullOr, String: Text } = Schema
const soft = { softDelete: "deletedAt" }
const deletedAt = NullOr(Time)

class Folder extends entity("folder", { id: Int, deletedAt }, soft) {
  get docs() {
    return hasMany(this, Doc, "folderId", { removeOrphans: true })
  }
  get allDocs() {
    return hasMany(this, Doc, "folderId", { withDeleted: true })
  }
  get notes() {
    return hasMany(this, Note, "folderId", { cascade: true })
  }
}
class Doc extends entity(
  "doc",
  { id: Int, folderId: NullOr(Int), slug: Text, deletedAt, version: Int },
  { ...soft, version: "version" }
) {
  get folder() {
    return belongsTo(this, Folder, "folderId")
  }
  get tags() {
    return manyToMany(this, Tag, { through: "doc_tag", from: "docId", to: "tagId", cascade: true })
  }
}
class Note extends entity("note", { id: Int, folderId: Int }) {}
class Tag extends entity("tag", { id: Int }) {
  get docs() {
    return manyToMany(this, Doc, { through: "doc_tag", from: "tagId", to: "docId" })
  }
}

const ddl = (index = "") => `create table folder (id int primary key, deleted_at timestamptz);
  create table doc (id int primary key, folder_id int references folder, slug text not null, deleted_at timestamptz,
    version int not null default 1);
  create unique index on doc (slug) ${index};
  create table note (id int primary key, folder_id int not null references folder);
  create table tag (id int primary key);
  create table doc_tag (doc_id int references doc, tag_id int references tag, primary key (doc_id, tag_id));
  insert into folder values (1, null);
  insert into doc (id, folder_id, slug, deleted_at)
    values (1, 1, 'a', null), (2, 1, 'b', null), (3, 1, 'gone', '2020-01-01T00:00:00.000Z');
  insert into note values (1, 1); insert into tag values (1); insert into doc_tag values (1, 1), (3, 1)`

const ids = (rows) => rows.map(({ id }) => id)
const docs =
  "select concat_ws(' ', id, slug, version, case when deleted_at is not null then 'deleted' end) from doc order by id"
const withDeleted = { withDeleted: true }

coreSuite("soft deletion", ({ open, spell }) => {
  test("sets the column, raises the version, and keeps earlier edits", async () => {
    const { orm, column } = await open(ddl())
    const start = Date.now()
    await orm.unit(async (uow) => {
      await uow.remove(await uow.update(await uow.get(Doc, 1), { slug: "last" }))
      await uow.removeByKey(Doc, 2)
      expect([await uow.getOrNull(Doc, 1), await uow.count(Doc)]).toEqual([null, 0])
    })
    expect(await column(docs)).toEqual(["1 last 2 deleted", "2 b 2 deleted", "3 gone 1 deleted"])
    const seconds = spell("extract(epoch from deleted_at)", "unixepoch(deleted_at, 'subsec')")
    const [millis] = await column(`select cast(${seconds} * 1000 as float8)::text from doc where id = 1`)
    expect(Number(millis)).toBeGreaterThanOrEqual(start - 1)
  })

  test("checks the version, and takes a row that a rival has deleted for gone", async () => {
    const { orm, exec, column } = await open(ddl())
    const [first, second] = await orm.unit((uow) => uow.getMany(Doc, [1, 2]))
    await exec("update doc set version = 2 where id = 1; update doc set deleted_at = current_timestamp where id = 2")
    for (const doc of [first, second]) {
      for (const attempt of [
        (uow) => uow.remove(doc),
        (uow) => uow.update(doc, { slug: "z" }),
        (uow) => uow.touch(doc)
      ])
        await failure(orm.unit(attempt), "VersionConflict")
    }
    expect(await column(docs)).toEqual(["1 a 2", "2 b 1 deleted", "3 gone 1 deleted"])
  })

  test("hides the row from reads and relations, unless they ask for it", async () => {
    const { orm } = await open(ddl())
    await orm.unit(async (uow) => {
      const [folder, tag] = [await uow.get(Folder, 1), await uow.get(Tag, 1)]
      for (const [options, expected] of [
        [withDeleted, [1, 2, 3]],
        [{}, [1, 2]]
      ]) {
        const sorted = { ...options, orderBy: { id: "asc" } }
        expect(ids(await uow.find(Doc, sorted))).toEqual(expected)
        expect(ids(await collect(uow.stream(Doc, sorted)))).toEqual(expected)
        expect(ids((await uow.keyset(Doc, { ...sorted, limit: 5 })).items)).toEqual(expected)
        expect((await uow.page(Doc, { ...sorted, limit: 1 })).total).toBe(expected.length)
        expect(await uow.count(Doc, options)).toBe(expected.length)
        expect(await uow.exists(Doc, { ...options, where: { id: 3 } })).toBe(expected.includes(3))
        expect((await uow.getOrNull(Doc, 3, options)) !== null).toBe(expected.includes(3))
      }
      expect(ids(await uow.load(folder.allDocs))).toEqual([1, 2, 3])
      expect(ids(await uow.load(folder.docs))).toEqual([1, 2])
      expect(ids(await uow.load(tag.docs))).toEqual([1])
      expect((await uow.expand(folder, { docs: { $fields: ["id"] } })).docs).toEqual([{ id: 1 }, { id: 2 }])
      await failure(uow.removeByKey(Doc, 3), "NotFound")
    })
  })

  test("leaves a deleted row unchangeable until it is restored", async () => {
    const { orm, column } = await open(ddl())
    await orm.unit(async (uow) => {
      const [gone, live] = [await uow.get(Doc, 3, withDeleted), await uow.get(Doc, 1)]
      await failure(uow.update(gone, { slug: "z" }), "VersionConflict")
      await failure(uow.link(gone, "tags", await uow.get(Tag, 1)), "VersionConflict")
      await failure(uow.update(live, { deletedAt: new Date() }), "ValidationError")
      await failure(uow.save(new Doc({ ...live, deletedAt: new Date() })), "ValidationError")
      await uow.remove(gone)
      const back = await uow.restore(gone)
      expect({ ...back }).toEqual({ id: 3, folderId: 1, slug: "gone", deletedAt: null, version: 2 })
      expect(await uow.get(Doc, 3)).toBe(back)
      expect(ids(await uow.load(back.tags))).toEqual([1])
      await uow.update(back, { slug: "back" })
    })
    expect(await column(docs)).toEqual(["1 a 1", "2 b 1", "3 back 3"])
  })

  test("restores a row that the same unit has removed, and checks the version", async () => {
    const { orm, exec, column } = await open(ddl())
    const gone = await orm.unit(async (uow) => {
      const doc = await uow.get(Doc, 1)
      await uow.remove(doc)
      expect((await uow.restore(doc)).deletedAt).toBeNull()
      await failure(uow.restore(await uow.get(Tag, 1)), "ValidationError")
      return uow.get(Doc, 3, withDeleted)
    })
    await exec("update doc set version = 5 where id = 3")
    await failure(
      orm.unit((uow) => uow.restore(gone)),
      "VersionConflict"
    )
    expect(await column(docs)).toEqual(["1 a 3", "2 b 1", "3 gone 5 deleted"])
  })

  test("restores from a copy that was read before your own SQL was rolled back", async () => {
    const { orm, column } = await open(ddl())
    await orm.unit(async (uow) => {
      await uow.sql("delete from note").execute()
      const doc = await uow.get(Doc, 1)
      await uow.rollback()
      await uow.remove(doc)
      await uow.restore(doc)
    })
    expect(await column(docs)).toEqual(["1 a 3", "2 b 1", "3 gone 1 deleted"])
  })

  test("does not take a row for restored that a rival has deleted since it was read", async () => {
    const { orm, exec } = await open(ddl())
    await orm.unit(async (uow) => {
      const [doc, folder] = [await uow.get(Doc, 1), await uow.get(Folder, 1)]
      await exec(
        "update doc set deleted_at = current_timestamp, version = 2; update folder set deleted_at = current_timestamp"
      )
      await failure(uow.restore(doc), "VersionConflict")
      await uow.restore(folder)
      expect(await uow.count(Folder)).toBe(1)
    })
  })

  test("purges a row for good, deleted or not, with its links", async () => {
    const { orm, column } = await open(ddl())
    await orm.unit(async (uow) => {
      await uow.purge(await uow.get(Doc, 3, withDeleted))
      const doc = await uow.get(Doc, 1)
      await uow.remove(doc)
      await uow.purge(doc)
    })
    expect(await column(docs)).toEqual(["2 b 1"])
    expect(await column("select doc_id from doc_tag")).toEqual([])
  })

  test("cascades softly where it can, and leaves the rest for a restore", async () => {
    const { orm, column } = await open(ddl())
    await orm.unit((uow) => uow.removeByKey(Folder, 1))
    expect(await column(docs)).toEqual(["1 a 2 deleted", "2 b 2 deleted", "3 gone 1 deleted"])
    expect(await column("select count(*)::int from note union all select count(*)::int from doc_tag")).toEqual([1, 2])
    await orm.unit(async (uow) => {
      await failure(uow.load((await uow.get(Doc, 1, withDeleted)).folder), "NotFound")
      await uow.purge(await uow.get(Folder, 1, withDeleted))
    })
    expect(await column("select id from folder union all select id from doc union all select id from note")).toEqual([])
  })

  test("takes orphans and added rows too, whenever the flush comes", async () => {
    for (const flushes of [false, true]) {
      const { orm, column } = await open(ddl())
      await orm.unit(async (uow) => {
        const added = await uow.add(Doc, { id: 4, slug: "new" })
        if (flushes) await uow.flush()
        await uow.remove(added)
        await uow.setLinks(await uow.get(Folder, 1), "docs", [await uow.get(Doc, 2)])
      })
      expect(await column(docs)).toEqual(["1 a 2 deleted", "2 b 1", "3 gone 1 deleted", "4 new 2 deleted"])
    }
  })

  test("keeps the links to deleted rows when a relation is set", async () => {
    const { orm, column } = await open(ddl())
    await orm.unit(async (uow) => uow.setLinks(await uow.get(Tag, 1), "docs", [await uow.get(Doc, 2)]))
    expect(await column("select doc_id from doc_tag order by 1")).toEqual([2, 3])
  })

  test("an upsert restores the deleted row that holds its value", async () => {
    const { orm, column } = await open(ddl())
    const doc = await orm.unit((uow) => uow.upsert(Doc, { id: 9, slug: "gone", folderId: null }, { on: "slug" }))
    expect({ ...doc }).toEqual({ id: 3, folderId: null, slug: "gone", deletedAt: null, version: 2 })
    expect(await column(docs)).toEqual(["1 a 1", "2 b 1", "3 gone 2"])
  })

  test("under an index on the live rows, an upsert and an add leave the deleted one alone", async () => {
    const { orm, column } = await open(ddl("where deleted_at is null"))
    await orm.unit(async (uow) => {
      await uow.upsert(Doc, { id: 4, slug: "gone" }, { on: "slug" })
      await uow.add(Doc, { id: 5, slug: "a" })
      await uow.removeByKey(Doc, 1)
    })
    expect(await column(docs)).toEqual(["1 a 2 deleted", "2 b 1", "3 gone 1 deleted", "4 gone 1", "5 a 1"])
  })

  test("goes with a class that shares the row and has none, whenever the flush comes", async () => {
    const { orm, column } = await open(`${ddl()}; delete from doc_tag`)
    class Raw extends entity("doc", { id: Int, slug: Text, deletedAt }) {}
    await orm.unit(async (uow) => {
      const [first, second, third] = await uow.getMany(Raw, [1, 2, 3])
      await uow.removeByKeys(Doc, [1, 2])
      await uow.remove(first)
      await uow.removeByKey(Folder, 1)
      await uow.update(second, { slug: "edited" })
      await uow.update(third, { deletedAt: null })
      await uow.removeByKey(Doc, 3)
    })
    expect(await column(docs)).toEqual(["2 edited 2 deleted", "3 gone 2 deleted"])
  })

  test("shows in changes() as a delete, and a restore as an insert", async () => {
    const { orm } = await open(ddl())
    await orm.unit(async (uow) => {
      await uow.removeByKey(Doc, 1)
      await uow.restore(await uow.get(Doc, 3, withDeleted))
      expect((await uow.changes()).map(({ kind, key }) => `${kind} ${key}`)).toEqual(["delete 1", "insert 3"])
    })
  })

  test("by filter, marks live rows, and purges any", async () => {
    const { orm, column } = await open(`${ddl()}; delete from doc_tag`)
    class Plain extends entity("doc", Doc.fields, { ...soft, version: "version" }) {}
    await orm.unit(async (uow) => {
      const doc = await uow.get(Doc, 1)
      expect(await uow.updateWhere(Doc, { id: 3 }, { slug: "z" })).toBe(0)
      expect(await uow.removeWhere(Doc, { slug: "a" })).toBe(1)
      expect(await uow.getOrNull(Doc, 1)).toBeNull()
      await failure(uow.update(doc, { slug: "z" }), "VersionConflict")
      expect(await uow.purgeWhere(Plain, { slug: "gone" })).toBe(1)
    })
    expect(await column(docs)).toEqual(["1 a 2 deleted", "2 b 1"])
  })
})
