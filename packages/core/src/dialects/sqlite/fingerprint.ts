// A migration in another process announces nothing. So a write first compares the SQL that defines its table with what
// the catalog had. That costs no round trip here, and the transaction's lock keeps the answer true.

import * as Effect from "effect/Effect"
import type { TableInfo } from "../../base/catalog.ts"
import type { Work } from "../../base/failure.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import type { Catalog, Send } from "../../dialect.ts"
import { quote } from "../common/identifiers.ts"
import { ownTable } from "./tables.ts"

export const schemaTable = (schema: string): Template => raw(`${quote(schema)}.sqlite_master`)

/** Every definition that mentions the name. A view depends on its tables, so for one the name is empty. */
export const fingerprintOf = (schema: string, name: Template): Template =>
  sql`(select ' ' || group_concat(sql) from ${schemaTable(schema)} where tbl_name = ${name} or sql like '%' || replace(${name}, '"', '%') || '%')`

export const changeTo: Catalog["changeTo"] = (tables, send) =>
  Effect.map(
    Effect.forEach(tables, (table) => isUnchanged(table, send)),
    (answers) => (answers.includes(false) ? "altered" : "none")
  )

export function isUnchanged(table: TableInfo, send: Send): Work<boolean> {
  const { database, rootName, isView, fingerprint } = ownTable(table)
  const query = sql`/* rowbound: catalog */ select ${fingerprintOf(database, sql`${isView ? "" : rootName}`)} as answer`
  return Effect.map(send({ kind: "raw", sql: query }), ({ rows }) => rows[0]?.answer === fingerprint)
}

/** Core reads the catalog anew when a write has touched no row. */
export const ifUnchanged = <A>(table: TableInfo, send: Send, nothing: A, write: () => Work<A>): Work<A> =>
  Effect.flatMap(isUnchanged(table, send), (isSame) => (isSame ? write() : Effect.succeed(nothing)))
