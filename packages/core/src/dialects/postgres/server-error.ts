import { textOf } from "../common/driver-errors.ts"

/** Undefined for an error that the server did not send. Bun has a code of its own, and puts this one in `errno`. */
export const sqlState = (error: unknown): string | undefined =>
  textOf(error, "severity") === undefined
    ? undefined
    : [textOf(error, "code"), textOf(error, "errno")].find((code) => code?.length === 5)

/** postgres.js spells these `table_name` and so on. */
export const objectOf = (error: unknown, kind: "table" | "constraint" | "column"): string | undefined =>
  textOf(error, kind) ?? textOf(error, `${kind}_name`)
