// PostgreSQL. Every value travels as text, past any parser in the driver or host, and a batch binds one array for each
// column, so that no size meets the limit on parameters.

import * as Effect from "effect/Effect"
import { DefinitionError, QueryError } from "../../base/errors.ts"
import type { Failure } from "../../base/failure.ts"
import type { Catalog, Dialect } from "../../dialect.ts"
import { defaultSyntax } from "../../sql/default-syntax.ts"
import { parseText } from "../../sql/placeholders.ts"
import { unfitDriver } from "../common/driver-errors.ts"
import { catalogQuery, tablesFrom } from "./catalog.ts"
import { transactions } from "./control.ts"
import { failures } from "./failures.ts"
import { changeTo } from "./fingerprint.ts"
import { withInferredCasts } from "./inferred-types.ts"
import { inArray, tupleRows } from "./list-membership.ts"
import { loneWrites } from "./lone-writes.ts"
import { parseSqlType } from "./parameter-types.ts"
import { bound, boundAs, boundJson, cast, qualifiedName } from "./parameter-values.ts"
import { probes, remeasured, traitsFrom } from "./probe.ts"
import { routines } from "./routines.ts"
import { reads } from "./select.ts"
import { askPlace, checkSettings, placeOf } from "./settings.ts"
import { queries } from "./user-queries.ts"
import { postgresValues } from "./value-rules.ts"
import { writes } from "./writes.ts"

/** For a catalog that lacks a column or a function. */
const tooOld = ({ message }: QueryError): DefinitionError =>
  new DefinitionError({ subject: "PostgreSQL", message: `Rowbound needs PostgreSQL 12 or later. ${message}` })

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
    syntax: defaultSyntax,
    parse: parseText,
    parseType: parseSqlType,
    bound,
    boundAs,
    boundJson,
    cast,
    qualifiedName,
    among: inArray,
    tupleRows,
    protect: withInferredCasts,
    checkSettings,
    listDepth: 6
  },
  failures,
  routines,
  loneWrites,
  catalog: { read: readCatalog, changeTo, placeOf, askPlace }
}

function readCatalog(...[names, hostZone, send]: Parameters<Catalog["read"]>): ReturnType<Catalog["read"]> {
  // The statement binds none of the user's values, so the driver's own words can be shown.
  const explained = (failure: Failure): Failure => {
    if (!(failure instanceof QueryError)) return failure
    if (failure.code === "42703" || failure.code === "42883") return tooOld(failure)
    const cause = failure.code === undefined ? failure.original() : undefined
    return cause instanceof TypeError ? unfitDriver(`a test statement threw ${cause}`) : failure
  }
  const answer = Effect.mapError(send({ kind: "raw", sql: catalogQuery(names, probes) }), explained)
  return Effect.flatMap(answer, ({ rows: [row] }) =>
    Effect.map(remeasured(traitsFrom(row, hostZone), hostZone, send), (traits) => ({
      traits,
      tables: tablesFrom(row ?? {}, names)
    }))
  )
}
