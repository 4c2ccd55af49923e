import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { root } from "../../scripts/checkout.ts"
import { type Host, run } from "./projects.ts"
import { quickstart } from "./quickstart.ts"

const compilerOptions = {
  target: "ES2023",
  lib: ["ESNext", "DOM"],
  module: "NodeNext",
  types: [],
  strict: true,
  skipLibCheck: false,
  skipDefaultLibCheck: true,
  declaration: true,
  emitDeclarationOnly: true,
  outDir: "out"
}

/** `skipLibCheck` is all or nothing, and the other packages' declarations are slow to check and have errors. */
export function exemptOtherPackages(project: string): void {
  const modules = join(project, "node_modules")
  for (const file of readdirSync(modules, { recursive: true, encoding: "utf8" })) {
    if (!/\.d\.[cm]?ts$/.test(file) || file.startsWith("rowbound")) continue
    writeFileSync(join(modules, file), `// @ts-nocheck\n${readFileSync(join(modules, file), "utf8")}`)
  }
}

/** Compiles the consumers and the quickstarts in `source`, a new folder directly inside the project. */
export async function emitDeclarations(source: string, host: Host, tsc: string) {
  for (const file of ["domain.ts", `${host}.ts`, `${host}-sqlite.ts`])
    cpSync(join(root, "test/package/consumer", file), join(source, file))
  writeFileSync(join(source, "quickstart.ts"), quickstart(host).program)
  writeFileSync(join(source, "quickstart-sqlite.ts"), quickstart(host, "sqlite").program)
  writeFileSync(join(source, "tsconfig.json"), JSON.stringify({ compilerOptions }))
  const result = await run(source, process.execPath, tsc, "--pretty", "false")
  const files = readdirSync(join(source, "out")).sort()
  return { result, files, text: files.map((file) => readFileSync(join(source, "out", file), "utf8")).join("") }
}
