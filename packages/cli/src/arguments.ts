import { parseArgs } from "node:util"
import { hasCode, messageOf, UsageError } from "./errors.ts"
import { sqlitePath } from "./sqlite/path.ts"
import { checkedUrl } from "./url.ts"

export const help = `Usage: rowbound generate [options]

Reads a PostgreSQL catalog, a SQLite file or a Drizzle schema, and writes an entity class for each table.

Options:
  --url <url>      postgres://user:password@host:port/database, or a SQLite file as a path or a file: URL.
                   The default is DATABASE_URL.
  --drizzle <path> A Drizzle schema file, or a folder of them, to read in place of a database. Repeat it for several.
  --schema <name>  A PostgreSQL schema to read. Repeat it for several.
                   The default is the current one, or with --drizzle, all.
  --table <name>   A table to read, as name or schema.name. Repeat it for several. The default is all.
  --out <file>     The file to write. The default is standard output.
  --force          Replace the file if it exists.
  --version-column <name>
                   The column that counts a row's changes, as column or table.column. Repeat it for several.
                   The default is to guess lock_version or version.
  --no-version     Give no entity a version.
  --exact-timestamps
                   Map PostgreSQL's timestamps to strings with microseconds, and not to Dates.
  -h, --help       Show this help.

Whatever is skipped or guessed is reported on standard error.
The exit code is 0 if entities were written, 1 if none were, and 2 for a wrong command line.
`

export type Environment = Readonly<Record<string, string | undefined>>

interface CommonOptions {
  readonly schemas: ReadonlyArray<string>
  readonly tables: ReadonlyArray<string>
  readonly out: string | undefined
  readonly force: boolean
  /** Undefined leaves them to a guess. */
  readonly versionColumns: ReadonlyArray<string> | undefined
}

export interface CatalogOptions extends CommonOptions {
  readonly url: string
  readonly exactTimestamps: boolean
}

export interface FileOptions extends CommonOptions {
  /** The absolute path of a SQLite database. */
  readonly file: string
}

export interface SchemaOptions extends CommonOptions {
  /** Files and folders. */
  readonly drizzle: ReadonlyArray<string>
}

export type GenerateOptions = CatalogOptions | FileOptions | SchemaOptions

const options = {
  url: { type: "string" },
  drizzle: { type: "string", multiple: true },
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
  const { drizzle } = values
  if (positionals.length > 1) {
    const advice = drizzle ? "Repeat --drizzle for each file, or give their folder." : "Give the database with --url."
    throw new UsageError(`\`generate\` takes options only. ${advice}`)
  }
  if (values.out === "") throw new UsageError("--out needs a file name.")
  if (values["no-version"] && values["version-column"])
    throw new UsageError("Give --version-column or --no-version, not both.")
  const common = {
    schemas: [...new Set(values.schema)],
    tables: values.table ?? [],
    out: values.out,
    force: values.force ?? false,
    versionColumns: values["no-version"] ? [] : values["version-column"]
  }
  if (drizzle !== undefined) {
    if (drizzle.includes("")) throw new UsageError("--drizzle needs a file or a folder.")
    if (values.url !== undefined) throw new UsageError("Give --url or --drizzle, not both.")
    if (values["exact-timestamps"])
      throw new UsageError("--exact-timestamps does not apply to --drizzle, where each column's mode decides.")
    return { ...common, drizzle }
  }
  const url = values.url ?? env.DATABASE_URL
  if (!url)
    throw new UsageError("Give the database with --url, or set DATABASE_URL. For a Drizzle schema, use --drizzle.")
  const file = sqlitePath(url)
  if (file === undefined)
    return { ...common, url: checkedUrl(url), exactTimestamps: values["exact-timestamps"] ?? false }
  if (values.schema) throw new UsageError("--schema does not apply to a SQLite file, which has only one.")
  if (values["exact-timestamps"])
    throw new UsageError("--exact-timestamps does not apply to a SQLite file, whose times are kept as they are stored.")
  return { ...common, file }
}

function parse(args: ReadonlyArray<string>) {
  try {
    return parseArgs({ args: [...args], options, allowPositionals: true })
  } catch (error) {
    if (!hasCode(error, "ERR_PARSE_ARGS_UNKNOWN_OPTION")) throw new UsageError(messageOf(error))
    throw new UsageError(`Unknown option. The options are --${Object.keys(options).join(", --")}.`)
  }
}
