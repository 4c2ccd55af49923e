import { mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { type Client, createClient } from "@libsql/client"
import * as Effect from "effect/Effect"
import Libsql from "libsql"

/** A database in a temporary folder. Each host gets a connection of its own, so none falls into another's transaction. */
export class SqliteFile {
  /** With the bookshop's tables. The folder is removed when the scope closes. */
  static readonly temporary = Effect.acquireRelease(
    Effect.sync(() => new SqliteFile()),
    (file) => Effect.sync(() => file.#remove())
  ).pipe(Effect.tap((file) => Effect.sync(() => file.#createTables())))

  readonly #folder = mkdtempSync(join(tmpdir(), "bookshop_"))
  readonly #path = join(this.#folder, "bookshop.db")
  readonly #opened: Array<{ close(): unknown }> = []

  /** For Kysely, which takes it in place of better-sqlite3. */
  openHandle(): Libsql.Database {
    const handle = new Libsql(this.#path)
    this.#opened.push(handle)
    return handle
  }

  /** For Drizzle. */
  openClient(): Client {
    const client = createClient({ url: pathToFileURL(this.#path).href })
    this.#opened.push(client)
    return client
  }

  #createTables(): void {
    const tables = readFileSync(new URL("schema.sqlite.sql", import.meta.url), "utf8")
    this.openHandle().exec(`pragma journal_mode = wal; ${tables}`)
  }

  #remove(): void {
    for (const connection of this.#opened) connection.close()
    rmSync(this.#folder, { recursive: true })
  }
}
