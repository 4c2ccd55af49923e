// The PostgreSQL dialect, for the plugins' entry points and the CLI. Users cannot import this.
export { catalogQuery, tablesFrom } from "./dialects/postgres/catalog.ts"
export { postgres } from "./dialects/postgres/dialect.ts"
export { render, textArray } from "./dialects/postgres/literals.ts"
export { sqlState } from "./dialects/postgres/server-error.ts"
export { changeIn, inspectSql } from "./dialects/postgres/statement-kind.ts"
export { parseDate } from "./dialects/postgres/temporal.ts"
export { fits, naturalForm } from "./dialects/postgres/types.ts"
export { postgresValues } from "./dialects/postgres/value-rules.ts"
