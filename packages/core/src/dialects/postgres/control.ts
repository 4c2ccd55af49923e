import type { Template } from "../../base/template.ts"
import { join, raw, sql } from "../../base/template.ts"
import type { TransactionMode, Transactions } from "../../dialect.ts"
import { savepoints } from "../common/savepoints.ts"

function setUp({ isolation, readOnly, settings = {} }: TransactionMode): ReadonlyArray<Template> {
  const modes = [
    ...(isolation === undefined ? [] : [`isolation level ${isolation}`]),
    ...(readOnly ? ["read only"] : [])
  ]
  const local = Object.entries(settings).map(([name, value]) => sql`set_config(${name}::text, ${value}::text, true)`)
  return [
    // A statement of its own, because Kysely's PGlite dialect ignores the settings given to BEGIN.
    ...(modes.length === 0 ? [] : [raw(`set transaction ${modes.join(", ")}`)]),
    ...(local.length === 0 ? [] : [sql`select ${join(local, ", ")}`])
  ]
}

export const transactions: Transactions = {
  ...savepoints,
  setUp,
  marks: {
    // Unlike set_config, this takes no snapshot, after which the isolation level could not be set.
    set: (mark) => `set local rowbound.mark = ${mark}`,
    read: "select current_setting('rowbound.mark', true) as mark"
  }
}
