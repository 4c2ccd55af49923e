import { parseArgs } from "node:util"
import { hasCode, messageOf, UsageError } from "./errors.ts"
import { checkedUrl } from "./url.ts"

export const help = `Usage: rowbound generate [options]

Reads a PostgreSQL catalog, and writes an entity class for each table.

Options:
  --url <url>      postgres://user:password@host:port/database. The default is DATABASE_URL.
  --schema <name>  A schema to read. Repeat it for several. The default is the current schema.
  --table <name>   A table to read, as name or schema.name. Repeat it for several. The default is all.
  --out <file>     The file to write. The default is standard output.
  --force          Replace the file if it exists.
  --version-column <name>
                   The column that counts a row's changes, as column or table.column. Repeat it for several.
                   The default is to guess lock_version or version.
  --no-version     Give no entity a version.
  --exact-timestamps
                   Map timestamps to strings with microseconds, and not to Dates.
  -h, --help       Show this help.

Whatever is skipped or guessed is reported on standard error.
The exit code is 0 if entities were written, 1 if none were, and 2 for a wrong command line.
`

export type Environment = Readonly<Record<string, string | undefined>>

export interface GenerateOptions {
  readonly url: string
  readonly schemas: ReadonlyArray<string>
  readonly tables: ReadonlyArray<string>
  readonly out: string | undefined
  readonly force: boolean
  /** Undefined leaves them to a guess. */
  readonly versionColumns: ReadonlyArray<string> | undefined
  readonly exactTimestamps: boolean
}

const options = {
  url: { type: "string" },
  schema: { type: "string", multiple: true },
  table: { type: "string", multiple: true },
  out: { type: "string" },
  force: { type: "boolean" },
  "version-column": { type: "string", multiple: true },
  "no-version": { type: "boolean" },
  "exact-timestamps": { type: "boolean" },
  help: { type: "boolean", short: "h" }
} as const

/** No message repeats an argument, since a misplaced one may be a password. */
export function parseCommand(args: ReadonlyArray<string>, env: Environment): GenerateOptions | "help" {
  const { values, positionals } = parse(args)
  if (values.help) return "help"
  if (positionals[0] !== "generate") throw new UsageError("The only command is `generate`.")
  if (positionals.length > 1) throw new UsageError("`generate` takes options only. Give the database with --url.")
  const url = values.url ?? env.DATABASE_URL
  if (!url) throw new UsageError("Give the database with --url, or set DATABASE_URL.")
  if (values.out === "") throw new UsageError("--out needs a file name.")
  if (values["no-version"] && values["version-column"])
    throw new UsageError("Give --version-column or --no-version, not both.")
  return {
    url: checkedUrl(url),
    schemas: [...new Set(values.schema)],
    tables: values.table ?? [],
    out: values.out,
    force: values.force ?? false,
    versionColumns: values["no-version"] ? [] : values["version-column"],
    exactTimestamps: values["exact-timestamps"] ?? false
  }
}

function parse(args: ReadonlyArray<string>) {
  try {
    return parseArgs({ args: [...args], options, allowPositionals: true })
  } catch (error) {
    if (!hasCode(error, "ERR_PARSE_ARGS_UNKNOWN_OPTION")) throw new UsageError(messageOf(error))
    throw new UsageError(`Unknown option. The options are --${Object.keys(options).join(", --")}.`)
  }
}
