import { gzipSync } from "node:zlib"
import { build } from "esbuild"
import { bundledSources } from "./bundled-sources.ts"
import { type Dialect, entryPoint, type Host } from "./projects.ts"

export type Used = "rowbound" | "toEntities"

const databases = {
  kysely: {
    postgres: `import { Kysely, PostgresDialect } from "kysely"
      export const db = new Kysely({ dialect: new PostgresDialect({ pool: globalThis.pool }) })`,
    sqlite: `import { Kysely, SqliteDialect } from "kysely"
      export const db = new Kysely({ dialect: new SqliteDialect({ database: globalThis.database }) })`
  },
  drizzle: {
    postgres: `import { integer, pgTable, text, timestamp } from "drizzle-orm/pg-core"
      import { drizzle } from "drizzle-orm/pg-proxy"
      export const db = drizzle(globalThis.send)
      export const book = pgTable("book", { id: integer().primaryKey(), title: text(), at: timestamp() })`,
    sqlite: `import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core"
      import { drizzle } from "drizzle-orm/sqlite-proxy"
      export const db = drizzle(globalThis.send)
      export const book = sqliteTable("book", { id: integer().primaryKey(), title: text(), at: integer({ mode: "timestamp" }) })`
  }
}

const uses = {
  kysely: {
    entity: () => `import * as Schema from "effect/Schema"
      import { Entity } from "rowbound"
      class Book extends Entity("book", { fields: { id: Schema.Int, title: Schema.String, at: Schema.Date }, key: "id" }) {}`,
    toEntities: `db.selectFrom("book").selectAll().$call(toEntities(Book)).execute()`
  },
  drizzle: {
    entity: (entry: string) => `import { fromTable } from "${entry}"
      class Book extends fromTable(book) {}`,
    toEntities: "db.select().from(book).then(toEntities(Book))"
  }
}

async function bundle(project: string, contents: string) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: project },
    bundle: true,
    minify: true,
    format: "esm",
    sourcemap: "external",
    outfile: "application.js",
    write: false
  })
  const [map = "", code = ""] = [".map", ".js"].map(
    (ending) => outputFiles.find(({ path }) => path.endsWith(ending))?.text
  )
  return { bytes: gzipSync(code).length, sources: bundledSources(JSON.parse(map)) }
}

/** What one entity and one use of an export add to a minified, gzipped bundle of the host: its size, and its files. */
export async function addedToBundle(project: string, host: Host, dialect: Dialect, used: Used) {
  const entry = entryPoint(host, dialect)
  const application = `${databases[host][dialect]}
    ${uses[host].entity(entry)}
    import { ${used} } from "${entry}"
    export const read = (id) => ${used === "rowbound" ? "rowbound(db).unit((uow) => uow.get(Book, id))" : uses[host].toEntities}`
  const [before, after] = await Promise.all([bundle(project, databases[host][dialect]), bundle(project, application)])
  return { bytes: after.bytes - before.bytes, sources: after.sources.filter((path) => !before.sources.includes(path)) }
}
