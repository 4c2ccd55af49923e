import { type CatalogOptions, type Environment, type GenerateOptions, help, parseCommand } from "./arguments.ts"
import { columnSchema } from "./column-schema.ts"
import { withDatabase } from "./database.ts"
import { fromSchema } from "./drizzle/generate.ts"
import { planEntities, type SchemaOf } from "./entities.ts"
import { messageOf, UsageError } from "./errors.ts"
import { type Generated, writeOutput } from "./output.ts"
import { printModule } from "./print.ts"
import { readTables } from "./read-tables.ts"
import { planRelations } from "./relations.ts"
import type { Report } from "./report.ts"
import { fromFile } from "./sqlite/generate.ts"
import { withoutUrls } from "./url.ts"

export interface Terminal {
  readonly env: Environment
  stdout(text: string): void
  stderr(text: string): void
}

/** Runs the command, and gives its exit code. Only the help and the generated code go to stdout. */
export async function main(args: ReadonlyArray<string>, terminal: Terminal): Promise<number> {
  const report = (message: string): void => terminal.stderr(`${withoutUrls(message)}\n`)
  try {
    const command = parseCommand(args, terminal.env)
    if (command === "help") terminal.stdout(help)
    else await generate(command, terminal, report)
    return 0
  } catch (error) {
    report(`rowbound: ${messageOf(error)}`)
    if (!(error instanceof UsageError)) return 1
    report("Run `rowbound --help` for the options.")
    return 2
  }
}

async function fromCatalog(options: CatalogOptions, report: Report): Promise<Generated> {
  const tables = await withDatabase(options.url, (query) => readTables(query, options, report))
  const schemaOf: SchemaOf = (column, { isKey, enumName }) =>
    columnSchema(column, options.exactTimestamps || isKey, enumName)
  const entities = planEntities(tables, schemaOf, options.versionColumns, report)
  if (entities.length === 0) throw new Error("No table can become an entity. Check --schema and --table.")
  return { code: printModule(entities, planRelations(entities, report)), count: entities.length }
}

async function fromSource(options: GenerateOptions, report: Report): Promise<Generated> {
  if ("drizzle" in options) return fromSchema(options, report)
  return "file" in options ? fromFile(options, report) : fromCatalog(options, report)
}

async function generate(options: GenerateOptions, terminal: Terminal, report: Report): Promise<void> {
  const { code, count } = await fromSource(options, report)
  if (options.out === undefined) return terminal.stdout(code)
  await writeOutput(options.out, code, options.force)
  report(`Wrote ${count} ${count === 1 ? "entity" : "entities"} to ${options.out}.`)
}
