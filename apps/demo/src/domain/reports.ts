import * as Schema from "effect/Schema"
import { loadQueries, sqlRepository } from "rowbound"

export const AuthorSales = Schema.Struct({ author: Schema.String, copies: Schema.Int, revenueCents: Schema.Int })

/** A misspelt query or parameter name fails here, at start-up. */
export const Reports = sqlRepository("Reports", {
  queries: await loadQueries(new URL("reports.sql", import.meta.url)),
  methods: {
    salesByAuthor: { params: Schema.Struct({ limit: Schema.Int }), all: AuthorSales }
  }
})
