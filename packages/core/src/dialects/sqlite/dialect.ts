// SQLite. A transaction locks the whole database before it reads, so every isolation level holds, and a statement costs
// no round trip, so a write can look before and after itself.

import type { Dialect } from "../../dialect.ts"
import { savepoints } from "../common/savepoints.ts"
import { catalog } from "./catalog.ts"
import { failures } from "./failures.ts"
import type { DateOptions } from "./options.ts"
import { parametersWith } from "./parameters.ts"
import { reads } from "./select.ts"
import { queries } from "./user-queries.ts"
import { sqliteValues } from "./value-rules.ts"
import { writes } from "./writes.ts"

export const sqlite = (options: DateOptions): Dialect => ({
  systemName: "sqlite",
  values: sqliteValues(options),
  reads,
  writes,
  // The store opens a read-only transaction in its own way.
  transactions: { ...savepoints, setUp: () => [] },
  queries,
  parameters: parametersWith(options.dates),
  failures,
  routines: undefined,
  loneWrites: undefined,
  catalog
})
