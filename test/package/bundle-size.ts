import { gzipSync } from "node:zlib"
import { build } from "esbuild"
import type { Host } from "./projects.ts"

const applications = {
  kysely: {
    host: `import { Kysely, PostgresDialect } from "kysely"
      export const db = new Kysely({ dialect: new PostgresDialect({ pool: globalThis.pool }) })`,
    entity: `import * as Schema from "effect/Schema"
      import { Entity } from "rowbound"
      class Book extends Entity("book", { fields: { id: Schema.Int, title: Schema.String, at: Schema.Date }, key: "id" }) {}`,
    toEntities: `db.selectFrom("book").selectAll().$call(toEntities(Book)).execute()`
  },
  drizzle: {
    host: `import { integer, pgTable, text, timestamp } from "drizzle-orm/pg-core"
      import { drizzle } from "drizzle-orm/pg-proxy"
      export const db = drizzle(globalThis.send)
      export const book = pgTable("book", { id: integer().primaryKey(), title: text(), at: timestamp() })`,
    entity: `import { fromTable } from "rowbound/drizzle"
      class Book extends fromTable(book) {}`,
    toEntities: "db.select().from(book).then(toEntities(Book))"
  }
}

/** What one entity and one use of an export add to a minified, gzipped bundle of the host. */
export async function addedBytes(project: string, host: Host, used: "rowbound" | "toEntities"): Promise<number> {
  const sizeOf = async (contents: string): Promise<number> => {
    const stdin = { contents, resolveDir: project }
    const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: "esm", write: false })
    return gzipSync(outputFiles[0]?.contents ?? "").length
  }
  const parts = applications[host]
  const application = `${parts.host}
    ${parts.entity}
    import { ${used} } from "rowbound/${host}"
    export const read = (id) => ${used === "rowbound" ? "rowbound(db).unit((uow) => uow.get(Book, id))" : parts.toEntities}`
  return (await sizeOf(application)) - (await sizeOf(parts.host))
}
