// Drizzle 1.0 moved the parsing of values from the columns to codecs that belong to the driver. Its session keeps times,
// intervals and numeric arrays as text only for a query that has a mapper, and a builder hands that mapper to the session.

import type { Row } from "@rowbound/core/plugin"
import { kindOf, type Query } from "../database.ts"
import { type Database, reparsesJson } from "./database.ts"

type Mode = "raw" | "objects" | "arrays"

export type RowMapper = (rows: ReadonlyArray<unknown>) => ReadonlyArray<Row>

interface Session {
  prepareQuery(query: Query, mode: Mode, name: false, mapper: RowMapper | undefined): { execute(): Promise<unknown> }
}

export const hasCodecs = (): boolean => !reparsesJson()

export const executeAsText = (db: Database, query: Query, mode: Mode): Promise<unknown> =>
  (db._.session as Session).prepareQuery(query, mode, false, (result) => result as ReadonlyArray<Row>).execute()

/** The function with which a select builder would decode its rows. It is prepared on a session that only notes that. */
export function mapperOf(builder: object): RowMapper | undefined {
  let noted: RowMapper | undefined
  const noting = {
    prepareQuery(_query: Query, mode: Mode, _name: unknown, mapper: RowMapper | undefined): object {
      if (mode === "arrays") noted = mapper
      return {}
    }
  }
  const offline = new Proxy(builder as { prepare(): unknown }, {
    get(target, name) {
      const value: unknown = Reflect.get(target, name)
      return kindOf(value).endsWith("Session") ? noting : value
    }
  })
  offline.prepare()
  return noted
}
