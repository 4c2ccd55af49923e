import { readFileSync } from "node:fs"
import { join } from "node:path"
import * as drizzleOrm from "drizzle-orm"
import { describe, expect, it } from "vitest"
import { project } from "./project.ts"
import { ormOn, sqliteFile } from "./sqlite-support.ts"
import { typeErrors } from "./support.ts"

const schema = `import { sql } from "drizzle-orm"
import { relations } from "drizzle-orm${"defineRelations" in drizzleOrm ? "/_relations" : ""}"
import { blob, integer, primaryKey, sqliteTable, sqliteView, text, uniqueIndex } from "drizzle-orm/sqlite-core"

export const usersTable = sqliteTable("users", {
  id: integer().primaryKey({ autoIncrement: true }),
  isAdmin: integer("is_admin", { mode: "boolean" }).notNull(),
  seenAt: integer("seen_at", { mode: "timestamp_ms" }),
  karma: blob({ mode: "bigint" }),
  version: integer().notNull().default(1)
})
export const posts = sqliteTable("posts", {
  id: integer().primaryKey(),
  authorId: integer("author_id").notNull().references(() => usersTable.id),
  version: integer({ mode: "timestamp" }).notNull()
}, (it) => [uniqueIndex("one_draft").on(it.authorId).where(sql\`false\`)])
export const tags = sqliteTable("tags", { code: text().notNull() }, (it) => [uniqueIndex("by_code").on(it.code)])
export const postTags = sqliteTable("post_tags", {
  postId: integer("post_id").notNull().references(() => posts.id),
  code: text().notNull().references(() => tags.code)
}, (it) => [primaryKey({ columns: [it.postId, it.code] })])
export const totals = sqliteView("totals", { total: integer() }).existing()

export const usersRelations = relations(usersTable, ({ many }) => ({ written: many(posts) }))
export const postsRelations = relations(posts, ({ one }) => ({
  writer: one(usersTable, { fields: [posts.authorId], references: [usersTable.id] })
}))
`

const ddl = `
  create table users (id integer primary key autoincrement, is_admin integer not null, seen_at integer, karma blob,
    version integer not null default 1);
  create table posts (id integer primary key, author_id integer not null references users, version integer not null);
  create table tags (code text not null unique);
  create table post_tags (post_id integer not null references posts, code text not null references tags (code),
    primary key (post_id, code))`

describe("rowbound generate --drizzle, on sqliteTable", () => {
  it("writes classes that compile, verify and keep their values", async () => {
    const { folder, generate } = project({ "schema.ts": schema })
    const { code, stderr } = await generate("--drizzle", "schema.ts", "--out", "entities.ts")
    expect(code, stderr).toBe(0)
    expect(stderr.match(/^.*?(?=:| counts)/gm)).toEqual([
      'Skipped "totals"',
      'Skipped the version check of "posts"',
      'Guessed that "version" of "users"'
    ])
    const file = join(folder, "entities.ts")
    const source = readFileSync(file, "utf8")
    expect(source).toContain('import { fromTable } from "rowbound/drizzle/sqlite"')
    expect(source.match(/fromTable\(.*\)|(?<=get )\w+/g)).toEqual([
      ...['fromTable(schema.postTags, { name: "PostTag", key: ["postId", "code"] })', "post", "tag"],
      ...['fromTable(schema.posts, { name: "Post" })', "writer", "tags"],
      ...['fromTable(schema.tags, { name: "Tag", key: "code" })', "posts"],
      ...['fromTable(schema.usersTable, { name: "User", version: "version" })', "written"]
    ])
    expect(typeErrors(file)).toEqual([])

    const { User, Post, Tag, PostTag } = await import(file)
    const orm = ormOn("drizzle", sqliteFile(ddl).file)
    await orm.verify([User, Post, Tag, PostTag])
    const user = { isAdmin: true, seenAt: new Date(1_714_979_289_123), karma: 2n ** 70n }
    await orm.unit(async (uow) => {
      const { id } = await uow.insert(User, user)
      const post = await uow.insert(Post, { authorId: id, version: new Date(1_000) })
      await uow.insert(Tag, { code: "news" })
      await uow.insert(PostTag, { postId: post.id, code: "news" })
    })
    expect(
      await orm.unit(async (uow) => uow.expand(await uow.get(User, 1), { written: { tags: true } }))
    ).toMatchObject({
      ...user,
      written: [{ version: new Date(1_000), tags: [{ code: "news" }] }]
    })
  })

  it("takes a schema that also has a pgTable for PostgreSQL's", async () => {
    const other = `import { pgTable, serial } from "drizzle-orm/pg-core"
      export const jobs = pgTable("jobs", { id: serial().primaryKey() })`
    const { stdout, stderr } = await project({ "db/local.ts": schema, "db/main.ts": other }).generate("--drizzle", "db")
    expect(stdout.match(/"rowbound.*"|class \w+/g)).toEqual(['"rowbound/drizzle"', "class Job"])
    expect(stderr).toContain('Skipped "posts": it is not a PostgreSQL table.')
  })
})
