import { readFileSync, rmSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import * as drizzleOrm from "drizzle-orm"
import { describe, expect, it } from "vitest"
import { hosts } from "../support/hosts.ts"
import { project, root } from "./project.ts"
import { database, rowbound, typeErrors } from "./support.ts"

const isVersion1 = "defineRelations" in drizzleOrm

const imports = `import { sql } from "drizzle-orm"
import { relations } from "drizzle-orm${isVersion1 ? "/_relations" : ""}"
import { type AnyPgColumn, alias, foreignKey, integer, pgTable, pgView, primaryKey, serial, text, uniqueIndex } from "drizzle-orm/pg-core"
`

const blog = `${imports}
export const usersTable = pgTable("users", {
  id: serial().primaryKey(),
  email: text().notNull().unique(),
  bossId: integer("boss_id").references((): AnyPgColumn => usersTable.id),
  version: integer().notNull().default(1)
})
export const Profile = pgTable("profiles", { userId: integer("user_id").primaryKey().references(() => usersTable.id) })
export const posts = pgTable("posts", {
  id: serial().primaryKey(),
  authorId: integer("author_id").notNull().references(() => usersTable.id),
  editor: text()
}, (it) => [uniqueIndex().on(it.authorId).where(sql\`false\`)])
export const tags = pgTable("tags", { org: integer().notNull(), code: text().notNull() }, (it) => [
  primaryKey({ columns: [it.org, it.code] })
])
export const postTags = pgTable("post_tags", {
  postId: integer("post_id").notNull().references(() => posts.id),
  org: integer().notNull(),
  code: text().notNull()
}, (it) => [
  primaryKey({ columns: [it.postId, it.org, it.code] }),
  foreignKey({ columns: [it.code, it.org], foreignColumns: [tags.code, tags.org] })
])
export const log = pgTable("log", { line: text() })
export const boss = alias(usersTable, "boss")
export const totals = pgView("totals", { total: integer() }).existing()

export const usersRelations = relations(usersTable, ({ one, many }) => ({
  written: many(posts, { relationName: "author" }),
  "edited posts": many(posts, { relationName: "editor" }),
  about: one(Profile, { fields: [usersTable.id], references: [Profile.userId] }),
  lines: many(log),
  labels: many(tags)
}))
export const postsRelations = relations(posts, ({ one }) => ({
  writer: one(usersTable, { fields: [posts.authorId], references: [usersTable.id], relationName: "author" }),
  editor: one(usersTable, { fields: [posts.editor], references: [usersTable.email], relationName: "editor" })
}))
export const postTagsRelations = relations(postTags, ({ one }) => ({
  label: one(tags, { fields: [postTags.code, postTags.org], references: [tags.code, tags.org] })
}))`

const blogTables = `
  create table users (id serial primary key, email text not null unique, boss_id int references users, version int not null default 1);
  create table profiles (user_id int primary key references users);
  create table posts (id serial primary key, author_id int not null references users, editor text);
  create table tags (org int, code text, primary key (org, code));
  create table post_tags (post_id int references posts, org int, code text, primary key (post_id, org, code), foreign key (org, code) references tags);
  insert into users (email, boss_id) values ('a', null), ('b', 1);
  insert into posts (author_id, editor) values (1, 'b');
  insert into tags values (7, 'x');
  insert into post_tags values (1, 7, 'x')`

const users = `${imports}export const users = pgTable("users", { id: serial().primaryKey() })`

describe("rowbound generate --drizzle", () => {
  it("writes classes that compile, verify and load their relations", { timeout: 180_000 }, async () => {
    const { folder, generate } = project({ "db/schema.ts": blog })
    const { code, stderr } = await generate("--drizzle", "db/schema.ts", "--out", "src/entities.ts")
    expect(code, stderr).toBe(0)
    const file = join(folder, "src/entities.ts")
    expect(readFileSync(file, "utf8")).toMatchInlineSnapshot(`
      "// Written by \`rowbound generate\` as a starting point. Edit it freely.
      import { belongsTo, hasMany, hasOne, manyToMany } from "rowbound"
      import { fromTable } from "rowbound/drizzle"
      import * as schema from "../db/schema.js"

      export class Profile extends fromTable(schema.Profile, { name: "Profile" }) {
        get user() {
          return belongsTo(this, User, "userId")
        }
      }

      export class PostTag extends fromTable(schema.postTags, { name: "PostTag", key: ["postId", "org", "code"] }) {
        get label() {
          return belongsTo(this, Tag, ["org", "code"])
        }
        get post() {
          return belongsTo(this, Post, "postId")
        }
      }

      export class Post extends fromTable(schema.posts, { name: "Post" }) {
        get writer() {
          return belongsTo(this, User, "authorId")
        }
        get editorRelation() {
          return belongsTo(this, User, "editor", { references: "email" })
        }
        get tags() {
          return manyToMany(this, Tag, { through: PostTag, from: "postId", to: ["org", "code"] })
        }
      }

      export class Tag extends fromTable(schema.tags, { name: "Tag", key: ["org", "code"] }) {
        get posts() {
          return manyToMany(this, Post, { through: PostTag, from: ["org", "code"], to: "postId" })
        }
      }

      export class User extends fromTable(schema.usersTable, { name: "User", version: "version" }) {
        get written() {
          return hasMany(this, Post, "authorId")
        }
        get "edited posts"() {
          return hasMany(this, Post, "editor", { references: "email" })
        }
        get about() {
          return hasOne(this, Profile, "userId")
        }
        get boss() {
          return belongsTo(this, User, "bossId")
        }
        get usersByBoss() {
          return hasMany(this, User, "bossId")
        }
      }
      "
    `)
    expect(stderr).toMatchInlineSnapshot(`
      "Skipped "totals": a view has no key. Write its class by hand, with fromTable(view, { key }).
      Skipped "log": it has no primary key, and no unique constraint on NOT NULL columns.
      Guessed that "version" of "users" counts changes: every update will raise it. If not, use --version-column or --no-version.
      Skipped the relation "lines" of "users": the table it leads to has no entity here.
      Skipped the relation "labels" of "users": no single relation on the other side names its fields and references.
      Wrote 5 entities to src/entities.ts.
      "
    `)
    expect(typeErrors(file)).toEqual([])

    const classes = await import(file)
    const orm = hosts.drizzle.rowbound(hosts.drizzle.connect("pg", (await database(blogTables)).client, () => {}))
    await orm.verify(Object.values(classes))
    const tree = await orm.unit(async (uow) =>
      uow.expand(await uow.get(classes.User, 2), {
        about: true,
        boss: { written: true },
        "edited posts": { writer: true, editorRelation: true, tags: true }
      })
    )
    expect(tree).toMatchObject({
      about: null,
      boss: { written: [{ id: 1 }] },
      "edited posts": [{ writer: { id: 1 }, editorRelation: { id: 2 }, tags: [{ code: "x" }] }]
    })
  })

  it.each(['{"type":"module"}', "{}"])("reads a folder with path aliases and side effects, in %s", async (manifest) => {
    const { generate } = project({
      "package.json": manifest,
      "app/tsconfig.json": '{ "compilerOptions": { "moduleResolution": "bundler", "paths": { "@/*": ["./*"] } } }',
      "app/env.ts": 'export enum Mode { Live }\nconsole.log("loaded"); setInterval(() => {}, 1000)',
      "app/schema/users.ts": `import "@/env"\n${users}`,
      "app/schema/users.test.ts": 'throw new Error("not a schema")',
      "app/schema/blog/posts.ts": `${imports}import { users } from "../users"
        export default pgTable("posts", { id: serial().primaryKey(), userId: integer().references(() => users.id) })`
    })
    const { code, stdout, stderr } = await generate("--drizzle", "app/schema")
    expect([code, stderr]).toEqual([0, "loaded\n"])
    expect(stdout).toContain('import * as postsTables from "./app/schema/blog/posts"\n')
    expect(stdout).toContain('import * as usersTables from "./app/schema/users"\n')
    expect(stdout).toContain('class Post extends fromTable(postsTables.default, { name: "Post" }) {\n  get user()')
    expect(stdout).not.toContain("loaded")
  })

  it("imports from an index, finds tables inside an object, and takes the other options", async () => {
    const { generate } = project({
      "db/blog.ts": blog,
      "db/index.ts": `export * from "./blog.ts"\n${imports}
        const notes = pgTable("app_notes", { slug: text().notNull().unique(), rev: integer("revision").notNull() })
        export const more = { notes }`
    })
    const args = ["--table", "notes", "--table", "public.users", "--version-column", "revision"]
    const { stdout } = await generate("--drizzle", "db", ...args)
    expect(stdout).toContain('import * as schema from "./db/index.ts"\n')
    expect(stdout.match(/class .*\)/g)).toEqual([
      'class User extends fromTable(schema.usersTable, { name: "User" })',
      'class Note extends fromTable(schema.more.notes, { name: "Note", key: "slug", version: "rev" })'
    ])
  })

  it("takes no version for a counter that SQL fills, or that an index names in SQL", async () => {
    const { generate } = project({
      "schema.ts": `${imports}
        const version = () => integer().notNull()
        export const a = pgTable("a", { id: serial().primaryKey(), version: version().default(sql\`nextval('s')\`) })
        export const b = pgTable("b", { id: serial().primaryKey(), version: version().default(sql\`next_release()\`) })
        export const c = pgTable("c", { id: serial().primaryKey(), version: version() }, (t) => [uniqueIndex("i").on(sql\`\${t.version} desc\`)])
        export const d = pgTable("d", { id: serial().primaryKey(), version: version().default(sql\`1\`) })`
    })
    const { stdout } = await generate("--drizzle", "schema.ts")
    expect(stdout.match(/\w+(?=, .*version:)/g)).toEqual(["d"])
  })

  it.runIf(isVersion1)("reads defineRelations", async () => {
    const { generate } = project({
      "schema.ts": blog.slice(0, blog.indexOf("export const usersRelations")),
      "relations.ts": `import { defineRelations } from "drizzle-orm"
        import { postTags, posts, tags, usersTable as users } from "./schema.ts"
        export default defineRelations({ postTags, posts, tags, users }, (r) => ({
          users: { written: r.many.posts(), first: r.many.posts({ from: r.users.id, to: r.posts.authorId, where: { id: 1 }, alias: "first" }) },
          posts: {
            writer: r.one.users({ from: r.posts.authorId, to: r.users.id }),
            labels: r.many.tags({
              from: r.posts.id.through(r.postTags.postId),
              to: [r.tags.code.through(r.postTags.code), r.tags.org.through(r.postTags.org)]
            })
          }
        }))`
    })
    const { stdout, stderr } = await generate("--drizzle", "schema.ts", "--drizzle", "relations.ts")
    const text = stdout.replace(/\s+/g, " ")
    expect(text).toContain('written() { return hasMany(this, Post, "authorId")')
    expect(text).toContain('writer() { return belongsTo(this, User, "authorId")')
    expect(text).toContain(
      'labels() { return manyToMany(this, Tag, { through: PostTag, from: "postId", to: ["org", "code"] })'
    )
    expect(text).not.toContain("get tags()")
    expect(stderr).toContain('Skipped the relation "first" of "users": a getter cannot hold its filter.')
  })

  it("replaces its own output inside the schema's folder", async () => {
    const { generate } = project({ "db/schema.ts": users })
    const args = ["--drizzle", "db", "--out", "db/entities.ts", "--force"]
    expect([(await generate(...args)).code, (await generate(...args)).code]).toEqual([0, 0])
  })

  it("finds the tsx of drizzle-kit, and needs none for JavaScript", async () => {
    const files = {
      "schema.ts": `${users}\nexport enum NeedsCompiling { Yes }`,
      "schema.js": users.replace("type AnyPgColumn, ", ""),
      "node_modules/drizzle-kit/index.js": "",
      "node_modules/drizzle-kit/node_modules/.keep": ""
    }
    const { folder, generate } = project(files, ["drizzle-orm", "effect"])
    expect((await generate("--drizzle", "schema.js")).stdout).toContain('from "./schema.js"')
    expect(await generate("--drizzle", "schema.ts")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--save-dev tsx")
    })
    symlinkSync(join(root, "node_modules/tsx"), join(folder, "node_modules/drizzle-kit/node_modules/tsx"))
    expect((await generate("--drizzle", "schema.ts")).stdout).toContain("class User")
    rmSync(join(folder, "node_modules/drizzle-orm"))
    expect((await generate("--drizzle", "schema.ts")).stderr).toContain("needs the drizzle-orm package")
  })

  it.each([
    [["absent.ts"], 1, "absent.ts does not exist"],
    [["broken.ts"], 1, "Cannot load broken.ts: no settings"],
    [["other.ts"], 1, 'Skipped "users": it is not a PostgreSQL table'],
    [["schema.ts", "--table", "nothing"], 1, 'There is no table "nothing"'],
    [["schema.ts", "--out", "schema.ts", "--force"], 2, "--out names a file of the schema"]
  ])("writes nothing for %j", async (args, code, message) => {
    const { folder, generate } = project({
      "schema.ts": users,
      "broken.ts": 'throw new Error("no settings")',
      "other.ts":
        'import { int, mysqlTable } from "drizzle-orm/mysql-core"\nexport const users = mysqlTable("u", { id: int() })'
    })
    expect(await generate("--drizzle", ...args)).toEqual({ code, stdout: "", stderr: expect.stringContaining(message) })
    expect(readFileSync(join(folder, "schema.ts"), "utf8")).toBe(users)
  })

  it.each([
    [["--url", "postgres://localhost/shop"], "not both"],
    [["--exact-timestamps"], "does not apply"],
    [["b.ts"], "Repeat --drizzle"]
  ])("exits with 2 beside %j", async (args, message) => {
    const printed = await rowbound(["generate", "--drizzle", "a.ts", ...args])
    expect(printed).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) })
  })
})
