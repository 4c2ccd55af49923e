import { execFile } from "node:child_process"
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { promisify } from "node:util"
import { build } from "esbuild"
import { temporaryFolder } from "./support.ts"

export const root = join(import.meta.dirname, "../..")

// The command runs in plain Node, as it does for users. Inside the test runner, TypeScript would load by itself.
const { outputFiles } = await build({
  entryPoints: [join(root, "packages/cli/src/bin.ts")],
  external: ["effect", "drizzle-orm", "pg", "postgres"],
  bundle: true,
  format: "esm",
  platform: "node",
  write: false
})

/** A folder with the command, these files, and only these packages. */
export function project(files: Record<string, string>, packages = ["drizzle-orm", "effect", "tsx"]) {
  const folder = temporaryFolder()
  const all = { "package.json": '{"type":"module"}', "cli.mjs": outputFiles[0].text, ...files }
  for (const [name, text] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  mkdirSync(join(folder, "node_modules"), { recursive: true })
  for (const name of packages) {
    mkdirSync(dirname(join(folder, "node_modules", name)), { recursive: true })
    symlinkSync(join(root, "node_modules", name), join(folder, "node_modules", name))
  }
  const generate = (...args: Array<string>) =>
    promisify(execFile)(process.execPath, ["cli.mjs", "generate", ...args], { cwd: folder, env: {} }).then(
      (printed) => ({ code: 0, ...printed }),
      ({ code, stdout, stderr }) => ({ code, stdout, stderr })
    )
  return { folder, generate }
}
