import { execFile } from "node:child_process"
import { mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { outsideEnvironment, root } from "../../scripts/checkout.ts"

export const hosts = ["kysely", "drizzle"] as const

export type Host = (typeof hosts)[number]

export const peerOf = { kysely: "kysely", drizzle: "drizzle-orm" } as const

export type Dialect = "postgres" | "sqlite"

export const entryPoint = (host: Host, dialect: Dialect): string =>
  dialect === "sqlite" ? `rowbound/${host}/sqlite` : `rowbound/${host}`

export const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))

/** One of the checkout's own tools. */
export const tool = (name: string): string => join(root, "node_modules/.bin", name)

export function run(cwd: string, command: string, ...args: ReadonlyArray<string>) {
  return new Promise<{ code: number | string; stdout: string; stderr: string }>((resolve) => {
    execFile(command, args, { cwd, env: outsideEnvironment(), maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      resolve({ code: error === null ? 0 : (error.code ?? "killed"), stdout, stderr })
    )
  })
}

/** The output of a command that must succeed. */
export async function output(cwd: string, command: string, ...args: ReadonlyArray<string>): Promise<string> {
  const { code, stdout, stderr } = await run(cwd, command, ...args)
  if (code !== 0) throw new Error(`${command} ${args.join(" ")} ended with ${code}:\n${stdout}${stderr}`)
  return stdout
}

export async function createProject(folder: string, packages: ReadonlyArray<string>): Promise<void> {
  mkdirSync(folder)
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, type: "module" }))
  await output(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...packages)
}

/** What the README's example for one host needs besides Rowbound, at the versions that the suite runs on. */
export const packagesFor = (host: Host): ReadonlyArray<string> =>
  ["effect", "@electric-sql/pglite", peerOf[host]].map((name) => `${name}@${manifest.devDependencies[name]}`)

/** What the example in docs/sqlite.md needs besides. */
export function sqliteDriverFor(host: Host): string {
  const name = host === "kysely" ? "libsql" : "@libsql/client"
  return `${name}@${manifest.devDependencies[name]}`
}
