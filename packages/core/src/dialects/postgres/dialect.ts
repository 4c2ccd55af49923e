// PostgreSQL. Every value travels as text, past any parser in the driver or host, and a batch binds one array for each
// column, so that no size meets the limit on parameters.

import { Effect } from "effect"
import type { Dialect } from "../../dialect.ts"
import { parseText } from "../../sql/placeholders.ts"
import { catalogQuery, tablesFrom, traitsFrom } from "./catalog.ts"
import { transactions } from "./control.ts"
import { failures } from "./failures.ts"
import { inArray, tupleRows } from "./list-membership.ts"
import { parseSqlType } from "./parameter-types.ts"
import { bound, boundAs, boundJson, cast, qualifiedName } from "./parameter-values.ts"
import { routines } from "./routines.ts"
import { reads } from "./select.ts"
import { queries } from "./user-queries.ts"
import { postgresValues } from "./value-rules.ts"
import { writes } from "./writes.ts"

export const postgres: Dialect = {
  systemName: "postgresql",
  values: postgresValues,
  reads,
  writes,
  transactions,
  queries,
  parameters: {
    // The most that the wire protocol can count.
    limit: 65_535,
    parse: parseText,
    parseType: parseSqlType,
    bound,
    boundAs,
    boundJson,
    cast,
    qualifiedName,
    among: inArray,
    tupleRows,
    listDepth: 6
  },
  failures,
  routines,
  readCatalog: (names, hostZone, send) =>
    Effect.map(send({ kind: "raw", sql: catalogQuery(names) }), ({ rows: [row = {}] }) => ({
      tables: tablesFrom(row, names),
      traits: traitsFrom(row, hostZone)
    }))
}
