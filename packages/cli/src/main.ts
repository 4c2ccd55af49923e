import { type CatalogOptions, type Environment, type GenerateOptions, help, parseCommand } from "./arguments.ts"
import { withDatabase } from "./database.ts"
import { fromSchema } from "./drizzle/generate.ts"
import { planEntities } from "./entities.ts"
import { messageOf, UsageError } from "./errors.ts"
import { type Generated, writeOutput } from "./output.ts"
import { printModule } from "./print.ts"
import { readTables } from "./read-tables.ts"
import { planRelations } from "./relations.ts"
import type { Report } from "./report.ts"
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
  const entities = planEntities(tables, options, report)
  if (entities.length === 0) throw new Error("No table can become an entity. Check --schema and --table.")
  return { code: printModule(entities, planRelations(entities, report)), count: entities.length }
}

async function generate(options: GenerateOptions, terminal: Terminal, report: Report): Promise<void> {
  const { code, count } = await ("drizzle" in options ? fromSchema(options, report) : fromCatalog(options, report))
  if (options.out === undefined) return terminal.stdout(code)
  await writeOutput(options.out, code, options.force)
  report(`Wrote ${count} ${count === 1 ? "entity" : "entities"} to ${options.out}.`)
}
