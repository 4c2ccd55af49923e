import { gzipSync } from "node:zlib"
import { build } from "esbuild"
import type { ColdStart } from "../results.ts"

const host = `import { Kysely, PostgresDialect } from "kysely"
  export const db = new Kysely({ dialect: new PostgresDialect({ pool: globalThis.pool }) })`

const entity = `${host}
  import * as Schema from "effect/Schema"
  import { Entity } from "rowbound"
  class Book extends Entity("book", { fields: { id: Schema.Int, title: Schema.String, at: Schema.Date }, key: "id" }) {}`

const withOrm = `${entity}
  import { rowbound } from "rowbound/kysely"
  export const get = (id) => rowbound(db).unit((uow) => uow.get(Book, id))`

const withToEntities = `${entity}
  import { toEntities } from "rowbound/kysely"
  export const all = () => db.selectFrom("book").selectAll().$call(toEntities(Book)).execute()`

async function kilobytesOf(contents: string): Promise<number> {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: import.meta.dirname },
    // The repository's tsconfig would lead to the source, and not to the built package.
    tsconfigRaw: {},
    bundle: true,
    minify: true,
    format: "esm",
    write: false
  })
  return gzipSync(outputFiles[0]?.contents ?? "").length / 1_000
}

/** What Rowbound, Effect and one entity add to a Kysely application. */
export async function bundleSizes(): Promise<ColdStart> {
  const alone = await kilobytesOf(host)
  return {
    ormKilobytes: (await kilobytesOf(withOrm)) - alone,
    toEntitiesKilobytes: (await kilobytesOf(withToEntities)) - alone
  }
}
