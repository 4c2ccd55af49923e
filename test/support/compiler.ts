import { join } from "node:path"
import ts from "typescript"

const root = join(import.meta.dirname, "../..")

export interface CompilerMessage {
  /** The code that an editor underlines. */
  readonly at: string
  /** One for each level of the explanation, without its indentation. */
  readonly lines: ReadonlyArray<string>
}

/**
 * What the compiler says about each statement. They follow `preamble` in one module in test/types, which takes seconds
 * to check, so give all of a file's statements at once.
 */
export function compilerMessages<Name extends string>(
  preamble: string,
  statements: Record<Name, string>
): Record<Name, Array<CompilerMessage>> {
  const file = join(root, "test/types/in-memory.ts")
  let text = `${preamble}\n`
  const spans = Object.entries<string>(statements).map(([name, statement]) => {
    const start = text.length
    text += `;${statement}\n`
    return { name, start, end: text.length, messages: [] as Array<CompilerMessage> }
  })
  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile)
  const { options } = ts.parseJsonConfigFileContent({ ...config, files: [file] }, ts.sys, root)
  const host = ts.createCompilerHost(options)
  host.readFile = (path) => (path === file ? text : ts.sys.readFile(path))
  const program = ts.createProgram([file], options, host)
  const source = program.getSourceFile(file)
  for (const problem of [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)]) {
    const { start = 0, length = 0 } = problem
    const message = ts.flattenDiagnosticMessageText(problem.messageText, "\n")
    const span = spans.find((it) => it.start <= start && start < it.end)
    if (span === undefined) throw new Error(`The preamble does not compile: ${message}`)
    span.messages.push({ at: text.slice(start, start + length), lines: message.split(/\n\s*/) })
  }
  return Object.fromEntries(spans.map(({ name, messages }) => [name, messages])) as Record<Name, Array<CompilerMessage>>
}
